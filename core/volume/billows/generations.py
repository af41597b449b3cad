"""Generation after generation, each on nodes that suit its size and not the resolution."""

import numpy as np

from ...arrays import Floats
from ...jobs.progress import SILENT, Progress
from . import figure, weather
from .band import Band, refined, unite_dense
from .dense import Dense
from .density import edge_of
from .growth import CATCH, Balls, first_balls, later_balls
from .noise import torn
from .seeds import Anchors, Families
from .style import Style

_NODES_TO_A_RADIUS = 3.0


class Grower:
    """Grows billows on a `body`, down to voxels of size `finest`, in a `domain` (2, 3) if any."""

    def __init__(
        self,
        body: figure.Body,
        anchors: Anchors,
        air: weather.Air,
        soft: Dense,
        style: Style,
        finest: float,
        domain: Floats | None,
    ) -> None:
        self._body, self._air, self._soft = body, air, soft
        self._style, self._finest, self._first = style, finest, first_balls(anchors, body, style)
        shown = self._first.radii > 0
        centres, reaches = self._first.centres[:, shown], self._first.radii[shown] + style.headroom
        corners = np.c_[centres - reaches, centres + reaches, body.fine.box.T]
        self._hull = body.fine.covering(np.array([corners.min(axis=1), corners.max(axis=1)]), -0.2)
        room = self._hull.box
        self.box = room if domain is None else domain.clip(room[0], room[1])
        self._families, self._last = Families(anchors, style), style.last_generation(finest)

    def large_steps(self, base: float, progress: Progress = SILENT) -> Dense:
        """The hull: the body's fine depth with the first two generations, cut off at `base`."""
        style, hull = self._style, self._hull
        for generation in range(min(self._last, 1) + 1):
            balls = self._next_balls(hull, hull, generation) if generation else self._first
            margin = 0.045 if generation else weather.REACH
            unite_dense(hull, balls.centres, balls.radii, margin, progress=progress.held)
            weather.knead(hull, self._body, self._air, style, generation)
            if style.flat_base:
                figure.cut_below(hull, self._floor(hull, base))
        return hull

    def small_steps(self, hull: Dense, progress: Progress = SILENT) -> Band:
        """The depth with all later generations, on the finest nodes."""
        style, finest, last = self._style, self._finest, self._last
        depth: Band | Dense = hull
        for generation in range(2, last + 1):
            done = 4.0 ** (generation - last - 1)
            balls = self._next_balls(depth, hull, generation)
            progress(done)
            step = style.radius(generation) / _NODES_TO_A_RADIUS
            step = finest if step < 1.3 * finest or generation == last else step
            if generation < last:
                margin = CATCH * style.cell(generation + 1) + step
            else:
                margin = edge_of(finest) + style.grain(finest)[1]
            depth = self._finer(depth, step, balls.outline(margin), progress=progress.held)
            depth.unite(balls.centres, balls.radii, margin, progress=progress.held)
        if isinstance(depth, Band):
            return depth
        return self._finer(depth, finest, np.empty((3, 0)), progress=progress.held)

    def _next_balls(self, depth: Band | Dense, hull: Dense, generation: int) -> Balls:
        style = self._style
        seeds = self._families.next_seeds(depth, self.box, CATCH * style.cell(generation))
        balls = later_balls(seeds, depth, hull, self._soft, style, self._body.likeness, generation)
        shown = balls.radii > 0.3 * self._finest
        return Balls(balls.centres[:, shown], balls.radii[shown])

    def _finer(self, depth: Band | Dense, step: float, wanted: Floats, progress: Progress) -> Band:
        """`refined`, in as many stages as keep the band thin."""
        while depth.step > 3.4 * step:
            depth = refined(depth, depth.step / 2.5, self.box, wanted, progress=progress.held)
        return refined(depth, min(step, depth.step), self.box, wanted, progress=progress.held)

    def _floor(self, hull: Dense, base: float) -> Floats:
        """The heights (X, Y) of a base that is flat but for a slight swell."""
        x, y = np.meshgrid(*hull.axes()[:2], indexing="ij")
        waves = torn(np.array([x, y, 0 * x]).reshape(3, -1) / 2 + self._air.offset)
        return (base + 0.004 * waves.reshape(x.shape)).astype(np.float32)

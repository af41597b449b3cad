"""The figure itself as smoke: a marbled skin, and threads along its creases and strands."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...arrays import Floats, Ints, chunks, smoothstep
from ...grid.noise import Waves, generator
from .emission import SHIMMER, Emitter, fade, fury
from .figure import Figure, subdivide
from .form import Form, Lines
from .smoke import Emission, Smoke

_SKIN_LOAD = 0.0019
_FREED_LOAD = 0.0042
_THREAD_LOAD = 0.00009  # The mass of a figure length of crease.
_LONGEST = 40.0  # More threads share the mass of this length.
_RUFFLE = 0.9  # How much more a skin that smokes is stirred, away from its features.
_HAZE = 0.009  # The blur of the skin between its streaks.
_NODES = 20_000  # In one batch, about.
_MOST_THREAD_NODES = 200_000
_MOST_SKIN = 4_000_000  # Triangles in all batches.


def passed_at(emitter: Emitter, figure: Figure, faces: Ints, shares: Floats) -> Floats | None:
    """`Front.lived` at places on the figure's triangles, if there is a front."""
    if emitter.front is None:
        return None
    marks = figure.blend(figure.vertices if figure.marks is None else figure.marks, faces, shares)
    given = None if figure.order is None else figure.blend(figure.order, faces, shares)
    return emitter.front.lived(marks, given)


@dataclass(frozen=True, eq=False)
class Skin:
    """A `figure` of some `form`, which shows as `thick` and is now `size` times as large as at
    rest. It is stirred by the passing air or, behind a front, blown away as lace."""

    emitter: Emitter
    figure: Figure
    form: Form
    thick: float
    size: float

    def skins(self) -> list[Emission]:
        """The skin in batches of neighbouring triangles, each about as much work as the others."""
        figure, cell = self.figure, self.emitter.cell
        if len(figure.triangles) * cell**2 > 2:
            figure = figure.thinned(cell)
        faces, areas = np.arange(len(figure.triangles)), figure.areas
        passed = passed_at(self.emitter, figure, faces, np.full((3, 1), 1 / 3, np.float32))
        stretch = 3 if passed is None else 3 + 6 * (passed > 0)
        nodes = np.cumsum(3 + 3 * stretch * areas / self.side**2)
        batches = np.split(faces, np.flatnonzero(np.diff(nodes // _NODES)) + 1)
        body, most = replace(self, figure=figure), _MOST_SKIN // len(batches)
        return [partial(_skin, body, own, most) for own in batches if len(own)]

    def threads(self, lines: Lines, hidden: bool = True) -> list[Emission]:
        """Threads along lines of the figure, in batches. Faces may have `hidden` them."""
        length = float(lines.lengths @ lines.weights)
        if not length > 0:
            return []
        count = min(int(1.5 * length / self.emitter.cell) + 1, _MOST_THREAD_NODES)
        faces, shares = lines.places(count)
        mass = _THREAD_LOAD * min(length, _LONGEST * (1 if hidden else 4)) / count
        return [
            partial(_threads, self, faces[some], shares[:, some], mass, hidden)
            for some in chunks(count, _NODES)
        ]

    @property
    def side(self) -> float:
        """About the longest side of a triangle of skin."""
        cell = self.emitter.cell
        return float(np.clip(6 * cell, 0.016, np.clip(5 * cell, 0.09, 0.18)))

    def values_at(self, faces: Ints, shares: Floats) -> Floats:
        """Rows (11, N): the position, the longest side allowed, the load, the share of its life
        that the matter has lived, its blur, the exposure and the velocity."""
        emitter, figure, history = self.emitter, self.figure, self.emitter.air.history
        streaming = min(float(emitter.air.amount_at(np.array(history.now))), 1.0)
        rest = figure.blend(figure.vertices, faces, shares)
        passed = passed_at(emitter, figure, faces, shares)
        lived = np.zeros(1, np.float32) if passed is None else passed.clip(0, 1)
        ages = lived * emitter.reach
        rows = history.rows_at(history.now - ages)
        places, moves = emitter.poses.at(rows, rest, figure.corners(faces), shares)
        phases = None if passed is None else emitter.freed_phase(ages)
        marked, exposure = self.form.features(rest), self.form.exposure(rest)
        loose = streaming * (1 - marked) * smoothstep(2.5 - 1.5 * exposure)
        vigour = np.maximum(
            (0.45 + _RUFFLE * loose) * min(self.size, 1), fury(lived) * smoothstep(lived * 50)
        )
        margins = emitter.margins(emitter.widths(lived))
        carried = emitter.air.carry(
            places, ages, phases=phases, head_start=SHIMMER, vigour=vigour, margins=margins
        )
        streaks = np.exp(-np.square(emitter.air.marbling(carried) / 0.5))
        billowing = np.exp(0.45 * np.tanh(carried.puffs / 1.5))
        contrast = 0.9 * (1 - 0.5 * marked) * smoothstep(2.6 - 1.1 * exposure)
        loads = (1 + contrast * (3.0 * streaks * billowing - 1)) * (1 + 0.5 * marked)
        loads *= self.thick * _SKIN_LOAD
        # A skin that does not show has no haze, which would blur freed smoke back over the front.
        haze = _HAZE * min(self.size, 1) * min(10 * self.thick, 1)
        widths = np.hypot(emitter.widths(lived), haze * contrast * (1 - streaks))
        velocities, sides = moves * history.fps, np.full_like(loads, 0.6 * self.side)
        if passed is not None and emitter.front is not None:
            threads = 1.9 * np.exp(-np.square(self._lace(rest)[0] / 0.4))
            torn = _FREED_LOAD * fade(lived) * (threads + 0.04 + 0.5 * (1 - smoothstep(lived * 4)))
            freed = smoothstep(passed / 0.08)
            loads += (torn * emitter.front.left - loads) * freed
            widths += (emitter.widths(lived) - widths) * freed
            velocities += (carried.velocities - velocities) * smoothstep(passed / 0.05)
            sides = self.side * (0.6 + 1.3 * lived)  # Old smoke is faint and blurred.
            sides = np.maximum(sides, 5 * emitter.widths(lived))
        own = np.array([sides, loads, np.broadcast_to(lived, loads.shape), widths, exposure])
        return np.concatenate([carried.points, own, velocities], dtype=np.float32)

    @cached_property
    def _lace(self) -> Waves:
        return Waves.scalar(generator(self.emitter.air.seed, 4), 3, 11)


def _skin(body: Skin, faces: Ints, most: int) -> Smoke:
    """Some faces of a body, cut into `most` triangles at most."""
    areas = body.figure.areas
    least_part = (body.side / 16) ** 2 / areas.clip(1e-20)
    pieces = subdivide(faces, body.values_at, least_part, most=most)
    areas = areas[pieces.faces[pieces.triangles[:, 0]]] * pieces.parts * body.size**2
    sides, loads, lived, widths, exposure = pieces.values[3:8]
    loads = loads * exposure
    owned = np.bincount(pieces.triangles.ravel(), np.repeat(areas / 3, 3), len(loads))
    return Smoke(
        points=pieces.values[:3],
        velocities=pieces.values[8:],
        masses=loads * owned.astype(np.float32),
        ages=lived.clip(1e-3),
        widths=widths,
        gaps=sides / 3,
        colours=body.figure.colours(pieces.faces, pieces.shares),
        triangles=pieces.triangles,
        areas=areas,
        loads=loads,
    )


def _threads(body: Skin, faces: Ints, shares: Floats, mass: float, hidden: bool) -> Smoke:
    """Places on a body that each have this `mass`, unless other faces may have `hidden` them.
    Behind a front they soon fade."""
    values = body.values_at(faces, shares)
    _, loads, lived, widths, exposure = values[3:8]
    thick = max(body.thick, 0.3)  # With no body, a front still frees some.
    masses = thick * (loads / (thick * _SKIN_LOAD)) ** 0.55 * (1 - smoothstep(4 * lived))
    if hidden:
        masses *= smoothstep(2 * exposure - 0.2) * smoothstep(2.2 - 0.5 * exposure)
    return Smoke(
        points=values[:3],
        velocities=values[8:],
        masses=masses * np.float32(mass * body.size**2),
        ages=lived.clip(1e-3),
        widths=0.45 * widths + 0.03 * lived,
        gaps=np.full_like(masses, body.emitter.cell),
        colours=body.figure.colours(faces, shares),
    )

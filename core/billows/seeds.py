"""Where billows may grow. Each billow of the first generation carries the places of all its
descendants: a jittered lattice for each generation, in its own frame, from its own stamp."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from .band import Band, nearest, skin_of
from .dense import Dense
from .noise import mixed, uniform
from .style import RATIO, SPACING, Style, ramp

_RIVALS = 12
_TERRITORY = 1.5 * SPACING  # How far from a billow's surface its descendants may be.


@dataclass(frozen=True, eq=False)
class Anchors:
    """The first generation: `places` (N, 3) on the figure, where they were at rest (`rests`), the
    `frames` (N, 3, 3) whose columns turn with the figure, and whole numbers as `stamps` (N,). The
    artist `shifts` (N, 3) and `scales` (N,) them. `shares` (N,) fade them and all they bear."""

    places: Floats
    rests: Floats
    frames: Floats
    stamps: Ints
    shifts: Floats
    scales: Floats
    shares: Floats

    @classmethod
    def at(cls, places: Floats, stamps: Ints) -> "Anchors":
        """Anchors at rest, as yet untouched."""
        ones, frames = np.ones(len(places)), np.tile(np.eye(3), (len(places), 1, 1))
        return cls(places, places, frames, stamps, np.zeros_like(places), ones, ones)

    def where(self, chosen: Bools | Ints) -> "Anchors":
        """Only the chosen ones."""
        return Anchors(*(values[chosen] for values in vars(self).values()))

    def over(self, length: float) -> "Anchors":
        """The same in units of `length`."""
        sized = {name: getattr(self, name) / length for name in ("places", "rests", "shifts")}
        return replace(self, **sized)


@dataclass(frozen=True, eq=False)
class Edits:
    """What the artist did to billows that the stage scatters by itself. Those with a stamp among
    `listed` (M,) are replaced by any number of the `stamps` (N,), with `shifts` and `scales`."""

    listed: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    stamps: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    shifts: Floats = field(default_factory=lambda: np.empty((0, 3)))
    scales: Floats = field(default_factory=lambda: np.empty(0))


def scattered(body: Dense, edits: Edits, length: float) -> Anchors:
    """Anchors for a figure that has no vertices to bind to: the points of a fixed, jittered
    lattice that lie near its surface. They stay put while the surface moves through them."""
    cells = [np.arange(a[0] // SPACING, a[-1] // SPACING + 1, dtype=np.intp) for a in body.axes()]
    index = np.array(np.meshgrid(*cells, indexing="ij")).reshape(3, -1)
    stamps = (mixed(index[0], 0, index[1], index[2]) >> np.uint32(1)).astype(np.int64)
    places = (index + 0.1 + 0.8 * uniform(stamps, 0)) * SPACING
    near = (abs(nearest(body, places)) < 0.9 * SPACING) | np.isin(stamps, edits.stamps)
    order = np.flatnonzero(near)[np.argsort(stamps[near])]
    found = Anchors.at(places.T[order], stamps[order])
    plain = np.flatnonzero(~np.isin(found.stamps, edits.listed))
    known = np.isin(edits.stamps, found.stamps)
    found = found.where(np.r_[plain, np.searchsorted(found.stamps, edits.stamps[known])])
    found.shifts[len(plain) :] = edits.shifts[known] / length
    found.scales[len(plain) :] = edits.scales[known]
    return found


@dataclass(frozen=True, eq=False)
class Seeds:
    """One generation's `places` (3, N), `stamps` and `shares` (N,), and `homes` (3, N): their
    places in a space that moves with their first-generation ancestor."""

    places: Floats
    stamps: Ints
    shares: Floats
    homes: Floats


class Families:
    """The cells of each anchor's lattices that can still matter, generation by generation.

    A place belongs to the anchor that is nearest, counting an enlarged one from its surface.
    """

    def __init__(self, anchors: Anchors, style: Style) -> None:
        self._anchors, self._style = anchors, style
        self._stamps = mixed(anchors.stamps, style.seed, 7)
        self._centres = (anchors.places + anchors.shifts).T
        self._swell = 1.3 * style.radius(0) * (anchors.scales - 1).clip(0)
        self._reach = _TERRITORY + style.radius(0)
        self._offsets = (uniform(self._stamps, 1) - 0.5) * SPACING
        self._rivals = self._nearest_rivals()
        self._generation = 0
        while style.cell(self._generation) < 0.9 * SPACING:
            self._generation -= 1
        halves = np.ceil((self._reach + self._swell) / style.cell(self._generation) + 0.5)
        owners, cells = [np.empty(0, np.intp)], [np.empty((3, 0), np.intp)]
        for half in np.unique(halves).astype(int).tolist():
            cube, alike = np.indices((2 * half,) * 3).reshape(3, -1) - half, halves == half
            owners.append(np.repeat(np.flatnonzero(alike), cube.shape[1]))
            cells.append(np.tile(cube, alike.sum()))
        self._owners, self._cells = np.concatenate(owners), np.concatenate(cells, axis=1)

    def next_seeds(self, field: Band | Dense, box: Floats, depth: float) -> Seeds:
        """The next generation's seeds that may lie within `depth` of the field's surface."""
        skin = skin_of(field, 0.75 * field.step)
        while True:
            self._keep_near(skin, box, field.step)
            self._divide()
            if self._generation > 0:
                break
        owners, cells, cell = self._owners, self._cells, self._style.cell(self._generation)
        stamps = mixed(self._stamps[owners], self._generation, *cells)
        homes = (cells + uniform(stamps, 0)) * cell
        places = self._placed(owners, homes)
        near = np.flatnonzero(abs(nearest(field, places)) < depth + 0.87 * field.step)
        owners, places = owners[near], places[:, near]
        shares = ramp(self._lead(owners, places), -0.5 * cell, 0.1 * cell)
        shares *= self._anchors.shares[owners]
        homes = homes[:, near] + 40 * self._offsets[:, owners]
        kept = shares > 0
        return Seeds(places[:, kept], stamps[near][kept], shares[kept], homes[:, kept])

    def _placed(self, owners: Ints, homes: Floats) -> Floats:
        frames = self._anchors.frames.transpose(1, 2, 0)
        origins = self._centres + np.einsum("ijn,jn->in", frames, self._offsets)
        places = origins.take(owners, axis=1)
        for axis, home in enumerate(homes):
            places += frames[:, axis].take(owners, axis=1) * home
        return places

    def _nearest_rivals(self) -> Ints:
        """For each anchor (K, N), the others that can take most from it."""
        centres, found = self._centres.T, [np.empty((0, 0), np.intp)]
        count = max(0, min(_RIVALS, len(centres) - 1))
        for start in range(0, len(centres), 256):
            gaps = np.linalg.norm(centres[start : start + 256, None] - centres, axis=2)
            gaps[np.arange(len(gaps)), start + np.arange(len(gaps))] = np.inf
            found.append(np.argpartition(gaps - self._swell, count, axis=1)[:, :count])
        return np.concatenate(found[1:] or found).T

    def _lead(self, owners: Ints, places: Floats) -> Floats:
        """By how much each place is nearer to its owner than to any other, or to the void."""

        def gaps(anchors: Ints) -> Floats:
            offsets = places - self._centres.take(anchors, axis=1)
            return np.sqrt(np.einsum("in,in->n", offsets, offsets)) - self._swell.take(anchors)

        least = np.full(len(owners), self._reach)
        for rivals in self._rivals:
            np.minimum(least, gaps(rivals.take(owners)), out=least)
        return least - gaps(owners)

    def _keep_near(self, skin: Floats, box: Floats, step: float) -> None:
        """Drop the cells that are too far from the surface or their owner to bear anything."""
        cell = self._style.cell(self._generation)
        side = 0.6 * cell + 0.2 * step
        near = np.zeros(np.ceil((box[1] - box[0]) / side).astype(np.intp) + 1, bool)

        def index_of(points: Floats) -> Ints:
            index = ((points - box[0][:, None]) / side).astype(np.intp)
            return np.ravel_multi_index(tuple(index), near.shape, "clip")

        flat = near.reshape(-1)
        flat[index_of(skin)] = True
        for stride in near.strides * 2:
            before = flat.copy()
            flat[stride:] |= before[:-stride]
            flat[:-stride] |= before[stride:]
        middles = self._placed(self._owners, (self._cells + 0.5) * cell)
        kept = np.flatnonzero(flat.take(index_of(middles)))
        kept = kept[self._lead(self._owners[kept], middles[:, kept]) > -1.8 * cell]
        self._owners, self._cells = self._owners[kept], self._cells[:, kept]

    def _divide(self) -> None:
        """Go on to the cells of the next lattice whose middles lie in the present ones."""
        starts, ends = (np.ceil((self._cells + k) / RATIO - 0.5001).astype(np.intp) for k in (0, 1))
        steps = np.indices((3, 3, 3)).reshape(3, -1)
        parent, child = np.nonzero(((ends - starts)[..., None] > steps[:, None]).all(axis=0))
        self._cells = starts.take(parent, axis=1) + steps.take(child, axis=1)
        self._owners = self._owners.take(parent)
        self._generation += 1

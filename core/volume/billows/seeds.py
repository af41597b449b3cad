"""Where billows may grow. Each billow of the first generation carries the places of all its
descendants: a jittered lattice for each generation, in its own frame, from its own stamp."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from .band import Band, nearest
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

    A place belongs to the nearest anchor, and an enlarged anchor pushes its borders out.
    """

    def __init__(self, anchors: Anchors, style: Style) -> None:
        self._anchors, self._style = anchors, style
        self._stamps = mixed(anchors.stamps, style.seed, 7)
        self._offsets = (uniform(self._stamps, 1).T - 0.5) * SPACING
        centres = anchors.places + anchors.shifts
        self._origins = centres + np.einsum("nij,nj->ni", anchors.frames, self._offsets)
        swell = 1.3 * style.radius(0) * (anchors.scales - 1).clip(0)
        self._reaches = _TERRITORY + style.radius(0) + swell
        self._borders = self._borders_of(centres, swell)
        self._generation = 0
        while style.cell(self._generation) < 0.9 * SPACING:
            self._generation -= 1
        halves = np.ceil(self._reaches / style.cell(self._generation) + 0.3).astype(int).tolist()
        cubes = {n: np.indices((2 * n,) * 3, np.int32).reshape(3, -1) - n for n in set(halves)}
        self._cells = np.concatenate([np.empty((3, 0), np.int32), *map(cubes.get, halves)], axis=1)
        self._owners = np.repeat(np.arange(len(halves)), 8 * np.array(halves, np.intp) ** 3)

    def next_seeds(self, field: Band | Dense, box: Floats, depth: float) -> Seeds:
        """The next generation's seeds that may lie within `depth` of the field's surface."""
        self._divide(field, box)
        while self._generation < 1:
            self._divide(field, box)
        owners, cells, cell = self._owners, self._cells, self._style.cell(self._generation)
        key = cells[0] * np.int32(1 << 20) + cells[1] * np.int32(1 << 10) + cells[2]
        stamps = mixed(mixed(self._stamps, self._generation).take(owners), key)
        homes = (cells.astype(np.float32) + uniform(stamps, 0)) * np.float32(cell)
        places, leads = self._placed(homes)
        kept = np.flatnonzero(leads > -0.3 * cell)
        kept = kept[abs(nearest(field, places[:, kept])) < depth + 0.87 * field.step]
        owners = owners[kept]
        shares = ramp(leads[kept], -0.3 * cell, 0.05 * cell) * self._anchors.shares[owners]
        homes = homes[:, kept] + 40 * self._offsets[owners].T
        return Seeds(places[:, kept], stamps[kept], shares, homes)

    def _borders_of(self, centres: Floats, swell: Floats) -> Floats:
        """For each anchor, planes (N, K, 4) in its lattices' frame toward its nearest rivals."""
        count, found = max(0, min(_RIVALS, len(centres) - 1)), []
        for start in range(0, max(len(centres), 1), 256):
            gaps = np.linalg.norm(centres[start : start + 256, None] - centres, axis=2)
            gaps[np.arange(len(gaps)), start + np.arange(len(gaps))] = np.inf
            found.append(np.argsort(gaps - swell, axis=1)[:, :count])
        rivals = np.concatenate(found)
        ways = centres[:, None] - centres[rivals]
        gaps = np.linalg.norm(ways, axis=2)
        ways /= gaps[..., None].clip(1e-9)
        room = 0.5 * gaps + 0.8 * (swell[:, None] - swell[rivals])
        room += np.einsum("nki,ni->nk", ways, self._origins - centres)
        return np.concatenate([ways @ self._anchors.frames, room[..., None]], axis=2)

    def _placed(self, homes: Floats) -> tuple[Floats, Floats]:
        """The places (3, N) of points in the present cells' frames, and how far each lies within
        its owner's territory."""
        places, leads = np.empty(homes.shape), np.empty(homes.shape[1], np.float32)
        ends = np.searchsorted(self._owners, np.arange(len(self._origins) + 1)).tolist()
        frames, borders = self._anchors.frames.astype(np.float32), self._borders.astype(np.float32)
        offsets = self._offsets.astype(np.float32)[..., None]
        for owner in np.flatnonzero(np.diff(ends)).tolist():
            own = slice(ends[owner], ends[owner + 1])
            np.add(frames[owner] @ homes[:, own], self._origins[owner, :, None], out=places[:, own])
            away = np.sqrt(np.square(homes[:, own] + offsets[owner]).sum(axis=0))
            sides = borders[owner, :, :3] @ homes[:, own] + borders[owner, :, 3:]
            leads[own] = np.minimum(sides.min(axis=0, initial=np.inf), self._reaches[owner] - away)
        return places, leads

    def _divide(self, field: Band | Dense, box: Floats) -> None:
        """Drop the cells that are too far from the surface or their owner to bear anything, and go
        on to the cells of the next lattice whose middles lie in the others."""
        cell = self._style.cell(self._generation)
        middles, leads = self._placed((self._cells + np.float32(0.5)).astype(np.float32) * cell)
        kept = np.flatnonzero(leads > -1.05 * cell)
        kept = kept[_near_surface(field, middles[:, kept], 1.15 * cell, box)]
        owners, cells = self._owners[kept], self._cells[:, kept]
        starts, ends = (np.ceil((cells + k) / RATIO - 0.5001).astype(np.int32) for k in (0, 1))
        steps = np.indices((3, 3, 3), np.int32).reshape(3, -1)
        fits = ((ends - starts)[..., None] > steps[:, None]).all(axis=0)
        counts = fits.sum(axis=1)
        self._cells = np.repeat(starts, counts, axis=1) + steps.take(np.nonzero(fits)[1], axis=1)
        self._owners = np.repeat(owners, counts)
        self._generation += 1


def _near_surface(field: Band | Dense, points: Floats, distance: float, box: Floats) -> Bools:
    """Whether `points` (3, N) may lie within `distance` of the surface in a `box` (2, 3)."""
    if isinstance(field, Dense):
        boxed = (abs(points.T - box.mean(axis=0)) < np.ptp(box, axis=0) / 2 + distance).all(axis=1)
        return boxed & (abs(nearest(field, points)) < distance + field.step)
    # A band does not know distances this long, so spread marks from its surface.
    side = 0.5 * distance
    near = np.zeros(np.ceil((box[1] - box[0]) / side).astype(np.intp) + 1, bool)

    def index_of(places: Floats) -> Ints:
        index = ((places - box[0][:, None]) / side).astype(np.intp)
        return np.ravel_multi_index(tuple(index), near.shape, "clip")

    flat = near.reshape(-1)
    flat[index_of(field.skin(0.6 * field.step))] = True
    for strides in (*zip(near.strides), near.strides):
        before = flat.copy()
        for stride in strides:
            flat[stride:] |= before[:-stride]
            flat[:-stride] |= before[stride:]
    return flat.take(index_of(points))

"""Where billows may grow. Each billow of the first generation carries the places of all its
descendants: a jittered lattice for each generation, in its own frame, from its own stamp."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.distance import near_surface
from ...grid.noise import hashed, uniform
from ...grid.sampling import nearest
from ...grid.sparse import Grid
from .style import RATIO, SPACING, Style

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
    """The artist's changes to automatically scattered anchors. Each anchor whose stamp is `listed`
    (M,) is deleted, and then one is added for each of the `stamps` (N,), with its `shifts` (N, 3)
    and `scales` (N,)."""

    listed: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    stamps: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    shifts: Floats = field(default_factory=lambda: np.empty((0, 3)))
    scales: Floats = field(default_factory=lambda: np.empty(0))


def scattered(body: DenseGrid, edits: Edits, length: float) -> Anchors:
    """Anchors for a figure that has no vertices to bind to: the points of a fixed, jittered
    lattice that lie near its surface. They stay put while the surface moves through them."""
    cells = [np.arange(a[0] // SPACING, a[-1] // SPACING + 1, dtype=np.intp) for a in body.axes()]
    index = np.array(np.meshgrid(*cells, indexing="ij")).reshape(3, -1)
    stamps = (hashed(index[0], 0, index[1], index[2]) >> np.uint32(1)).astype(np.int64)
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
    """Candidate billows of one generation: `places` (3, N), hash `stamps` (N,), weights `shares`
    (N,) from 0 to 1, and noise coordinates `homes` (3, N), which move with their anchor."""

    places: Floats
    stamps: Ints
    shares: Floats
    homes: Floats


@dataclass(frozen=True, eq=False)
class Families:
    """The `cells` (3, M) of one `generation` of the anchors' lattices that can still bear a seed,
    and their `owners` (M,) in ascending order.

    A place belongs to the nearest anchor, within its `reaches` (N,) and behind its `borders`
    (N, K, 4). Its lattices have their `origins` (N, 3) at `offsets` (N, 3) from it, in its frame.
    """

    anchors: Anchors
    style: Style
    stamps: Ints
    offsets: Floats
    origins: Floats
    reaches: Floats
    borders: Floats
    generation: int
    cells: Ints
    owners: Ints

    @classmethod
    def of(cls, anchors: Anchors, style: Style) -> "Families":
        """With cells about as large as the anchors' spacing, which may be before generation 0."""
        stamps = hashed(anchors.stamps, style.seed, 7)
        offsets = (uniform(stamps, 1).T - 0.5) * SPACING
        shifts = np.einsum("nij,nj->ni", anchors.frames, offsets)
        swell = 1.3 * style.radius(0) * (anchors.scales - 1).clip(0)
        reaches, generation = _TERRITORY + style.radius(0) + swell, 0
        while style.cell(generation) < 0.9 * SPACING:
            generation -= 1
        halves = np.ceil(reaches / style.cell(generation) + 0.3).astype(int).tolist()
        cubes = {n: np.indices((2 * n,) * 3, np.int32).reshape(3, -1) - n for n in set(halves)}
        return cls(
            anchors,
            style,
            stamps=stamps,
            offsets=offsets,
            origins=anchors.places + anchors.shifts + shifts,
            reaches=reaches,
            borders=_borders(anchors, shifts, swell),
            generation=generation,
            cells=np.concatenate([np.empty((3, 0), np.int32), *map(cubes.get, halves)], axis=1),
            owners=np.repeat(np.arange(len(halves)), 8 * np.array(halves, np.intp) ** 3),
        )

    def part(self, some: slice) -> "Families":
        """Only some of the cells."""
        return replace(self, cells=self.cells[:, some], owners=self.owners[some])

    def seeds(self, field: Grid, depth: float) -> Seeds:
        """The cells' seeds that may lie within `depth` of the field's surface."""
        owners, cells, cell = self.owners, self.cells, self.style.cell(self.generation)
        key = cells[0] * np.int32(1 << 20) + cells[1] * np.int32(1 << 10) + cells[2]
        stamps = hashed(hashed(self.stamps, self.generation).take(owners), key)
        homes = (cells.astype(np.float32) + uniform(stamps, 0)) * np.float32(cell)
        places, leads = self._placed(homes)
        kept = np.flatnonzero(leads > -0.3 * cell)
        kept = kept[abs(nearest(field, places[:, kept])) < depth + 0.87 * field.voxel]
        owners = owners[kept]
        shares = smoothstep(leads[kept], -0.3 * cell, 0.05 * cell) * self.anchors.shares[owners]
        homes = homes[:, kept] + (self.offsets + self.anchors.rests)[owners].T
        return Seeds(places[:, kept], stamps[kept], shares, homes)

    def _placed(self, homes: Floats) -> tuple[Floats, Floats]:
        """For points (3, N) in their cells' lattice frames: their positions (3, N), and their
        signed distances (N,) into their owners' Voronoi cells."""
        places, leads = np.empty(homes.shape), np.empty(homes.shape[1], np.float32)
        ends = np.searchsorted(self.owners, np.arange(len(self.origins) + 1)).tolist()
        frames, borders = self.anchors.frames.astype(np.float32), self.borders.astype(np.float32)
        offsets = self.offsets.astype(np.float32)[..., None]
        for owner in np.flatnonzero(np.diff(ends)).tolist():
            own = slice(ends[owner], ends[owner + 1])
            np.add(frames[owner] @ homes[:, own], self.origins[owner, :, None], out=places[:, own])
            away = np.sqrt(np.square(homes[:, own] + offsets[owner]).sum(axis=0))
            sides = borders[owner, :, :3] @ homes[:, own] + borders[owner, :, 3:]
            leads[own] = np.minimum(sides.min(axis=0, initial=np.inf), self.reaches[owner] - away)
        return places, leads

    def divided(self, field: Grid, box: Floats) -> "Families":
        """The next generation. Cells far from their owner, or from the field's surface in a `box`
        (2, 3), are culled, and the others are subdivided."""
        cell = self.style.cell(self.generation)
        middles, leads = self._placed((self.cells + np.float32(0.5)).astype(np.float32) * cell)
        kept = np.flatnonzero(leads > -1.05 * cell)
        kept = kept[_may_be_near(field, middles[:, kept], 1.15 * cell, box)]
        owners, cells = self.owners[kept], self.cells[:, kept]
        starts, ends = (np.ceil((cells + k) / RATIO - 0.5001).astype(np.int32) for k in (0, 1))
        steps = np.indices((3, 3, 3), np.int32).reshape(3, -1)
        fits = ((ends - starts)[..., None] > steps[:, None]).all(axis=0)
        counts = fits.sum(axis=1)
        cells = np.repeat(starts, counts, axis=1) + steps.take(np.nonzero(fits)[1], axis=1)
        owners = np.repeat(owners, counts)
        return replace(self, generation=self.generation + 1, cells=cells, owners=owners)


def _borders(anchors: Anchors, shifts: Floats, swell: Floats) -> Floats:
    """For each anchor, the Voronoi planes (N, K, 4) toward its nearest rivals, in its lattices'
    frame. That lies `shifts` (N, 3) from it, and its `swell` (N,) pushes the planes out."""
    centres = anchors.places + anchors.shifts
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
    room += np.einsum("nki,ni->nk", ways, shifts)
    return np.concatenate([ways @ anchors.frames, room[..., None]], axis=2)


def _may_be_near(field: Grid, points: Floats, distance: float, box: Floats) -> Bools:
    """Whether `points` (3, N) may lie within `distance` of the surface in a `box` (2, 3)."""
    if isinstance(field, DenseGrid):
        boxed = (abs(points.T - box.mean(axis=0)) < np.ptp(box, axis=0) / 2 + distance).all(axis=1)
        return boxed & (abs(nearest(field, points)) < distance + field.voxel)
    # A band does not know distances this long, so spread marks from its surface.
    side = 0.5 * distance
    near = np.zeros(np.ceil((box[1] - box[0]) / side).astype(np.intp) + 1, bool)

    def index_of(places: Floats) -> Ints:
        index = ((places - box[0][:, None]) / side).astype(np.intp)
        return np.ravel_multi_index(tuple(index), near.shape, "clip")

    flat = near.reshape(-1)
    flat[index_of(near_surface(field, 0.6 * field.voxel))] = True
    for strides in (*zip(near.strides), near.strides):
        before = flat.copy()
        for stride in strides:
            flat[stride:] |= before[:-stride]
            flat[:-stride] |= before[stride:]
    return flat.take(index_of(points))

"""A depth field kept only near its surface, in blocks. Depth is positive inside."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...jobs.progress import SILENT, Progress
from .dense import Dense, trilinear

SIDE = 8
OUTSIDE, INSIDE = 0, 1  # The slots of the blocks that hold no surface.
_FAR = 0.25
_CHUNK = 150_000  # Values worked on at once, which fit the processor's cache.


@dataclass(frozen=True, eq=False)
class Band:
    """Nodes at `step * index`, in blocks of 8³. `table` (X, Y, Z) holds the slot of each block
    from block `first` on, and `values` (2 + N, 8, 8, 8) the slots. `blocks` (3, N) lists which
    block each slot but the two constant ones holds."""

    step: float
    first: Ints
    table: Ints
    blocks: Ints
    values: Floats

    @classmethod
    def empty(cls, step: float, first: Ints, kept: Bools, inside: Bools) -> "Band":
        """A band with room for the `kept` blocks, whose values are not set yet."""
        table = inside.astype(np.int32)
        blocks = np.array(np.nonzero(kept)) + first[:, None]
        table[kept] = np.arange(2, 2 + blocks.shape[1])
        values = np.empty((2 + blocks.shape[1], SIDE, SIDE, SIDE), np.float32)
        values[OUTSIDE], values[INSIDE] = -_FAR, _FAR
        return cls(step, first, table, blocks, values)

    def _addresses(self, *indices: Ints) -> Ints:
        """Places in the flat values for three node indices, which broadcast."""
        block, within = 0, 0
        for index, start, count in zip(indices, self.first, self.table.shape, strict=True):
            index = np.clip(index - start * SIDE, 0, count * SIDE - 1)
            block, within = block * count + (index >> 3), within * SIDE + (index & 7)
        found = self.table.reshape(-1).take(block).astype(np.intp)
        found <<= 9
        found += within
        return found

    def nodes(self, x: Ints, y: Ints, z: Ints) -> Floats:
        """The values at node indices, which broadcast."""
        return self.values.reshape(-1).take(self._addresses(x, y, z))

    def skin(self, depth: float) -> Floats:
        """The places (3, N) of the nodes within `depth` of the surface."""
        flat = np.flatnonzero(abs(self.values[2:]) < depth)
        within = np.array([flat >> 6, flat >> 3, flat]) & 7
        return (self.blocks.take(flat >> 9, axis=1) * SIDE + within) * self.step

    def unite(
        self, centres: Floats, radii: Floats, margin: float, progress: Progress = SILENT
    ) -> None:
        """Add balls. The depth is right up to `margin` outside each."""
        flat = self.values.reshape(-1)
        for indices, squares, chosen in stencils(centres, radii + margin, self.step):
            depths = radii[chosen].astype(np.float32) - np.sqrt(squares, out=squares)
            np.maximum.at(flat, self._addresses(*indices).reshape(-1), depths.reshape(-1))
            self.values[OUTSIDE], self.values[INSIDE] = -_FAR, _FAR
            progress()


def unite_dense(
    field: Dense, centres: Floats, radii: Floats, margin: float, progress: Progress = SILENT
) -> None:
    """`Band.unite` for a whole field."""
    flat, shape = field.values.reshape(-1), field.values.shape
    for indices, squares, chosen in stencils(centres, radii + margin, field.step):
        depths = radii[chosen].astype(np.float32) - np.sqrt(squares, out=squares)
        cuts = [index - start for index, start in zip(indices, field.first, strict=True)]
        for axis, (cut, count) in enumerate(zip(cuts, shape, strict=True)):
            if cut.min() < 0 or cut.max() >= count:
                depths[np.broadcast_to((cut < 0) | (cut >= count), depths.shape)] = -np.inf
                cuts[axis] = cut.clip(0, count - 1)
        places = (cuts[0] * shape[1] + cuts[1]) * shape[2] + cuts[2]
        np.maximum.at(flat, places.reshape(-1), depths.reshape(-1))
        progress()


def _spread(rows: Ints | Floats) -> tuple:
    """Rows (3, W, N) as three arrays that broadcast to (W, W, W, N)."""
    return rows[0][:, None, None], rows[1][None, :, None], rows[2][None, None]


def stencils(centres: Floats, reaches: Floats, step: float) -> Iterator[tuple[tuple, Floats, Ints]]:
    """For batches of balls of like size, with `centres` (3, N): the indices of the nodes in their
    boxes, those nodes' squared distances (W, W, W, n), and which balls they are."""
    widths = np.ceil(2 * reaches / step).astype(np.intp)
    for width in np.unique(widths).tolist():
        alike, batch = np.flatnonzero(widths == width), max(1, _CHUNK // width**3)
        for start in range(0, len(alike), batch):
            chosen = alike[start : start + batch]
            places = centres[:, None, chosen] / step
            rows = np.ceil(places - width / 2).astype(np.intp) + np.arange(width)[:, None]
            parts = np.square((rows - places) * step).astype(np.float32)
            if batch < width:  # numpy is quick only along the last axis in memory.
                for index in range(len(chosen)):
                    x, y, z = (part[..., 0] for part in _spread(parts[..., index : index + 1]))
                    lines = tuple(row[..., 0] for row in _spread(rows[..., index : index + 1]))
                    yield lines, x + y + z, chosen[index : index + 1]
            else:
                x, y, z = _spread(parts)
                yield _spread(rows), x + y + z, chosen


def nearest(field: Band | Dense, points: Floats) -> Floats:
    """The values at the nodes nearest to `points` (3, N)."""
    return field.nodes(*np.rint(points / field.step).astype(np.intp))


def sample(field: Band | Dense, points: Floats) -> Floats:
    """Trilinear values at `points` (3, N)."""
    places = points / field.step
    if isinstance(field, Dense):
        ends = np.array(field.values.shape)[:, None] - 1.001
        places = np.clip(places - field.first[:, None], 0, ends)
        cells = places.astype(np.intp)
        return trilinear(field.values, cells, places - cells)
    whole = np.floor(places)
    values = field.nodes(*_spread(whole.astype(np.intp)[:, None] + np.arange(2)[:, None]))
    for share in (places - whole).astype(np.float32):
        values = values[0] + share * (values[1] - values[0])
    return values


def slope(field: Band | Dense, points: Floats, span: float) -> Floats:
    """The gradient (3, N) at `points`, from the corners of a tetrahedron `span` away."""
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])[..., None] / np.sqrt(3)
    parts = [corner * sample(field, points + span * corner) for corner in corners]
    return (parts[0] + parts[1] + parts[2] + parts[3]) * (0.75 / span)


def resampled(field: Band | Dense, step: float, blocks: Ints) -> Floats:
    """Trilinear values (N, 8, 8, 8) on the `blocks` (3, N) of a lattice that is no coarser."""
    places = (blocks[..., None] * SIDE + np.arange(SIDE)) * (step / field.step)
    starts = np.floor(places[..., 0]).astype(np.intp)
    window = np.arange(int(np.ceil((SIDE - 1) * step / field.step)) + 2)
    offsets = (places - starts[..., None]).astype(np.float32)
    tents = np.maximum(1 - abs(offsets[:, :, None] - window.astype(np.float32)[:, None]), 0)
    values = field.nodes(*_spread(starts[:, None] + window[:, None]))
    values = np.ascontiguousarray(np.moveaxis(values, 3, 0))
    for tent in tents:
        values = values.reshape(len(tent), len(window), -1).transpose(0, 2, 1) @ tent
    return values.reshape(-1, SIDE, SIDE, SIDE)


def skin_of(field: Band | Dense, depth: float) -> Floats:
    """The places (3, N) of the nodes within `depth` of the surface."""
    if isinstance(field, Band):
        return field.skin(depth)
    return field.places(np.flatnonzero((field.values < depth) & (field.values > -depth)))


def refined(
    field: Band | Dense, step: float, box: Floats, wanted: Floats, progress: Progress = SILENT
) -> Band:
    """The field on finer nodes inside a `box` (2, 3), in the blocks that hold its surface or one
    of the `wanted` points (3, N)."""
    first = np.floor(box[0] / (step * SIDE)).astype(np.intp) - 1
    shape = np.floor(box[1] / (step * SIDE)).astype(np.intp) + 2 - first
    ends = [
        np.rint(((start + np.arange(count + 1)) * SIDE - 0.5) * step / field.step).astype(np.intp)
        for start, count in zip(first, shape, strict=True)
    ]
    corners = field.nodes(*np.ix_(*ends))
    # The surface may only clip a block's corner, with none of the field's own nodes inside.
    kept = abs(corners) < 0.8 * field.step + 1.6 * step
    kept = kept[1:] | kept[:-1]
    kept = kept[:, 1:] | kept[:, :-1]
    kept = kept[..., 1:] | kept[..., :-1]
    for points in (skin_of(field, 0.6 * field.step + 1.6 * step), wanted):
        index = np.floor((points / step + 0.5) / SIDE).astype(np.intp) - first[:, None]
        kept.reshape(-1)[np.ravel_multi_index(tuple(index), kept.shape, "clip")] = True
    band = Band.empty(step, first, kept, corners[1:, 1:, 1:] > 0)
    for start in range(0, band.blocks.shape[1], 512):
        blocks = band.blocks[:, start : start + 512]
        band.values[2 + start : 514 + start] = resampled(field, step, blocks)
        progress(start / band.blocks.shape[1])
    return band

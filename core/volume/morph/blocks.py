"""A blurred sum of sets, computed only in the blocks of the lattice where it varies."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...arrays import Bits, Bools, Floats, Ints, as_items, chunks
from ...grid.filters import blurred_interiors
from ...grid.lattice import Lattice
from ...grid.sparse import CUBE, LEAF, store_cubes
from ...jobs.progress import SILENT, Progress
from .bits import stretch
from .sums import Stack

_WIDE = CUBE + 2  # With the rim that the blur reads.
_BATCH = 6  # Blocks that stay in the processor's cache.


def reached_blocks(
    stack: Stack, lattice: Lattice, progress: Progress = SILENT
) -> tuple[Ints, Bools]:
    """The origins (N, 3) of the blocks that the blurred sets reach, in ascending order, and whether
    each lies so deep in all the sets that it is 1 throughout."""
    cut = lattice.widened(CUBE)
    starts = np.subtract(cut.first, lattice.first) - 1
    layers, rows, columns = lattice.shape
    pads = [
        (-start, end + 2 + start - size)
        for start, end, size in zip(starts, cut.shape, lattice.shape, strict=True)
    ]

    def over_rims(bits: Bits, low: int, join: np.ufunc) -> Bools:
        """For each block of one layer of blocks: its voxels and those of its rim, joined."""
        ends = np.clip([low, low + _WIDE], 0, layers) * rows * columns
        held = np.pad(join.reduce(stretch(bits, *ends).reshape(-1, rows, columns)), pads[1:])
        for _ in range(2):
            held = join(join(held[:-2], held[1:-1]), held[2:])
            held = join.reduce(held.reshape(-1, CUBE, held.shape[1]), axis=1).T
        return held

    reached, inner = [], []
    for low in range(starts[0], starts[0] + cut.shape[0], CUBE):
        reached.append(over_rims(stack.some, low, np.logical_or))
        inner.append(over_rims(stack.common, low, np.logical_and) & (0 <= low <= layers - _WIDE))
        progress()
    return np.argwhere(reached) * CUBE + cut.first, np.array(inner)[np.array(reached)]


def blurred_blocks(
    stack: Stack, weights: Floats, origins: Ints, lattice: Lattice, progress: Progress = SILENT
) -> Floats:
    """The leaves (8 N, 8, 8, 8) of the blocks at ascending `origins` (N, 3), in the blurred sum of
    the sets with these `weights`. Beyond the lattice, they are zero."""
    sums = stack.sparse_sum(weights, progress.held)
    found = np.empty((8 * len(origins), LEAF, LEAF, LEAF), np.float32)
    starts = origins - lattice.first - 1  # Of the rims.
    steps = np.array([lattice.shape[1] * lattice.shape[2], lattice.shape[2], 1], np.int64)
    span, firsts = int(steps.sum()) * (_WIDE - 1) + 1, starts @ steps
    # One layer of blocks at a time is laid out in flat order. Where a block overhangs the lattice,
    # its window there shows other rows.
    spread = int(steps[0] + 2 * CUBE * steps[1:].sum())
    room = np.empty(((span + spread) // 8 + 2, 8), np.float32)
    windows = as_strided(room, (room.size - span + 1, *[_WIDE] * 3), (4, *(4 * steps)))
    rows = as_items(windows)
    overhangs = ((starts < 0) | (starts + _WIDE > lattice.shape)).any(axis=1)
    for layer in np.unique(starts[:, 0]):
        members = np.flatnonzero(starts[:, 0] == layer)
        byte = int(firsts[members].min()) // 8
        room.fill(0)
        sums.fill(room, byte)
        for own in (members[some] for some in chunks(len(members), _BATCH)):
            blocks = rows[firsts[own] - 8 * byte].view(np.float32).reshape(-1, *windows.shape[1:])
            cut = own[overhangs[own]].tolist()
            for index in cut:
                _clear_outside(blocks[index - own[0]], starts[index], lattice)
            blurred = blurred_interiors(blocks)
            for index in cut:
                _clear_outside(blurred[index - own[0]], starts[index] + 1, lattice)
            store_cubes(found[8 * own[0] : 8 * (own[-1] + 1)], blurred)
        progress(float(members[-1] / len(starts)))
    return found


def _clear_outside(block: Floats, start: Ints, lattice: Lattice) -> None:
    for axis, (low, size) in enumerate(zip(start.tolist(), lattice.shape, strict=True)):
        if low < 0:
            block[(slice(None),) * axis + (slice(-low),)] = 0
        if size - low < len(block):
            block[(slice(None),) * axis + (slice(size - low, None),)] = 0

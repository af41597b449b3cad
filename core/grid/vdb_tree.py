"""A grid as the bytes of an OpenVDB tree: half floats, active voxels only, no further packing.

Under its root, the tree has nodes of 32^3 children, under those nodes of 16^3, and under those
leaves of 8^3 voxels. A leaf that holds one value is a tile in its node. The file has the topology
of all nodes, depth first, and then the leaves' values in the same order.

Writing a plume of 10 million voxels takes 0.15 s of CPU time, and through OpenVDB's own binding
0.94 s, for a file of the same size.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Bits, Bools, Floats, Ints, as_items, chunks
from .halves import to_half
from .sparse import LEAF, SparseGrid

_BATCH = 384  # Leaves that stay in the processor's cache.
_ACTIVE_ONLY = b"\0"  # Before a node's values: all inactive ones are the background.


@dataclass(frozen=True, eq=False)
class EncodedTree:
    """The `topology` and the `buffers` as they stand in a file, the `count` of active voxels, and
    their least and greatest index, the `box` (2, 3)."""

    topology: list[bytes]
    buffers: list[bytes]
    count: int
    box: Ints


def tree_of(grid: SparseGrid) -> EncodedTree:
    """The tree whose active voxels are those of the grid that are not zero."""
    origins, width = grid.origins, int(np.prod(grid.channels))
    masks, is_tile = np.empty((len(origins), 64), np.uint8), np.zeros(len(origins), bool)
    constants = [np.full((len(grid.tiles), width), grid.fill, "<f2")]
    sizes = np.empty(len(origins), np.int64)
    values: list[bytes] = []
    for some in chunks(len(origins), _BATCH // width):
        cubes = np.ascontiguousarray(grid.values[some]).reshape(-1, LEAF**3, width)
        active = _active(cubes)
        flat = np.flatnonzero(active[:, 0] & (cubes[:, 0] == cubes[:, -1]).all(axis=1))
        flat = flat[(cubes[flat, 1:] == cubes[flat, :-1]).all(axis=(1, 2))]
        is_tile[some][flat], active[flat] = True, False
        constants.append(to_half(cubes[flat, 0]))
        masks[some] = np.packbits(active, bitorder="little").reshape(-1, 64)
        sizes[some] = _counts(active)
        halves = to_half(as_items(cubes)[active].view(cubes.dtype)).tobytes()
        ends = (2 * width * sizes[some].cumsum()).tolist()
        values += [halves[start:end] for start, end in pairwise([0, *ends])]
    kept = np.flatnonzero(sizes)
    kept = kept[np.lexsort(_path(origins[kept])[::-1])]
    leaves, masks, tiles = origins[kept], masks[kept], np.r_[grid.tiles, origins[is_tile]]
    buffers = [_ACTIVE_ONLY] * (3 * len(kept))
    buffers[0::3], buffers[2::3] = as_items(masks).tolist(), map(values.__getitem__, kept.tolist())
    nodes = _root(leaves, masks, tiles, np.concatenate(constants))
    topology = [struct.pack("<I", 1), bytes(4 * width), *nodes]
    count = int(sizes.sum()) + len(tiles) * LEAF**3
    return EncodedTree(topology, buffers, count, _box(leaves, masks, tiles))


def _counts(active: Bools) -> Ints:
    """How many of each leaf's voxels (M, 512) are active. They are added eight at a time, as the
    bytes of a word."""
    return active.view(np.uint64).sum(axis=1, keepdims=True).view(np.uint8).sum(axis=1)


def _active(cubes: Floats) -> Bools:
    """Which voxels (M, 512) have a channel that is not zero."""
    # numpy compares half floats slowly, and their bits but for the sign quickly.
    numbers = cubes.view(np.uint16) << 1 if cubes.dtype == np.float16 else cubes
    held, width = (numbers != 0).reshape(-1), cubes.shape[2]
    for _ in range(width - 1):
        held = held[:-1] | held[1:]
    return np.ascontiguousarray(held[::width]).reshape(cubes.shape[:2])


def _path(origins: Ints) -> list[Ints]:
    """From the root to each leaf: the upper node's three indices, and the places in two nodes."""
    axes = np.ascontiguousarray(origins.T)
    (x, y, z), (i, j, k) = axes >> 7 & 31, axes >> 3 & 15
    return [*axes >> 12, x << 10 | y << 5 | z, i << 8 | j << 4 | k]


def _mask(places: Ints, size: int) -> bytes:
    held = np.zeros(size, bool)
    held[places] = True
    return np.packbits(held, bitorder="little").tobytes()


def _root(leaves: Ints, masks: Bits, tiles: Ints, constants: Floats) -> Iterator[bytes]:
    """The topology of leaves in the tree's order and of tiles in any."""
    path = np.array(_path(np.r_[leaves, tiles]))
    order = np.lexsort(path[::-1])
    path = path[:, order]

    def runs(depth: int, start: int, end: int) -> list[tuple[int, int]]:
        changes = np.flatnonzero(np.diff(path[:depth, start:end]).any(axis=0)) + start + 1
        return list(pairwise([start, *changes.tolist(), end])) if end > start else []

    uppers = runs(3, 0, len(order))
    yield struct.pack("<II", 0, len(uppers))
    for first, last in uppers:
        yield struct.pack("<3i", *(path[:3, first] << 12).tolist())
        yield _mask(path[3, first:last], 32**3) + bytes(32**3 // 8) + _ACTIVE_ONLY
        for start, end in runs(4, first, last):
            items, places = order[start:end], path[4, start:end]
            is_leaf = items < len(leaves)
            yield _mask(places[is_leaf], 16**3) + _mask(places[~is_leaf], 16**3) + _ACTIVE_ONLY
            yield constants[items[~is_leaf] - len(leaves)].tobytes()
            yield masks[items[is_leaf]].tobytes()


def _box(leaves: Ints, masks: Bits, tiles: Ints) -> Ints:
    """The least and greatest active index. Of an empty tree, it is inside out."""
    layers = masks.view(np.uint64)
    rows = np.bitwise_or.reduce(layers.T).view(np.uint8).reshape(-1, LEAF)
    columns = np.bitwise_or.reduce(rows.T)[:, None]
    held = layers != 0, rows != 0, np.unpackbits(columns, axis=1, bitorder="little")
    lows = np.c_[leaves.T + [side.argmax(axis=1) for side in held], tiles.T]
    highs = np.c_[leaves.T - [side[:, ::-1].argmax(axis=1) for side in held], tiles.T] + 7
    return np.array([lows.min(axis=1, initial=2**31 - 1), highs.max(axis=1, initial=-(2**31))])

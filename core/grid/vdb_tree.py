"""A grid as the bytes of an OpenVDB tree: half floats, active voxels only, no further packing.

Under its root, the tree has nodes of 32^3 children, under those nodes of 16^3, and under those
leaves of 8^3 voxels. A leaf that holds one value is a tile in its node. The file has the topology
of all nodes, depth first, and then the leaves' values in the same order.

OpenVDB's own binding takes several times as long, most of it to copy and pack the values.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Bits, Bools, Floats, Ints, as_items
from .sparse import LEAF, Grid
from .voxels.crossings import chunks

_BATCH = 384  # Leaves that stay in the processor's cache.
_ACTIVE_ONLY = b"\0"  # Before a node's values: all inactive ones are the background.


@dataclass(frozen=True, eq=False)
class Tree:
    """The `topology` and the `buffers` as they stand in a file, the `count` of active voxels, and
    their least and greatest index, the `box` (2, 3)."""

    topology: list[bytes]
    buffers: list[bytes]
    count: int
    box: Ints


def tree_of(grid: Grid) -> Tree:
    """The tree whose active voxels are those of the grid that are not zero."""
    grid, width = _aligned(grid), int(np.prod(grid.values.shape[4:]))
    origins = _leaf_origins(grid.origins, grid.block)
    masks, is_tile = np.empty((len(origins), 64), np.uint8), np.zeros(len(origins), bool)
    filled = _leaf_origins(grid.filled, grid.block)
    constants = [np.ones((len(filled), width), "<f2")]
    sizes = np.empty(len(origins), np.int64)
    values: list[bytes] = []
    for some, cubes in _batches(grid, width):
        active = _active(cubes)
        flat = np.flatnonzero(active[:, 0] & (cubes[:, 0] == cubes[:, -1]).all(axis=1))
        flat = flat[(cubes[flat, 1:] == cubes[flat, :-1]).all(axis=(1, 2))]
        is_tile[some][flat], active[flat] = True, False
        constants.append(cubes[flat, 0].astype("<f2"))
        masks[some] = np.packbits(active, bitorder="little").reshape(-1, 64)
        sizes[some] = _counts(active)
        halves = _halves(as_items(cubes)[active].view(np.float32))
        ends = (2 * width * sizes[some].cumsum()).tolist()
        values += [halves[start:end] for start, end in pairwise([0, *ends])]
    kept = np.flatnonzero(sizes)
    kept = kept[np.lexsort(_path(origins[kept])[::-1])]
    leaves, masks, tiles = origins[kept], masks[kept], np.r_[filled, origins[is_tile]]
    buffers = [_ACTIVE_ONLY] * (3 * len(kept))
    buffers[0::3], buffers[2::3] = as_items(masks).tolist(), map(values.__getitem__, kept.tolist())
    nodes = _root(leaves, masks, tiles, np.concatenate(constants))
    topology = [struct.pack("<I", 1), bytes(4 * width), *nodes]
    count = int(sizes.sum()) + len(tiles) * LEAF**3
    return Tree(topology, buffers, count, _box(leaves, masks, tiles))


def _counts(active: Bools) -> Ints:
    """How many of each leaf's voxels (M, 512) are active. They are added eight at a time, as the
    bytes of a word."""
    return active.view(np.uint64).sum(axis=1, keepdims=True).view(np.uint8).sum(axis=1)


def _aligned(grid: Grid) -> Grid:
    """The grid in blocks that consist of whole leaves."""
    if not np.any(np.r_[grid.origins, grid.filled, [grid.block]] % LEAF):
        return grid
    cut = grid.lattice.widened(LEAF)
    return Grid.from_array(grid.to_array(cut), cut)


def _leaf_origins(origins: Ints, block: tuple[int, ...]) -> Ints:
    """The first voxel (M, 3) of each leaf in the blocks at `origins`."""
    inner = np.indices([side // LEAF for side in block]).reshape(3, -1).T * LEAF
    return (origins[:, None] + inner).reshape(-1, 3)


def _batches(grid: Grid, width: int) -> Iterator[tuple[slice, Floats]]:
    """An aligned grid's leaves, block by block: which they are, and values (M, 512, width)."""
    values, most = np.ascontiguousarray(grid.values, np.float32), _BATCH // width
    _, height, length = grid.block
    steps = np.array([height * length, length, 1])
    firsts = _leaf_origins(np.zeros((1, 3), np.int64), grid.block) @ steps
    firsts = (np.arange(len(values))[:, None] * np.prod(grid.block) + firsts).reshape(-1) // LEAF
    inner = steps[:2] @ np.indices((LEAF, LEAF)).reshape(2, -1) // LEAF
    for some in chunks(len(firsts), most):
        if len(firsts) == len(values):
            cubes = values[some]
        else:
            rows = firsts[some, None] + inner
            cubes = values.reshape(-1, LEAF * width).take(rows, axis=0, mode="wrap")
        yield some, cubes.reshape(-1, LEAF**3, width)


def _active(cubes: Floats) -> Bools:
    """Which voxels (M, 512) have a channel that is not zero."""
    held, width = (cubes != 0).reshape(-1), cubes.shape[2]
    for _ in range(width - 1):
        held = held[:-1] | held[1:]
    return np.ascontiguousarray(held[::width]).reshape(cubes.shape[:2])


def _halves(values: Floats) -> bytes:
    """The values as half floats, rounded to even. numpy takes twice as long."""
    if values.view(np.uint32).max(initial=0) > np.float32(65504).view(np.uint32):  # Or negative.
        return values.astype("<f2").tobytes()
    # A sum with a power of two that is 2^13 times as large rounds to a half's last place, and its
    # low bits then count such places.
    powers = np.maximum(values.view(np.uint32) & np.uint32(0x7F800000), np.uint32(113 << 23))
    powers += np.uint32(13 << 23)
    found = (values + powers.view(np.float32)).view(np.uint32)
    powers >>= np.uint32(13)
    found += powers
    return (found.astype("<u2") - np.uint16((126 << 10) % 2**16)).tobytes()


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

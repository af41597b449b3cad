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

from .arrays import Bits, Bools, Floats, Ints
from .grids import LEAF, Grid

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
    tiles = [_leaf_origins(grid.filled, grid.block)]
    constants = [np.ones((len(tiles[0]), width), "<f2")]
    leaves: list[Ints] = [np.empty((0, 3), np.int64)]
    masks = [np.empty((0, 64), np.uint8)]
    buffers: list[bytes] = []
    count = 0
    for origins, cubes in _batches(grid, width):
        active = _active(cubes)
        bits = np.packbits(active, axis=1, bitorder="little")
        words = np.ascontiguousarray(bits.view(np.uint64).T)
        is_full = np.bitwise_and.reduce(words) == ~np.uint64(0)
        flat = np.flatnonzero(is_full & (cubes[:, 0] == cubes[:, -1]).all(axis=1))
        flat = flat[(cubes[flat, 1:] == cubes[flat, :-1]).all(axis=(1, 2))]
        tiles.append(origins[flat])
        constants.append(cubes[flat, 0].astype("<f2"))
        active[flat], words[:, flat] = False, 0
        chosen, kept = np.flatnonzero(active), np.flatnonzero(words.any(axis=0))
        leaves.append(origins[kept])
        masks.append(bits[kept])
        values = _halves(cubes.reshape(-1, width).take(chosen, axis=0, mode="wrap"))
        buffers.append(_joined(masks[-1], values, chosen.searchsorted(kept * LEAF**3) * 2 * width))
        count += len(chosen)
    leaf, tile = np.concatenate(leaves), np.concatenate(tiles)
    mask, constant = np.concatenate(masks), np.concatenate(constants)
    topology = [struct.pack("<I", 1), bytes(4 * width), *_root(leaf, mask, tile, constant)]
    return Tree(topology, buffers, count + len(tile) * LEAF**3, _box(leaf, mask, tile))


def _joined(masks: Bits, values: bytes, starts: Ints) -> bytes:
    """The buffers of leaves: each one's mask, and its `values` from its place in `starts` on."""
    cuts = starts.tolist()
    pieces = [_ACTIVE_ONLY] * (3 * len(cuts))
    pieces[0::3] = masks.view("V64").reshape(-1).tolist()
    pieces[2::3] = [values[start:end] for start, end in pairwise([*cuts, len(values)])]
    return b"".join(pieces)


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


def _batches(grid: Grid, width: int) -> Iterator[tuple[Ints, Floats]]:
    """An aligned grid's leaves in the tree's order: origins (M, 3) and values (M, 512, width)."""
    origins, (_, height, length) = _leaf_origins(grid.origins, grid.block), grid.block
    rows = np.ascontiguousarray(grid.values, np.float32).reshape(-1, LEAF * width)
    steps = np.array([height * length, length, 1])
    firsts = _leaf_origins(np.zeros((1, 3), np.int64), grid.block) @ steps
    firsts = (np.arange(len(grid.origins))[:, None] * np.prod(grid.block) + firsts).reshape(-1)
    inner = steps[:2] @ np.indices((LEAF, LEAF)).reshape(2, -1) // LEAF
    order = np.lexsort(_path(origins)[::-1])
    for start in range(0, len(order), _BATCH // width):
        some = order[start : start + _BATCH // width]
        cubes = rows.take(firsts[some, None] // LEAF + inner, axis=0, mode="wrap")
        yield origins[some], cubes.reshape(-1, LEAF**3, width)


def _active(cubes: Floats) -> Bools:
    first, *others = np.moveaxis(cubes != 0, 2, 0)
    for channel in others:
        first = first | channel
    return first


def _halves(values: Floats) -> bytes:
    """The values as half floats, rounded to even. numpy takes twice as long."""
    if not (values.min(initial=0) >= 0 and values.max(initial=0) <= 65504):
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
    upper, lower = origins >> 7 & 31, origins >> 3 & 15
    return [*(origins >> 12).T, upper @ (1024, 32, 1), lower @ (256, 16, 1)]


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
    lows = leaves + np.transpose([side.argmax(axis=1) for side in held])
    highs = leaves + 7 - np.transpose([side[:, ::-1].argmax(axis=1) for side in held])
    low = np.r_[lows, tiles].min(axis=0, initial=2**31 - 1)
    return np.array([low, np.r_[highs, tiles + 7].max(axis=0, initial=-(2**31))])

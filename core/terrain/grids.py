"""A terrain on a square grid: exact samples for a mesh, and texel averages for images."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import hypot

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..arrays import Floats
from ..errors import InputError
from ..jobs.progress import SILENT, Progress
from .layers import Layer
from .surface import Terrain, unit_normals

# The side of the square worked on in one pass, whose readings stay in the processor's cache.
TILE = 128
Tile = tuple[slice, slice]

# Takes coordinates along a profile and returns several arrays of their shape.
Reader = Callable[[Floats], Sequence[Floats]]


@dataclass(frozen=True, eq=False)
class TerrainGrid:
    """`height` (n, n) and unit `normal` (n, n, 3), indexed [y, x].

    Texel averages also have a `roughness` (n, n) in Blender's terms: the fourth root of the
    variance of the normals that the average hides.
    """

    height: Floats
    normal: Floats
    roughness: Floats | None = None


def _along(read: Reader, origin: float, step: float, p: int, q: int, count: int) -> list[Floats]:
    """read(origin + step (p i + q j)) as views [j, i], reading each distinct coordinate once."""
    least = (min(p, 0) + min(q, 0)) * (count - 1)
    line = np.arange(least, least + (abs(p) + abs(q)) * (count - 1) + 1)
    return [
        as_strided(
            values[-least:],
            (count, count),
            (q * values.strides[0], p * values.strides[0]),
            writeable=False,
        )
        for values in read(origin + step * line)
    ]


def _blocks(
    layer: Layer, shares: Floats, read_f: Reader, read_g: Reader
) -> Iterator[tuple[Tile, Sequence[Floats], Sequence[Floats]]]:
    """Both profiles' readings for a layer on the grid `shares` (n,) squared, tile by tile."""
    count = len(shares)
    bands = [slice(start, start + TILE) for start in range(0, count, TILE)]
    tiles = itertools.product(bands, bands)
    direction = layer.direction()
    if direction is None:
        for rows, columns in tiles:
            u, v = layer.coordinates(shares[columns], shares[rows, None])
            yield (rows, columns), read_f(u), read_g(v)
        return
    p, q = direction
    u, v = layer.coordinates(shares[0], shares[0])
    step = layer.scale / hypot(p, q) * (shares[-1] - shares[0]) / (count - 1)
    fs = _along(read_f, float(u), step, p, q, count)
    gs = _along(read_g, float(v), step, -q, p, count)
    for tile in tiles:
        yield tile, [view[tile].copy() for view in fs], [view[tile].copy() for view in gs]


def _add_layer(sums: Floats, terrain: Terrain, layer: Layer, *readings: Floats) -> None:
    """Add one layer's height and slopes to `sums` (3, rows, n), given f, f′, g and g′."""
    f, df, g, dg = readings
    (ux, uy), (vx, vy) = terrain.chain(layer)
    along, across = df * g, f * dg
    sums[0] += layer.height * f * g
    sums[1] += ux * along + vx * across
    sums[2] += uy * along + vy * across


def _check(count: int) -> None:
    if count < 2:
        raise InputError(f"Resolution {count} is too low. Use 2 or more.")


def sample_terrain(terrain: Terrain, count: int, progress: Progress = SILENT) -> TerrainGrid:
    """Exact heights and normals at `count` by `count` points, from edge to edge of the area."""
    _check(count)
    shares = np.linspace(0, 1, count)
    grid = TerrainGrid(np.zeros((count, count)), np.empty((count, count, 3)))
    readers = [profile.values_and_slopes for profile in terrain.profiles]
    # All layers of one tile in turn, so that its sums never leave the processor's cache.
    for layers in zip(*(_blocks(layer, shares, *readers) for layer in terrain.layers), strict=True):
        tile = layers[0][0]
        sums = np.zeros((3, *grid.height[tile].shape))
        for layer, (_, fs, gs) in zip(terrain.layers, layers, strict=True):
            _add_layer(sums, terrain, layer, *fs, *gs)
            progress(tile[0].start / count)
        grid.height[tile], grid.normal[tile] = sums[0], unit_normals(sums[1], sums[2])
    return grid


def average_terrain(terrain: Terrain, count: int, progress: Progress = SILENT) -> TerrainGrid:
    """Heights and slopes averaged over `count` by `count` texels, and the roughness that is lost.

    Each layer is averaged over a texel turned to its own axes, where means separate:
    E[f′g] = E[f′] E[g], and Var[f′g] = Var[f′] E[g²] + E[f′]² Var[g]. The layers' variances add.
    """
    _check(count)
    sums, shares = np.zeros((4, count, count), np.float32), (np.arange(count) + 0.5) / count
    for layer, share in zip(terrain.layers, progress.split(len(terrain.layers)), strict=True):
        readers = [partial(each.averages, width=layer.scale / count) for each in terrain.profiles]
        gain_u, gain_v = (terrain.chain(layer) ** 2).sum(axis=1)
        for tile, (f, df, var_f, var_df), (g, dg, var_g, var_dg) in _blocks(
            layer, shares, *readers
        ):
            _add_layer(sums[:, *tile], terrain, layer, f, df, g, dg)
            sums[3, *tile] += gain_u * (var_df * (var_g + g * g) + df * df * var_g)
            sums[3, *tile] += gain_v * (var_dg * (var_f + f * f) + dg * dg * var_f)
            share(tile[0].start / count)
    normal = unit_normals(sums[1], sums[2])
    # On a slope, a change of gradient turns the normal less: by cos² down it and by cos across it.
    level = normal[..., 2] ** 2
    variance = sums[3] * (level + level * level) / 2
    return TerrainGrid(sums[0].copy(), normal, np.minimum(np.sqrt(np.sqrt(variance)), 1))

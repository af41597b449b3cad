"""The lines that smoke leaves from. Each draws a ribbon, where a whole surface would give fog."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, smoothstep
from ...grid.noise import Waves, generator
from .figure import Figure, Subdivision, subdivide

_WAVES = (1.5, 4.2), (3.0, 7.0)  # To a figure's length.
_FACET = 0.045
_TAPER = 0.04
_LONGEST = 30.0  # Longer veins share the smoke of this length.
_SHORTEST = 2.0  # Shorter ones, as on lettering, smoke more.
_USUAL_AREA = 1.9


@dataclass(frozen=True, eq=False)
class Veins:
    """S nodes along lines, at `rest` (3, S). `joined` (S,) says that the next node is on the same
    line, and `loads` (S,) is the length of line that each stands for, tapered to 0 at the ends.
    On a mesh, they lie at `shares` (3, S) of its triangles `faces` (S,)."""

    rest: Floats
    joined: Bools
    loads: Floats
    faces: Ints | None = None
    shares: Floats | None = None


def veins_on(figure: Figure, seed: int, spacing: float) -> list[Veins]:
    """Two sets of veins with nodes about `spacing` apart, each where a noise is zero on the
    figure. The second set lies closer."""
    area = float(figure.areas.sum())
    closeness = float(np.clip(np.sqrt(_USUAL_AREA / max(area, 1e-9)), 0.4, 2.5))

    def values_at(faces: Ints, shares: Floats) -> Floats:
        points = figure.blend(figure.vertices, faces, shares)
        return np.concatenate([points, np.full_like(points[:1], _FACET / closeness)])

    count, random = len(figure.triangles), generator(seed, 2)
    pieces = subdivide(np.arange(count), values_at, np.zeros(count), most=300_000)
    noises = [Waves.scalar(random, low * closeness, high * closeness) for low, high in _WAVES]
    found = [_contours(figure, pieces, noise(pieces.values[:3])[0], spacing) for noise in noises]
    # Close veins overlap, and would hide a slender figure.
    return [replace(v, loads=v.loads * min(closeness**-0.6, 1)) for v in found]


def fine_veins_on(figure: Figure, seed: int, spacing: float, level: int) -> list[Veins]:
    """`veins_on` a small figure, such as a wick, with 2^`level` times as many to a length."""
    scale = 2.0**level
    centre = figure.vertices[figure.triangles[0, 0]]
    large = Figure((figure.vertices - centre) * np.float32(scale), figure.triangles)
    found = veins_on(large, seed, min(spacing * scale, 1 / 28))
    return [
        replace(veins, rest=veins.rest / np.float32(scale) + centre[:, None]) for veins in found
    ]


def _contours(figure: Figure, pieces: Subdivision, heights: Floats, spacing: float) -> Veins:
    above = heights[pieces.triangles] > 0
    crossed = above != np.roll(above, -1, axis=1)
    triangle, side = np.nonzero(crossed)  # Two sides of each triangle that a line crosses.
    a, b = pieces.triangles[triangle, side], pieces.triangles[triangle, (side + 1) % 3]
    a, b = np.where(above[triangle, side], [a, b], [b, a])
    t = heights[a] / (heights[a] - heights[b])
    points, shares = (v[:, a] + (v[:, b] - v[:, a]) * t for v in (pieces.values[:3], pieces.shares))

    found = []
    for ends in _lines(points):
        lengths = np.linalg.norm(points[:, ends ^ 1] - points[:, ends], axis=0).clip(1e-12)
        reached = np.cumsum(lengths, dtype=float)
        if reached[-1] > _TAPER / 2:
            steps = max(round(reached[-1] / spacing), 2)
            wanted = (np.arange(-2, steps + 3) / steps).clip(0, 1) * reached[-1]
            piece = np.searchsorted(reached[:-1], wanted)
            left = ((reached[piece] - wanted) / lengths[piece]).clip(0, 1)
            mixed = shares[:, ends[piece]] * left + shares[:, ends[piece] ^ 1] * (1 - left)
            taper = smoothstep(np.minimum(wanted, reached[-1] - wanted) / _TAPER)
            joined = np.arange(len(wanted)) < len(wanted) - 1
            found.append((joined, taper * reached[-1] / steps, pieces.faces[a[ends[piece]]], mixed))
    if not found:
        return Veins(np.empty((3, 0), np.float32), np.empty(0, bool), np.empty(0, np.float32))
    joined, loads, faces, mixed = (
        np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True)
    )
    mixed = mixed.astype(np.float32)
    loads *= min(np.clip(_SHORTEST / loads.sum(), 1, 4), _LONGEST / loads.sum())
    rest = figure.blend(figure.vertices, faces, mixed)
    return Veins(rest, joined, loads.astype(np.float32), faces, mixed)


def _lines(points: Floats) -> list[Ints]:
    """Chain segments whose ends, columns 2n and 2n + 1 of `points`, meet. Each line is given by
    the end at which it enters each of its segments."""
    meeting = defaultdict(list)
    for end, key in enumerate(np.rint(points.T * 20_000).astype(int).tolist()):
        meeting[tuple(key)].append(end)
    partner = {}
    for ends in meeting.values():
        ends = [end for end in ends if end ^ 1 not in ends]
        for one, other in zip(ends[::2], ends[1::2], strict=False):
            partner[one], partner[other] = other, one
    free, lines = [True] * (points.shape[1] // 2), []
    for start in sorted(range(points.shape[1]), key=partner.__contains__):
        line, end = [], start
        while end >= 0 and free[end // 2]:
            free[end // 2] = False
            line.append(end)
            end = partner.get(end ^ 1, -1)
        if line:
            lines.append(np.array(line))
    return lines

"""Carrying light through a grid from layer to layer. Extinction (X, Y, Z) is per voxel length."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...arrays import Floats

ORDINATES = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])
"""The discrete directions (26, 3): the steps to a voxel's neighbours."""
LENGTHS = np.linalg.norm(ORDINATES, axis=1)
WEIGHTS = np.array([0, 1 / 21, 4 / 105, 9 / 280])[abs(ORDINATES).sum(axis=1)]  # Lebedev's rule.
_STEEPEST = 2  # The slope against its axis up to which one sweep serves the whole grid.


def mean_share(depth: Floats, passed: Floats) -> Floats:
    """The mean transmittance along a path, (1 - e^-τ) / τ, from τ and e^-τ. With it a voxel
    receives exactly what a beam loses there."""
    return (1.001 - passed) / (depth + 0.001)


def transmittance(extinction: Floats, source: Floats) -> Floats:
    """The mean share of a point's light that arrives in each voxel. `source` is in voxels, and may
    lie inside. Each voxel is reached along the axis on which it is farthest from the source."""
    offsets = [np.arange(size) - at for size, at in zip(extinction.shape, source, strict=True)]
    nearest, farthest = np.transpose([(abs(each).min(), abs(each).max()) for each in offsets])
    main = int(nearest.argmax())
    if np.delete(farthest, main).max() <= _STEEPEST * nearest[main]:
        return _sweep(extinction, offsets, main)
    x, y, z = np.ix_(*map(abs, offsets))
    found = _sweep(extinction, offsets, 0)
    for axis, is_own in ((1, y > x), (2, (z > x) & (z > y))):
        if is_own.any():
            np.copyto(found, _sweep(extinction, offsets, axis), where=is_own)
    return found


def _sweep(extinction: Floats, offsets: list[Floats], axis: int) -> Floats:
    """Short characteristics: each layer reads the one before by linear interpolation."""
    layers = np.ascontiguousarray(np.moveaxis(extinction, axis, 0))
    found, ahead = np.empty_like(layers), offsets[axis]
    reads = []
    for across in (each for other, each in enumerate(offsets) if other != axis):
        slopes = across / np.maximum(abs(ahead), 0.5)[:, None]
        # A rim of clear air around each layer lets light in from the sides.
        places = (np.arange(len(across)) + 1 - slopes).clip(0, len(across) + 0.999)
        squares = np.minimum(slopes**2, 4).astype(np.float32)
        reads.append((places.astype(np.intp), (places % 1).astype(np.float32), squares))
    (rows, row_shares, row_squares), (columns, column_shares, column_squares) = reads
    for order in (np.flatnonzero(ahead >= 0), np.flatnonzero(ahead < 0)[::-1]):
        leaving = np.ones(np.add(layers.shape[1:], 2), np.float32)
        for i in order.tolist():
            low = leaving.take(rows[i], 0)
            low += row_shares[i, :, None] * (leaving.take(rows[i] + 1, 0) - low)
            entering = low.take(columns[i], 1)
            entering += column_shares[i] * (low.take(columns[i] + 1, 1) - entering)
            depth = np.sqrt((1 + row_squares[i, :, None]) + column_squares[i])
            depth *= layers[i]
            passed = np.exp(-depth)
            np.multiply(entering, mean_share(depth, passed), out=found[i])
            np.maximum(entering * passed, 1e-9, out=leaving[1:-1, 1:-1])  # Denormals are slow.
    return np.moveaxis(found, 0, axis)


def openings(extinction: Floats) -> Iterator[Floats]:
    """For each ordinate, the mean transmittance from each voxel to the outside along it."""
    crossings = _crossings(extinction)
    for step in ORDINATES:
        passed, mean = crossings[abs(step).sum()]
        yield _entering(step, passed, None) * mean


def gather(extinction: Floats, source: Floats) -> tuple[Floats, Floats]:
    """The light in a medium that sends out the radiance `source` (3, X, Y, Z) to all sides: its
    mean radiance (3, X, Y, Z), and along each axis the mean (3, 3, X, Y, Z) of the radiance times
    its direction of travel."""
    mean_radiance, flux = source.copy(), np.zeros((3, *source.shape), np.float32)
    for kind, (passed, mean) in _crossings(extinction).items():
        added, total, moment = (1 - passed) * source, np.zeros_like(source), np.zeros_like(flux)
        own = np.flatnonzero(abs(ORDINATES).sum(axis=1) == kind)
        for step in ORDINATES[own]:
            total += (entering := _entering(step, passed, added))
            add_moment(moment, step, entering)
        mean = mean * float(WEIGHTS[own[0]])
        mean_radiance += mean * (total - len(own) * source)
        flux += moment * (mean / kind**0.5)
    return mean_radiance.clip(0, None), flux


def add_moment(moment: Floats, step: Floats, values: Floats) -> None:
    """Add what arrives from an ordinate, times the step that it travels by, to (3, ...)."""
    for axis in np.flatnonzero(step):
        (np.subtract if step[axis] > 0 else np.add)(moment[axis], values, out=moment[axis])


def _crossings(extinction: Floats) -> dict[int, tuple[Floats, Floats]]:
    """By the number of axes that a step changes: the transmittance of a voxel, and its mean."""
    depths = {kind: extinction * kind**0.5 for kind in (1, 2, 3)}
    passed = {kind: np.maximum(np.exp(-depth), 1e-6) for kind, depth in depths.items()}
    return {kind: (passed[kind], mean_share(depths[kind], passed[kind])) for kind in depths}


def _entering(step: Floats, passed: Floats, added: Floats | None) -> Floats:
    """What enters each voxel from its neighbour at `step`, if each voxel lets a share pass and adds
    some. With nothing `added`, 1 comes from outside, and otherwise 0."""
    found = np.ones_like(passed) if added is None else np.zeros_like(added)
    axis = int(np.flatnonzero(step)[0])
    cuts = {1: slice(1, None), 0: slice(None), -1: slice(None, -1)}
    here, there = ([cuts[sign * each] for each in step.tolist()] for sign in (-1, 1))

    def layers(values: Floats, cut: list[slice]) -> Floats:
        return np.moveaxis(values[..., *cut], axis - 3, 0)[:: -step[axis]]

    rows = zip(layers(found, here), layers(found, there), layers(passed, there), strict=True)
    more = () if added is None else layers(added, there)
    for index, (own, before, share) in enumerate(rows):
        np.multiply(before, share, out=own)
        own += 1e-12 if added is None else more[index]  # Denormals are slow.
    return found

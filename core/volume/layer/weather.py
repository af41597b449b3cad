"""The weather: a 2D Gaussian random field that never repeats, and changes with age.

Lengths are in cloud sizes.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...grid.noise import hashed, uniform

_OCTAVES = ((3.5, 0.26), (1.1, 0.36), (0.48, 0.68), (0.22, 0.56), (0.1, 0.32))  # Cell and weight.
_BROAD = 3  # So many of them make whole clouds.


@dataclass(frozen=True, eq=False)
class Weather:
    """Fields (X, Y) of deviation 1: the `whole` of the octaves, the `broad` ones, and the `finest`
    if it is not among those."""

    whole: Floats
    broad: Floats
    finest: Floats

    @classmethod
    def at(cls, x: Floats, y: Floats, voxel: float, seed: int, age: float) -> "Weather":
        """On a lattice, with the octaves that its voxels resolve."""
        # Far off, where a voxel is wider than the largest octave, that grows with it.
        unit = max(1.0, 0.9 * voxel / _OCTAVES[0][0])
        least = min(0.9 * voxel, _OCTAVES[0][0])
        weights = np.array([weight for cell, weight in _OCTAVES if cell >= least])
        octaves = np.array([_octave(x / unit, y / unit, n, seed, age) for n in range(len(weights))])
        whole, broad = (
            np.tensordot(weights[:count] / np.linalg.norm(weights[:count]), octaves[:count], 1)
            for count in (None, _BROAD)
        )
        return cls(whole, broad, octaves[-1] * (len(weights) > _BROAD))


def _octave(x: Floats, y: Floats, octave: int, seed: int, age: float) -> Floats:
    """Gaussian bumps (X, Y) on a lattice, whose hashed heights oscillate with age."""
    cell, nodes, bells = _OCTAVES[octave][0], [], []
    for axis in (x / cell + 0.37 * octave, y / cell + 0.61 * octave):
        nodes.append(np.arange(np.floor(axis[0]) - 3, axis[-1] + 4).astype(np.int64))
        bell = np.exp(-np.square(axis[:, None] - nodes[-1]).clip(None, 20) / 0.72)
        bells.append(bell / np.linalg.norm(bell, axis=1, keepdims=True))
    i, j = (each.ravel() for each in np.meshgrid(*nodes, indexing="ij"))
    strength, phase, pace = uniform(hashed(i, 0, j, octave, seed % 2**31), 0)
    turns = phase + (pace + 0.5).astype(float) * age * (0.125 / cell) ** 0.5
    heights = np.sqrt(-2 * np.log(strength)) * np.cos(2 * np.pi * turns)
    return bells[0] @ heights.reshape(len(nodes[0]), -1) @ bells[1].T

"""Sets and their shares, and the blurred density and colour that they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ...arrays import Floats
from ...grid.filters import blur_steps
from ...grid.lattice import Field, Lattice
from ...grid.sparse import Grid, Grids
from ...grid.voxels.crossings import chunks
from ...steps import Steps, part
from .blocks import block_steps, blurred_steps
from .sums import Stack


@dataclass(frozen=True, eq=False)
class Mix:
    """The sets in `stack`, and their weights (K,) in each of the `channels`: the density, where
    they add up to 1, and perhaps the density times red, green and blue."""

    stack: Stack
    channels: Sequence[Floats]

    def dense_steps(self, shape: tuple[int, ...]) -> Steps[list[Floats]]:
        """Each channel's sum, with no blur."""
        sums = []
        for weights in self.channels:
            total = yield from part(self.stack.sum_steps(weights), 0.95, 0.95)
            sums.append(total[: prod(shape)].reshape(shape))
        return sums

    def field_steps(self, lattice: Lattice) -> Steps[Field]:
        """The blurred density and colour."""
        density, *light = yield from part(self.dense_steps(lattice.shape), 0, 0)
        for channel in (density, *light):
            yield from part(blur_steps(channel), 0.5, 0.5)
        return Field(lattice, density, (yield from _colour_steps(density, light)))

    def grid_steps(self, lattice: Lattice) -> Steps[Grids]:
        """`field_steps` on a 3D lattice, in the blocks that hold anything."""
        yield from self.stack.arrange_steps()
        if lattice not in self.stack.blocks:
            self.stack.blocks[lattice] = yield from block_steps(self.stack, lattice)
        origins, is_inner = self.stack.blocks[lattice]
        is_inner = is_inner & (len(self.channels) == 1)  # Only a density can be filled.
        sums = []
        for weights in self.channels:
            steps = blurred_steps(self.stack, weights, origins[~is_inner], lattice)
            sums.append((yield from part(steps, 0.5, 0.5)))
        density = Grid(
            lattice.voxel, origins[~is_inner], sums[0], origins[is_inner], extent=lattice
        )
        colour = yield from _colour_steps(sums[0], sums[1:])
        others = {} if colour is None else {"color": replace(density, values=colour)}
        return {"density": density, **others}


def _colour_steps(density: Floats, light: Sequence[Floats]) -> Steps[Floats | None]:
    """The channels of `light` over the density (..., 3), if there are any."""
    if not light:
        return None
    colour = np.empty((*density.shape, 3), np.float32)
    for layers in chunks(len(density), 2**19 // prod(density.shape[1:]) + 1):
        floor = np.maximum(density[layers], np.float32(1e-20))
        for index, channel in enumerate(light):
            np.divide(channel[layers], floor, out=colour[layers, ..., index])
        yield 0.9
    return colour

"""Sets and their shares, and the blurred density and colour that they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ...arrays import Floats, chunks
from ...grid.dense import DenseGrid
from ...grid.filters import blur
from ...grid.lattice import Lattice
from ...grid.sparse import Grids, SparseGrid, leaves_of
from ...jobs.progress import SILENT, Progress
from .blocks import blurred_blocks, reached_blocks
from .sums import Stack


@dataclass(frozen=True, eq=False)
class Mix:
    """The sets in `stack`, and their weights (K,) in each of the `channels`: the density, where
    they add up to 1, and perhaps the density times red, green and blue. It `is_final` unless
    deeper sets are still to come."""

    stack: Stack
    channels: Sequence[Floats]
    is_final: bool = True

    def dense(self, shape: tuple[int, ...], progress: Progress = SILENT) -> list[Floats]:
        """Each channel's sum, with no blur."""
        sums = []
        for weights in self.channels:
            total = self.stack.dense_sum(weights, progress.held)
            sums.append(total[: prod(shape)].reshape(shape))
        return sums

    def dense_grids(self, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The blurred density and colour."""
        density, *light = self.dense(lattice.shape, progress.held)
        for channel in (density, *light):
            blur(channel, progress=progress.held)
        arrays = {"density": density, "color": _colour(density, light, progress.held)}
        return {name: DenseGrid.on(lattice, a) for name, a in arrays.items() if a is not None}

    def grids(self, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """`dense_grids` on a 3D lattice, in the blocks that hold anything."""
        self.stack.arrange(progress.held)
        if lattice not in self.stack.blocks:
            self.stack.blocks[lattice] = reached_blocks(self.stack, lattice, progress.held)
        origins, is_inner = self.stack.blocks[lattice]
        is_inner = is_inner & (len(self.channels) == 1)  # Only a density can be filled.
        sums = []
        for weights in self.channels:
            sums.append(
                blurred_blocks(self.stack, weights, origins[~is_inner], lattice, progress.held)
            )
        leaves, tiles = leaves_of(origins[~is_inner]), leaves_of(origins[is_inner])
        density = SparseGrid(lattice.voxel, leaves, sums[0], tiles, extent=lattice)
        colour = _colour(sums[0], sums[1:], progress.held)
        others = {} if colour is None else {"color": replace(density, values=colour)}
        return {"density": density, **others}


def _colour(density: Floats, light: Sequence[Floats], progress: Progress) -> Floats | None:
    """The channels of `light` over the density (..., 3), if there are any."""
    if not light:
        return None
    colour = np.empty((*density.shape, 3), np.float32)
    for layers in chunks(len(density), 2**19 // prod(density.shape[1:]) + 1):
        floor = np.maximum(density[layers], np.float32(1e-20))
        for index, channel in enumerate(light):
            np.divide(channel[layers], floor, out=colour[layers, ..., index])
        progress()
    return colour

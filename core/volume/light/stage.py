"""The `light` grid: how much of the sun and the sky reaches each place in a volume.

Its three channels are shares from 0 to 1, for a medium whose optical depth over `length` is DEPTH
at density 1. A shader raises them to a power for any other depth, and for further octaves of
falling extinction (Wrenninge, Kulla and Lundqvist, "Oz: The Great and Volumetric").

    0  direct:    exp(-DIRECT τ), for the optical depth τ toward the sun
    1  diffuse:   the same for a far thinner medium, in which the light also spreads sideways
    2  sky:       how open the place is to all sides, and above all to the zenith
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...arrays import Floats, chunks
from ...grid.dense import DenseGrid
from ...grid.filters import gaussian, maximum
from ...grid.lattice import Lattice
from ...grid.sparse import Grids, SparseGrid
from ...jobs.progress import SILENT, Progress
from ..stages import Stage

DEPTH = 150.0
DIRECT = 0.2  # Droplets scatter mostly forward, so only this share of the depth turns light away.
_DIFFUSE, _ZENITH = 0.035, 0.03
_DIFFUSE_SPREAD, _ZENITH_SPREAD = 0.02, 0.05  # Variance gained over `length`, in lengths squared.
_SOFT_VOXELS = 40  # Along `length`, for the light that has spread.
_MOST_VOXELS = 2.4e7
_FAINTEST = 1e-4  # Zero means that there is no light grid.
Box = tuple[slice, ...]


@dataclass(frozen=True)
class Light(Stage):
    """The stage that adds the grid, for a sun `toward` one unit vector and a zenith `up` another.
    Its voxels are about `spacing` wide."""

    toward: tuple[float, ...]
    up: tuple[float, ...]
    length: float
    spacing: float
    is_quick = True

    def coarsened(self, voxel: float) -> "Light":
        """No finer than two voxels."""
        return replace(self, spacing=max(self.spacing, 2 * voxel))

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        return 40 * min(lattice.count / self._factor(lattice.voxel) ** 3, _MOST_VOXELS)

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The grids of the stage before, and their light."""
        fine, factor = grids["density"], self._factor(grids["density"].voxel)
        while fine.lattice.count > _MOST_VOXELS * factor**3:
            factor *= 2
        coarse = fine.coarser(factor).dense()
        progress()
        # The margin lets the density's outermost voxels read the light by interpolation.
        return {**grids, "light": self._grid_steps(coarse.padded(1), progress=progress.held)}

    def _factor(self, voxel: float) -> int:
        return 2 ** max(0, round(np.log2(self.spacing / voxel)))

    def _grid_steps(self, grid: DenseGrid, progress: Progress) -> SparseGrid:
        """The light in and right beside a density."""
        density, span = grid.values, self.length / grid.voxel
        direct = transmittance(density, self.toward, DIRECT * DEPTH / span, progress=progress.held)
        factor = max(1, round(span / _SOFT_VOXELS))
        soft, reach = grid.coarser(factor), span / factor
        spread = []
        for toward, share, variance in (
            (self.toward, _DIFFUSE, _DIFFUSE_SPREAD),
            (self.up, _ZENITH, _ZENITH_SPREAD),
        ):
            steps = transmittance(
                soft.values,
                toward,
                share * DEPTH / reach,
                variance * reach,
                progress=progress.held,
            )
            spread.append(steps)
        around = ndimage.gaussian_filter(soft.values, 0.04 * reach, mode="constant")
        diffuse = _Enlarged(spread[0], soft, grid)
        sky = _Enlarged((0.25 + 0.75 * spread[1]) * _openness(around), soft, grid)
        progress()
        present = maximum(grid, 1).values > 0
        near = gaussian(grid, grid.voxel * float(np.clip(0.012 * span, 0.7, 1.7))).values
        whole = (slice(None),) * 3
        shares = direct, diffuse[whole], sky[whole] * _openness(near)
        values = np.stack([np.maximum(share, _FAINTEST) * present for share in shares], axis=-1)
        return SparseGrid.of(grid.holding(values))


def transmittance(
    density: Floats,
    toward: tuple[float, ...],
    extinction: float,
    spread: float = 0.0,
    progress: Progress = SILENT,
) -> Floats:
    """exp(-extinction ∫ density) from each voxel (X, Y, Z) `toward` a unit vector, in voxels.

    The light is carried from layer to layer along the nearest axis, and gains the sideways
    variance `spread` for each voxel that it travels.
    """
    axis = int(np.argmax(np.abs(toward)))
    path, order = 1 / abs(toward[axis]), -1 if toward[axis] > 0 else 1
    kernels = [_kernel(slope * path, spread * path) for slope in np.delete(toward, axis)]
    turned = np.moveaxis(density, axis, 0)[::order]
    # A rim of clear air around each layer lets light in from the sides.
    layers = np.zeros((len(turned), *np.add(turned.shape[1:], 2)), np.float32)
    inner = layers[:, 1:-1, 1:-1]
    for some in chunks(turned.shape[1], 4):
        np.multiply(turned[:, some], np.float32(-0.5 * extinction * path), out=inner[:, some])
    leaving, spare = np.ones((2, *layers.shape[1:]), np.float32)
    least = np.full_like(leaving, 1e-12)  # Denormal numbers are slow.
    for index, layer in enumerate(layers):
        _correlate(leaving, kernels[0], 0, out=spare)
        _correlate(spare, kernels[1], 1, out=leaving)
        half = np.exp(layer, out=spare)
        np.multiply(leaving, half, out=layer)
        np.maximum(np.multiply(layer, half, out=leaving), least, out=leaving)
        leaving[0] = leaving[-1] = leaving[:, 0] = leaving[:, -1] = 1
        if index % 16 == 0:
            progress()
    return np.moveaxis(inner[::order], 0, axis)


def _correlate(layer: Floats, kernel: Floats, axis: int, out: Floats) -> None:
    """Filter a layer inside its rim. With no spread, that only blends two neighbours."""
    if len(kernel) > 3:
        ndimage.correlate1d(layer, kernel, axis, out, mode="constant", cval=1)
        return
    flat, stride = layer.reshape(-1), 1 if axis else layer.shape[1]
    own, other = flat[stride:-stride], flat[2 * stride :] if kernel[2] else flat[: -2 * stride]
    blend = np.multiply(other, np.float32(1 - kernel[1]), out=out.reshape(-1)[stride:-stride])
    blend += own * np.float32(kernel[1])


def _kernel(slope: float, variance: float) -> Floats:
    """Weights that read `slope` voxels aside, and add this variance to that of interpolation."""
    kernel = np.array([max(-slope, 0), 1 - abs(slope), max(slope, 0)])
    count = int(np.ceil(2 * variance))
    for _ in range(count):
        side = variance / count / 2
        kernel = np.convolve(kernel, [side, 1 - 2 * side, side])
    return kernel


def _openness(surroundings: Floats) -> Floats:
    """From the mean density around a place: 1 in the open, less in a fold, least deep inside."""
    return 1 - np.float32(0.75) * np.minimum(surroundings, 1) ** 2


class _Enlarged:
    """Values on the one block of `coarse`, interpolated onto that of `fine` part by part."""

    def __init__(self, values: Floats, coarse: DenseGrid, fine: DenseGrid) -> None:
        for axis in (2, 1, 0):
            places = (fine.first[axis] + np.arange(fine.shape[axis])) * fine.voxel + fine.shift
            index = (places - coarse.shift) / coarse.voxel - coarse.first[axis]
            index = index.clip(0, coarse.shape[axis] - 1)
            self._ends = np.floor(index).astype(int), np.ceil(index).astype(int)
            self._shares = (index % 1).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            if axis:
                below, above = (values.take(end, axis) for end in self._ends)
                values = below + self._shares * (above - below)
        self._values = values

    def __getitem__(self, some: Box) -> Floats:
        layers, *others = some
        below, above = (self._values[end[layers], *others] for end in self._ends)
        return below + self._shares[layers] * (above - below)

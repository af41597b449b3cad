"""The measure attractor on a grid, and the box that it fills."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..grid.dense import DenseGrid
from ..grid.filters import blur
from ..grid.lattice import Lattice
from ..grid.sparse import Grids
from ..jobs.progress import SILENT, Progress
from .system import IFS
from .walk import Samples, sample, walk

_WALKERS = 8192
_BATCH = 2**20  # samples between two passes over the grid
_CEILING = 3.0  # density 1 stands for this many times the typical mass of a voxel


def extent(ifs: IFS) -> tuple[Floats, Floats]:
    """The corners (D,) of a box around the samples. Not certified.

    Where a map stretches or warps, a few samples can stray any distance; they are left out.
    """
    return box_of(ifs, sample(ifs, 100_000))


def box_of(ifs: IFS, points: Floats) -> tuple[Floats, Floats]:
    """`extent`, from samples (N, D) that are at hand."""
    if ifs.condensation is not None and ifs.final is None:
        points = np.r_[points, ifs.condensation]
    rows = np.ascontiguousarray(points.T)
    low, high = rows.min(axis=1), rows.max(axis=1)
    if ifs.is_affine and np.linalg.norm(ifs.matrices, 2, axis=(1, 2)).max() < 1.001:
        return low, high
    tail = 0.001 if ifs.is_affine else 0.03
    inner = np.quantile(rows, [tail, 1 - tail], axis=1)
    slack = 0.3 * (inner[1] - inner[0]).max()
    return np.maximum(low, inner[0] - slack), np.minimum(high, inner[1] + slack)


def without_strays(samples: Samples, box: Floats) -> Samples:
    """`samples`, where those well outside the ball around `box` (2, D) are copies of others."""
    offsets = samples.points - box.mean(axis=0)
    far = np.einsum("nd,nd->n", offsets, offsets) > 0.4 * (np.ptp(box, axis=0) ** 2).sum()
    if far.all() or not far.any():
        return samples
    picks = np.arange(len(far))
    picks[far] = np.resize(picks[~far], far.sum())
    return Samples(samples.points[picks], samples.maps[picks], samples.colours[picks])


def typical(mass: Floats | Ints) -> float:
    """The mass of the cell that a typical sample lies in: the mass-weighted geometric mean."""
    filled = mass[mass > 0].astype(float)
    return float(np.exp((filled * np.log(filled)).sum() / filled.sum())) if len(filled) else 1.0


def spacing(points: Floats) -> float:
    """The typical gap between neighbours among samples (N, D), kept between a thousandth and a
    hundredth of their spread. It is extrapolated from two small subsets, so it is quick."""
    from scipy.spatial import cKDTree

    few = points[:1024]
    spread = float(np.ptp(np.quantile(few, [0.03, 0.97], axis=0), axis=0).max())
    if spread <= 1e-9 * np.abs(few).max() or len(few) < 64:
        return spread / 100 if len(few) < 64 and spread else 0.01
    coarse, fine = (
        np.log(cKDTree(subset).query(subset, [2])[0] + 1e-5 * spread).mean()
        for subset in (few[: len(few) // 8], few)
    )
    power = np.clip((coarse - fine) / np.log(8), 1 / 3, 1)  # one over the dimension
    gap = np.exp(fine) * (len(few) / len(points)) ** power
    return float(np.clip(gap, spread / 1000, spread / 100))


def cell_indices(places: Floats, shape: tuple[int, ...]) -> Ints:
    """The flat index (N,) of the unit cell of each of `places` (D, N); prod(shape) if outside."""
    cells, inside = np.zeros(places.shape[1], np.intp), np.ones(places.shape[1], bool)
    for row, size in zip(places, shape, strict=True):
        inside &= (row >= 0) & (row < size)
        cells = cells * size + row.clip(0, size).astype(np.intp)
    return np.where(inside, cells, np.prod(shape))


def tally(
    ifs: IFS,
    count: int,
    seed: int,
    shape: tuple[int, ...],
    place: Callable[[Floats], Floats],
    progress: Progress = SILENT,
) -> Floats:
    """Bin `count` samples. Returns (4, *shape): the sums of red, green, blue and 1 in each cell.

    `place` takes points (D, N) to grid coordinates, in which cells are unit cubes from 0.
    """
    return tally_batches(walk(ifs, _WALKERS, seed), count, shape, place, progress)


def tally_batches(
    batches: Iterator[Samples],
    count: int,
    shape: tuple[int, ...],
    place: Callable[[Floats], Floats],
    progress: Progress = SILENT,
) -> Floats:
    """`tally` for the first `count` samples of `batches`."""
    size = int(np.prod(shape))
    sums = np.zeros((4, size + 1), np.float32)
    cells: list[Ints] = []
    colours: list[Floats] = []
    done = held = 0
    while done < count:
        batch = next(batches)
        cells.append(cell_indices(place(batch.points[: count - done].T), shape))
        colours.append(batch.colours[: count - done].T)
        done, held = done + len(cells[-1]), held + len(cells[-1])
        if held >= max(_BATCH, size // 4) or done == count:
            indices = np.concatenate(cells)
            for total, values in zip(sums, (*np.concatenate(colours, axis=1), None), strict=True):
                total += np.bincount(indices, values, size + 1)
            cells, colours, held = [], [], 0
        progress(done / count)
    return sums[:, :size].reshape(4, *shape)


def measure_field(
    ifs: IFS, lattice: Lattice, count: int | None = None, progress: Progress = SILENT
) -> Grids:
    """The measure as a density on `lattice`, which may be 3D for a 2D system (at z = 0).

    Density is in proportion to mass, up to 1 at three times the typical voxel's. Each sample is
    shifted by a fixed random part of a voxel, which on average spreads it trilinearly, so thin
    parts glide between voxels instead of jumping.
    """
    if count is None:
        count = int(np.clip(6 * lattice.count, 2**20, 2**25))
    rng, origin = np.random.default_rng(1), np.array(lattice.origin)[:, None]

    def place(points: Floats) -> Floats:
        places = rng.random((len(origin), _WALKERS))[:, : points.shape[1]] - origin / lattice.voxel
        places[: len(points)] += points / lattice.voxel
        return places

    sums = tally(ifs, count, 0, lattice.shape, place, progress)
    for channel in sums:
        progress(1)
        blur(channel, share=0.1065)  # A Gaussian of half a voxel.
    mass = sums[3]
    colour = np.moveaxis(sums[:3] / np.maximum(mass, 1e-12), 0, -1)
    density = np.minimum(mass / np.float32(_CEILING * typical(mass)), 1)
    arrays = {"density": density, "color": np.ascontiguousarray(colour)}
    return {name: DenseGrid.on(lattice, values) for name, values in arrays.items()}

"""All orders of scattering in an isotropic medium, by one linear solve.

The mean radiance u is the direct light B and one more scattering of itself: u = B + K a u, for the
albedo a. Of what a voxel scatters, the share P escapes, and P is known from the sweeps. The rest
goes to other voxels, which is taken to be diffusion:

    σ (1 - a (1 - P)) u - a ∇·D∇u = σ B

This needs no boundary condition and no threshold, conserves energy, and is exact under an even sky,
where B = P. In thin vapour P nears 1 and D nears 0, which leaves single scattering.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg

from ...arrays import Bools, Floats
from ...grid.dense import DenseGrid
from ...grid.filters import maximum
from ...grid.sampling import resample
from ...jobs.progress import SILENT, Progress
from .sweeps import LENGTHS, ORDINATES, WEIGHTS, add_moment, gather, openings

_CLEAR = 1e-5  # Voxels of less extinction take no part.


@dataclass(frozen=True, eq=False)
class Diffuse:
    """All light but the lamps' beams: its `mean` radiance (3, X, Y, Z), and its `flux`
    (3, 3, X, Y, Z) as `gather` gives it. `escape` is P, and `outward` (3, X, Y, Z) the mean
    direction of escape."""

    mean: Floats
    flux: Floats
    escape: Floats
    outward: Floats

    def toward_eye(self, extinction: Floats, g: float) -> tuple[Floats, Floats]:
        """An RGB radiance and a grey vector (3, X, Y, Z) whose sum with the direction to the eye
        is the source function, mean + 3 g flux · ω. The colour is right for the `outward` one.

        A voxel's mean lies deeper than its surface, where the eye sees it. The step back along the
        flux was fitted to the limit of ever finer grids.
        """
        thickest = maximum(DenseGrid(1.0, np.zeros(3, int), extinction), 1).values
        flux = self.flux * (3 * (g - 0.42 * np.tanh(thickest / 1.3)))
        seen = np.maximum(self.mean + (flux * self.outward[:, None]).sum(axis=0), self.mean / 4)
        return seen * (self.mean.sum(axis=0) / (seen.sum(axis=0) + 1e-30)), flux.mean(axis=1)


def solve(
    grid: DenseGrid,
    albedo: tuple[float, ...],
    source: Floats,
    incoming: DenseGrid,
    progress: Progress = SILENT,
) -> Diffuse:
    """The diffuse light in a grid of extinction per voxel length. `source` (3, X, Y, Z) is σB for
    the lamps, to which glowing voxels may add their emission. `incoming` is from the probes."""
    extinction, shares = grid.values, np.clip(albedo, 0, 1).astype(np.float32)
    mean, outward = np.zeros((2, 3, *grid.shape), np.float32)
    escape, confined = np.zeros((2, *grid.shape), np.float32)
    flux = np.zeros((3, *mean.shape), np.float32)
    for index, opening in enumerate(openings(extinction)):
        progress(index / len(WEIGHTS) / 2)
        weight, radiance = float(WEIGHTS[index]), incoming.values[..., index, :]
        confined += weight * _confinement(opening)
        opening *= weight
        escape += opening
        if radiance.size > 3:
            radiance = resample(incoming.holding(radiance), grid.axes())
        opening /= float(LENGTHS[index])
        add_moment(outward, -ORDINATES[index], opening)
        arriving = np.multiply(np.moveaxis(radiance, 3, 0), opening, out=np.empty_like(mean))
        add_moment(flux, ORDINATES[index], arriving)
        mean += arriving * float(LENGTHS[index])
    found = _mean_radiance(extinction, shares, source + extinction * mean, escape, confined)
    progress(0.75)
    # One exact scattering of the solution gives its directions, and carries it across clear air.
    spread, spread_flux = gather(extinction, found * shares[:, None, None, None])
    return Diffuse(mean + spread, flux + spread_flux, escape, outward / (escape + 1e-3))


def _confinement(opening: Floats) -> Floats:
    """The share of a thick medium's diffusion that a path of this transmittance allows: near the
    regularised gamma function P(3, τ), the second moment of the free paths that end inside."""
    closed = np.maximum(1 - opening, 1e-5)
    return closed * np.square(np.square(closed))


def _mean_radiance(
    extinction: Floats, albedo: Floats, source: Floats, escape: Floats, confined: Floats
) -> Floats:
    """u (3, X, Y, Z), by conjugate gradients."""
    inside, found = extinction > _CLEAR, np.zeros_like(source)
    # Free paths from a thin fringe end in the thick vapour beside it.
    around, squares = (ndimage.uniform_filter(extinction**power, 5) for power in (1, 2))
    met = np.maximum(extinction, squares / (around + _CLEAR)) + _CLEAR
    exchange = _laplacian(confined * extinction / (3 * met**2), inside)
    own, kept = extinction[inside].astype(float), 1 - escape[inside].clip(1e-7, 1).astype(float)
    for share in set(albedo.tolist()):
        matrix = share * exchange + sparse.diags(own * (1 - share * kept))
        scale = matrix.diagonal() ** -0.5  # Jacobi's preconditioner, on both sides.
        matrix = (sparse.diags(scale) @ matrix @ sparse.diags(scale)).tocsr()
        for channel in np.flatnonzero(albedo == share):
            given = scale * source[channel][inside]
            found[channel][inside] = scale * cg(matrix, given, rtol=1e-3, maxiter=2000)[0]
    return found.clip(0, None)


def _laplacian(diffusivity: Floats, inside: Bools) -> sparse.csr_matrix:
    """-∇·D∇ among the voxels `inside`, with the harmonic mean of D on each face."""
    count, own = int(inside.sum()), diffusivity[inside].astype(float) + 1e-30
    number = np.full(np.add(inside.shape, 1), -1, np.int32)
    number[:-1, :-1, :-1][inside] = np.arange(count)
    beyond = [number[1:, :-1, :-1], number[:-1, 1:, :-1], number[:-1, :-1, 1:]]
    others = np.stack([each[inside] for each in beyond], axis=1)
    rows, columns = np.nonzero(others >= 0)[0], others[others >= 0]
    faces = 2 / (1 / own[rows] + 1 / own[columns])
    links = sparse.csr_matrix((faces, (rows, columns)), (count, count))
    totals = np.bincount(rows, faces, count) + np.bincount(columns, faces, count)
    return (sparse.diags(totals, dtype=float) - links - links.T).tocsr()

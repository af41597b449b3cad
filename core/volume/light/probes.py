"""The light that comes to a volume from all round: the sky, and what surfaces reflect or give.

A few probes trace paths along the same directions, so the result has no grain and does not flicker.
"""

import numpy as np
from scipy import ndimage

from ...arrays import Floats, Ints
from ...grid.dense import DenseGrid
from .levels import Voxels
from .rays import basis_around
from .scenery import Scenery, Veil, veiled
from .sources import Lamp, Sky, sky_directions
from .sweeps import LENGTHS, ORDINATES

_MOST_PROBES = 200  # In the box.
_BOUNCES = 4  # As in a new scene in Cycles.
_STRIDES = np.array([[0.8191725134], [0.6710436067], [0.5497004779]])  # Roberts' sequence.


def incoming(
    voxels: Voxels, sky: Sky, lamps: list[Lamp], scenery: Scenery, detail: float
) -> DenseGrid:
    """The radiance (X, Y, Z, 26, 3) that would come along each ordinate with no vapour. Each probe
    stands at the middle of the vapour in its cell. `detail` is the least length that matters."""
    grid, seen = voxels.grid, sky_directions() @ np.linalg.inv(voxels.metric).T
    blend = np.exp(20 * (ORDINATES.T / LENGTHS).T @ seen.T / np.linalg.norm(seen, axis=1))
    blend /= blend.sum(axis=1, keepdims=True)
    if (scenery.tree is None and not scenery.veils) or not grid.values.any():
        return grid.holding((blend @ sky.radiance)[None, None, None])
    step = int(np.ceil((grid.values.size / _MOST_PROBES) ** (1 / 3)))
    weight = np.minimum(grid.values / grid.values.max(), 0.01)
    cells = grid.holding(weight).coarser(step)
    is_used = cells.values > 1e-12
    sums = [grid.holding(weight * at).coarser(step).values for at in np.ix_(*grid.axes())]
    places = voxels.metric @ (np.array(sums)[:, is_used] / cells.values[is_used])
    own, found = Veil.of(grid, voxels.metric), np.zeros((*cells.shape, len(blend), 3), np.float32)
    found[is_used] = blend @ _radiance_at(places, sky, lamps, scenery, own, detail)
    return cells.holding(found[tuple(ndimage.distance_transform_edt(~is_used, None, False, True))])


def _radiance_at(
    probes: Floats, sky: Sky, lamps: list[Lamp], scenery: Scenery, own: Veil, voxel: float
) -> Floats:
    """The radiance (P, D, 3) that reaches probes (3, P) from the `sky_directions`, as if their
    `own` volume were not there. That only casts its shadow on the surfaces."""
    count = probes.shape[1]
    origins = probes.repeat(len(sky.radiance), axis=1)
    directions, found = np.tile(sky_directions().T, count), np.tile(sky.radiance, (count, 1))
    distance = np.full(len(found), np.inf)
    if scenery.tree is not None:
        distance, triangles = scenery.tree.cast(origins, directions, distance)
        hit = np.flatnonzero(triangles >= 0)
        places = origins[:, hit] + distance[hit] * directions[:, hit]
        paths = _Paths(sky, lamps, scenery, own, voxel)
        found[hit] = paths.leaving(places, directions[:, hit], triangles[hit], hit, _BOUNCES)
    if scenery.veils:  # What another volume hides, it replaces by the light that it receives.
        clear = veiled(scenery.veils, origins, directions, distance)[:, None]
        level = found.mean(axis=0)
        for lamp in lamps:
            level += lamp.seen_from(probes)[0].mean() * np.array(lamp.colour) / (4 * np.pi)
        found = clear * found + (1 - clear) * level
    return found.reshape(count, -1, 3)


class _Paths:
    """Path tracing among diffuse surfaces, with one shadow ray at each."""

    def __init__(
        self, sky: Sky, lamps: list[Lamp], scenery: Scenery, own: Veil, voxel: float
    ) -> None:
        assert scenery.tree is not None
        self.sky, self.lamps, self.scenery, self.tree = sky, lamps, scenery, scenery.tree
        self.veils, self.voxel = (own, *scenery.veils), voxel

    def leaving(
        self, places: Floats, arrival: Floats, triangles: Ints, numbers: Ints, bounces: int
    ) -> Floats:
        """The radiance (N, 3) that leaves the ends of rays. Each ray's number seeds its path."""
        normals = self.tree.normals(triangles)
        normals *= -np.sign((normals * arrival).sum(axis=0))
        places = places + 0.05 * self.voxel * normals
        choice, turn, height = (_STRIDES * (numbers + 7919 * bounces)) % 1
        first, second = basis_around(normals)
        aside = np.cos(2 * np.pi * turn) * first + np.sin(2 * np.pi * turn) * second
        onward = np.sqrt(height) * normals + np.sqrt(1 - height) * aside
        distance, met = self.tree.cast(places, onward, np.full(len(numbers), np.inf))
        received, hit = self.sky.along(onward), np.flatnonzero(met >= 0)
        received[hit] = 0
        if bounces > 1 and len(hit):
            ends = places[:, hit] + distance[hit] * onward[:, hit]
            received[hit] = self.leaving(ends, onward[:, hit], met[hit], numbers[hit], bounces - 1)
        if self.lamps:
            received += self._irradiance(places, normals, choice) / np.pi
        return self.scenery.emission[triangles] + self.scenery.albedo[triangles] * received

    def _irradiance(self, places: Floats, normals: Floats, choice: Floats) -> Floats:
        """From all lamps (N, 3), by one that is picked in proportion to its light."""
        shares = np.empty((len(self.lamps), len(choice)))
        for share, lamp in zip(shares, self.lamps, strict=True):
            falloff, toward, _ = lamp.seen_from(places, self.voxel)
            share[:] = falloff * (toward * normals).sum(axis=0).clip(0, None) * sum(lamp.colour)
        sums = shares.cumsum(axis=0)
        picks, found = (sums <= choice * sums[-1]).sum(axis=0), np.zeros((len(choice), 3))
        for number, lamp in enumerate(self.lamps):
            if len(own := np.flatnonzero(picks == number)):
                _, toward, distance = lamp.seen_from(places[:, own])
                ray = places[:, own], toward, distance
                is_clear = self.tree.cast(*ray, self.scenery.ignored_by(lamp))[1] < 0
                level = sums[-1, own] * is_clear * veiled(self.veils, *ray)
                found[own] = np.outer(level, lamp.colour) / sum(lamp.colour)
        return found

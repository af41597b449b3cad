"""Pictures of a volume by brute force. The eye is far away on -Y, and voxels are one unit wide."""

import numpy as np
from scipy import ndimage


def henyey_greenstein(g, cosine):
    """The phase function, of mean 1."""
    return (1 - g * g) / (1 + g * g - 2 * g * cosine) ** 1.5


def _extinction_at(extinction, points):
    return ndimage.map_coordinates(extinction, points, order=1, mode="grid-constant")


def _scattered(random, directions, g):
    u = random.random(directions.shape[1])
    cosine = (1 + g * g - ((1 - g * g) / (1 - g + 2 * g * u)) ** 2) / (2 * g) if g else 2 * u - 1
    aside = np.cross(directions, random.normal(size=directions.shape), axis=0)
    aside /= np.linalg.norm(aside, axis=0)
    return cosine * directions + np.sqrt((1 - cosine**2).clip(0, None)) * aside


def traced(extinction, g, place, is_far, count, albedo=1.0, block=4):
    """The radiance (X, Z) in blocks of pixels, by photons from a lamp of unit irradiance, at a
    distance of 1 if it is near. They move by delta tracking, and each collision is linked to the
    eye."""
    random, shape = np.random.default_rng(0), np.array(extinction.shape)[:, None]
    place, radius = np.array(place, float)[:, None], np.linalg.norm(shape) / 2
    if is_far:
        directions = np.tile(-place / np.linalg.norm(place), count)
        aside = np.cross(directions, random.normal(size=(3, count)), axis=0)
        aside *= radius * np.sqrt(random.random(count)) / np.linalg.norm(aside, axis=0)
        points, power = (shape - 1) / 2 + aside - radius * directions, np.pi * radius**2 / count
    else:
        directions = _scattered(random, np.tile([[0.0], [0], [1]], count), 0)
        points, power = np.tile(place, count), 4 * np.pi / count
    ahead = np.pad(extinction, [(0, 0), (1, 0), (0, 0)])
    depths = ahead.cumsum(axis=1) - ahead / 2
    picture, most = np.zeros(-(-shape[::2, 0] // block)), extinction.max()
    while points.shape[1]:
        points = points + directions * random.exponential(1 / most, points.shape[1])
        is_gone = ((points < -1) & (directions <= 0) | (points > shape) & (directions >= 0)).any(0)
        hit = random.random(len(is_gone)) * most < _extinction_at(extinction, points)
        seen = np.exp(-ndimage.map_coordinates(depths, points[:, hit] + [[0], [1], [0]], order=1))
        cells = ((points[::2, hit] + 0.5).clip(0, shape[::2] - 1) // block).astype(int)
        np.add.at(picture, tuple(cells), albedo * seen * henyey_greenstein(g, -directions[1, hit]))
        directions[:, hit] = _scattered(random, directions[:, hit], g)
        is_gone |= hit & (random.random(len(hit)) >= albedo)
        points, directions = points[:, ~is_gone], directions[:, ~is_gone]
    return picture * power / (4 * np.pi * block**2)


def shaded(extinction, grids, block=4):
    """The RGB radiance (X, Z, 3) in blocks of pixels, by marching through dense light grids."""
    x, y, z = extinction.shape
    points = np.array(np.meshgrid(range(x), np.arange(-0.875, y, 0.25), range(z), indexing="ij"))

    def read(name):
        if (grid := grids.get(name)) is None:
            return np.zeros_like(points)
        places = (points - grid.shift) / grid.voxel - grid.first[:, None, None, None]
        return np.array([_extinction_at(each, places) for each in np.moveaxis(grid.values, 3, 0)])

    direction = read("light_direction")
    g = np.linalg.norm(direction, axis=0) + 1e-12
    source = read("light") * np.maximum(1 - read("light_flux")[1], 0.1)
    source += read("light_direct") * henyey_greenstein(g, -direction[1] / g)
    depth = _extinction_at(extinction, points) / 4
    picture = (source * np.exp(depth - depth.cumsum(axis=1)) * -np.expm1(-depth)).sum(axis=2)
    picture = np.pad(picture, [(0, 0), (0, -x % block), (0, -z % block)])
    return np.moveaxis(picture.reshape(3, -1, block, -(-z // block), block).mean(axis=(2, 4)), 0, 2)

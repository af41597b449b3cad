"""Small smoking figures made of plain arrays, and measures of their grids."""

from dataclasses import fields

import numpy as np
from scipy.spatial import ConvexHull

from fractal_vapour.core.grid.lattice import Lattice
from fractal_vapour.core.grid.sparse import SparseGrid
from fractal_vapour.core.volume.flow.air import Air
from fractal_vapour.core.volume.flow.figure import Figure
from fractal_vapour.core.volume.flow.history import History
from fractal_vapour.core.volume.flow.lobes import Column
from fractal_vapour.core.volume.flow.obstacles import Obstacle
from fractal_vapour.core.volume.flow.poses import Poses
from fractal_vapour.core.volume.flow.smoke import Space
from fractal_vapour.core.volume.flow.stage import Flow

BACK = 200  # Frames of history before frame 0.
USUAL = {"wind": (0, 0, 0.5), "speed": 1, "turbulence": 1, "eddy_size": 1, "amount": 1, "rise": 0}
STAGE = {field.name for field in fields(Flow)} - {"space", "reach"}


def ball(**more):
    """A sphere of diameter 1."""
    rank = np.arange(300) + 0.5
    z, angle = 1 - rank / 150, rank * np.pi * (3 - 5**0.5)
    points = np.c_[np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z] / 2
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    made = {name: make(points, triangles) for name, make in more.items()}
    return Figure(points.astype(np.float32), triangles, **made)


def history(frame=0, fps=24, reach=1.0, loop=0, **settings):
    """Each setting is a value, or a function of the frame."""
    values = {**USUAL, **settings}.values()
    frames = range(-BACK, max(frame, loop) + 2)
    rows = np.array([np.hstack([v(f) if callable(v) else v for v in values]) for f in frames])
    return History.of(rows.astype(float), BACK, BACK + frame, fps, reach, loop)


def smoke(frame=0, resolution=32, source=None, path=None, seed=0, guide=None, **options):
    """The grids of a ball or of a `source`. `path` gives its place on a frame."""
    own = {n: options.pop(n) for n in STAGE if n in options}
    space = options.pop("space", Space(np.zeros(3), 1.0))
    air, poses = Air(history(frame, **options), seed, guide), Poses()
    if path is not None:
        frames = range(frame + 2 - len(air.history.clock), frame + 2)
        poses = Poses(np.array([np.c_[np.eye(3), path(f)] for f in frames]))
    if source is None:
        own.setdefault("figure", ball())
    flow = Flow(space, air, poses, reach=options.get("reach", 1.0), **own)
    return flow.apply(source or {}, Lattice((0.0,) * 3, space.length / resolution, (1, 1, 1)))


def cloud(grids):
    """The places (N, 3) and masses (N,) of the voxels that hold smoke."""
    grid = SparseGrid.of(grids["density"]).untiled()
    held = np.flatnonzero(grid.values)
    return grid.centres(held).T, grid.values.take(held).astype(np.float32) * grid.voxel**3


def mass(grids):
    return cloud(grids)[1].sum()


def centre(grids):
    places, masses = cloud(grids)
    return np.average(places, axis=0, weights=masses)


def read(grid, places):
    """The values of the voxels nearest to some places."""
    index = np.rint((places - grid.shift) / grid.voxel).astype(int) - grid.lattice.first
    return np.pad(grid.to_array(), [(0, 1)] * 3 + [(0, 0)] * len(grid.channels))[
        tuple(np.clip(index, -1, grid.lattice.shape).T)
    ]


def dense(*volumes):
    """The densities on one lattice that holds them all."""
    grids = [volume["density"] for volume in volumes]
    first = np.min([grid.lattice.first for grid in grids], axis=0)
    end = np.max([np.add(grid.lattice.first, grid.lattice.shape) for grid in grids], axis=0)
    shape = tuple((end - first).tolist())
    return [g.to_array(Lattice(tuple(first * g.voxel), g.voxel, shape)) for g in grids]


def difference(one, other):
    """The L1 distance, as a share of the first's mass."""
    a, b = dense(one, other)
    return abs(a - b).sum() / a.sum()


def sheet(corner, one, other):
    """An obstacle of no thickness: the parallelogram with these two sides."""
    corners = np.add(corner, np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ [one, other])
    return Obstacle(corners.astype(np.float32), np.array([[0, 1, 2], [0, 2, 3]]))


def globe(centre, radius):
    """A round obstacle. Its `centre` is a place, or a place (F, 3) for each row of a history."""
    shape = ball()
    tracks = (shape.vertices * 2 * radius + np.reshape(centre, (-1, 1, 3))).astype(np.float32)
    poses = Poses(vertices=tracks) if len(tracks) > 1 else Poses()
    return Obstacle(tracks[0], shape.triangles, poses)


def share(grids, chosen):
    """The share of the mass at the places (N, 3) that a function chooses."""
    places, masses = cloud(grids)
    return masses[chosen(places)].sum() / masses.sum()


COLUMN = {"column": Column(1.0), "threads": 0, "body": 0, "rise": 1.2, "reach": 2.0}
COLUMN |= {"wind": (0, 0, 0), "resolution": 14}
FIRE = {"fire": 1.0, "threads": 0, "body": 0, "wind": (0, 0, 0), "resolution": 24}

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from fractal_vapour.core import Lattice, Shape, voxelise
from fractal_vapour.core.grid.voxels.inside import connected_parts
from fractal_vapour.core.shapes import join

GRID = Lattice.around([-2] * 3, [2] * 3, 56)
PLACES = GRID.to_space(np.moveaxis(np.indices(GRID.shape), 0, -1))


def convex(points):
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles] - points.mean(axis=0)) < 0
    triangles[inward] = triangles[inward, ::-1]
    return Shape(points, triangles)


def sphere(radius=1.0, centre=(0, 0, 0)):
    points = np.random.default_rng(0).normal(size=(3000, 3))
    return convex(points / np.linalg.norm(points, axis=1, keepdims=True) * radius + centre)


def cube(half=1.0, centre=(0, 0, 0)):
    return convex((np.indices((2, 2, 2)).reshape(3, -1).T * 2.0 - 1) * half + centre)


def gap(radius=1.0, centre=(0, 0, 0)):
    """The signed distance to a sphere, in voxels."""
    return (np.linalg.norm(PLACES - centre, axis=-1) - radius) / GRID.voxel


def flipped(shape, which=slice(None)):
    triangles = shape.triangles.copy()
    triangles[which] = triangles[which, ::-1]
    return Shape(shape.vertices, triangles)


def unwelded(shape):
    return Shape(
        shape.vertices[shape.triangles.ravel()], np.arange(shape.triangles.size).reshape(-1, 3)
    )


def holed(shape):
    return Shape(
        shape.vertices, shape.triangles[shape.vertices[shape.triangles][..., 2].max(axis=1) < 0.93]
    )


ASIDE = (0.8, 0.1, 0)
SOLIDS = {
    "closed": (sphere(), gap()),
    "inside out": (flipped(sphere()), gap()),
    "unwelded": (unwelded(sphere()), gap()),
    "mixed normals": (flipped(sphere(), slice(None, None, 3)), gap()),
    "intersecting": (join([sphere(), sphere(1, ASIDE)]), np.minimum(gap(), gap(1, ASIDE))),
    "one part mirrored": (
        join([sphere(), flipped(sphere(1, ASIDE))]),
        np.minimum(gap(), gap(1, ASIDE)),
    ),
    "doubled": (join([sphere(), sphere()]), gap()),
    "cavity": (join([sphere(1.5), flipped(sphere(0.8))]), np.maximum(gap(1.5), -gap(0.8))),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_solids_are_right_to_a_voxel_and_unbiased(name):
    shape, signed = SOLIDS[name]
    mask = voxelise(shape, GRID)
    assert mask[signed < -1].all() and not mask[signed > 1].any()
    assert mask.sum() == pytest.approx((signed < 0).sum(), rel=0.015)


def test_a_hole_does_not_drain_a_solid():
    mask = voxelise(holed(sphere()), GRID)
    assert mask[(gap() < -0.7) & (PLACES[..., 2] < 0.8)].all() and not mask[gap() > 1].any()


def test_a_shell_is_thin_and_whole():
    mask = voxelise(sphere(1.5), GRID, solid=False)
    assert abs(gap(1.5)[mask]).max() < 1.1
    assert ndimage.binary_dilation(mask, np.ones((3, 3, 3)))[abs(gap(1.5)) < 0.5].all()


@pytest.mark.parametrize("solid", [True, False])
def test_sheets_wires_and_specks_survive(solid):
    turn = Rotation.from_rotvec([0.3, 0.5, 0.1]).as_matrix()
    sheet = Shape(
        np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0.0]]) @ turn,
        np.array([[0, 1, 2], [0, 2, 3]]),
    )
    line = np.array([[-1.8, 1.71, -1.5], [1.7, 1.73, 1.4]])
    rope = convex(np.concatenate([line + 1e-4 * step for step in np.eye(3)]))
    wire = Shape(line * [1, -1, 1], edges=np.array([[0, 1]]))
    mask = voxelise(join([sheet, rope, wire, cube(1e-3, (1.9, 0, 1.9))]), GRID, solid)
    along = np.linspace(*line, 50)
    on_sheet = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * [1, 1, 0] @ turn
    wanted = GRID.to_index(np.concatenate([on_sheet, along, along * [1, -1, 1], [[1.9, 0, 1.9]]]))
    assert ndimage.distance_transform_edt(~mask)[tuple(wanted.round().astype(int).T)].max() < 2
    assert mask.sum() < 1.3 * 4 / GRID.voxel**2 + 200


@pytest.mark.parametrize("solid", [True, False])
def test_a_box_moving_a_tenth_of_a_voxel_changes_evenly(solid):
    masks = [voxelise(cube(1, (0.1 * step * GRID.voxel, 0, 0)), GRID, solid) for step in range(21)]
    changes = [(a ^ b).sum() for a, b in zip(masks, masks[1:], strict=False)]
    assert max(changes) < 1.5 * np.median(changes)
    for step, mask in enumerate(masks):
        assert PLACES[mask].mean(axis=0) / GRID.voxel == pytest.approx((0.1 * step, 0, 0), abs=0.2)


def test_faces_through_voxel_centres_neither_leak_nor_double():
    grid = Lattice((-8.0,) * 3, 1.0, (17, 17, 17))
    mask = voxelise(cube(4), grid)
    assert mask[5:12, 5:12, 5:12].all() and mask.sum() == mask[4:13, 4:13, 4:13].sum()


def test_flat_lattices_take_the_silhouette_or_its_outline():
    flat = Lattice.around([-2, -2], [2, 2], 56)
    signed = gap(1.5)[:, :, GRID.shape[2] // 2 - 1]
    disc, ring = (voxelise(sphere(1.5), flat, solid) for solid in (True, False))
    assert disc[signed < -0.3].all() and not disc[signed > 0.3].any()
    assert abs(signed[ring]).max() < 1.3 and ndimage.label(~ring)[1] == 2


def test_parts_are_those_of_the_welded_mesh():
    """Three separate tetrahedra, each of whose triangles has vertices of its own."""
    corners = np.r_[np.eye(3), [np.zeros(3)]] + np.arange(3)[:, None, None] * 5
    points = corners[:, [0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3]].reshape(-1, 3)
    found = connected_parts(points.T, np.arange(36).reshape(-1, 3)).reshape(3, 4)
    assert (found == found[:, :1]).all() and len(set(found[:, 0])) == 3

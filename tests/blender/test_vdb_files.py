"""Our files against those that OpenVDB itself makes of the same grids."""

from dataclasses import replace

import numpy as np
import pytest

from fractal_vapour.core.grid import vdb
from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.grid.sparse import SparseGrid
from fractal_vapour.scene.blender import openvdb


def patchy(shape, seed):
    """Values over many magnitudes, with gaps, and an even slab that becomes tiles."""
    random = np.random.default_rng(seed)
    values = random.normal(size=shape) * 10.0 ** random.uniform(-9, 3, shape)
    values *= random.random(shape) < random.choice([0.001, 0.3, 1])
    values[::2, :20] = 0.75
    values[1::3] = 0
    return values.astype(np.float32)


def scattered(width, seed):
    """Leaves and tiles in many nodes, on both sides of the origin."""
    places = np.unique(np.random.default_rng(seed).integers(-3, 3, (60, 3)) ** 3 * 160, axis=0)
    values = patchy((len(places) - 5, 8, 8, 8, *width), seed)
    return SparseGrid(0.02, places[5:], values, places[:5])


def halved(grid):
    return replace(grid, values=grid.values.astype(np.float16))


GRIDS = {
    "dense": DenseGrid(0.5, np.array([-13, 5, 4090]), patchy((1, 45, 31, 18), 0)[0], shift=0.25),
    "vectors": DenseGrid(0.5, np.array([120, -9, 0]), patchy((1, 37, 24, 29, 3), 1)[0]),
    "flat": DenseGrid(0.1, np.array([-3, -3, 0]), patchy((1, 50, 40, 1), 2)[0]),
    "leaves": scattered((), 3),
    "leaves of halves": halved(scattered((), 4)),
    "leaves of vectors": scattered((3,), 5),
    "tiny": DenseGrid(1e-7, np.zeros(3, int), patchy((1, 30, 8, 8), 6)[0], shift=5e-8),
    "zeros": DenseGrid(1.0, np.zeros(3, int), np.zeros((3, 3, 3), np.float32)),
    "no leaves": SparseGrid(1.0, np.empty((0, 3), int), np.empty((0, 8, 8, 8), np.float32)),
}


def boxes(grid):
    """The first index and the values of each box of voxels that the grid stores."""
    if isinstance(grid, DenseGrid):
        return [(grid.first, grid.values)]
    ones = np.ones(grid.values.shape[1:], np.float32)
    leaves = zip(grid.origins, grid.values.astype(np.float32), strict=True)
    return [*leaves, *((origin, ones) for origin in grid.tiles)]


def by_openvdb(grid, path):
    binding = openvdb.binding()
    made = binding.Vec3SGrid() if grid.channels else binding.FloatGrid()
    made.name, made.saveFloatAsHalf = "other", True
    for origin, block in boxes(grid):
        made.copyFromArray(block, tuple((origin + vdb.ORIGIN).tolist()))
    binding.write(str(path), [made])
    return binding.read(str(path), "other")


@pytest.mark.parametrize("name", GRIDS)
def test_openvdb_reads_what_it_would_have_written(name, tmp_path):
    grid, path = GRIDS[name], tmp_path / "ours.vdb"
    density = replace(GRIDS["flat"], voxel=grid.voxel)
    vdb.write(path, {"other": grid, "density": density}, "key")
    (first, ours), facts = openvdb.binding().readAll(str(path))
    theirs = by_openvdb(grid, tmp_path / "theirs.vdb")

    assert facts == {"fractal_vapour_fingerprint": "key", "fractal_vapour_format": 2}
    assert vdb.fingerprint_of(path) == "key" and vdb.is_ours(path)
    assert (first.name, first["class"], ours.name) == ("density", "fog volume", "other")
    for fact in ("file_voxel_count", "file_bbox_min", "file_bbox_max", "is_saved_as_half_float"):
        assert ours[fact] == theirs[fact], fact
    assert ours.activeVoxelCount() == theirs.activeVoxelCount()
    assert ours.evalActiveVoxelBoundingBox() == theirs.evalActiveVoxelBoundingBox()
    assert ours.activeLeafVoxelCount() == theirs.activeLeafVoxelCount()
    for first, block in boxes(grid):
        origin = first - 8 + vdb.ORIGIN
        found = np.zeros((2, *np.add(block.shape[:3], 16), *grid.channels), np.float32)
        ours.copyToArray(found[0], tuple(origin.tolist()))
        theirs.copyToArray(found[1], tuple(origin.tolist()))
        assert np.array_equal(*found)
    place = np.multiply(ours.transform.indexToWorld((1, 2, -3)), vdb.unit_of(grid.voxel))
    assert place == pytest.approx(
        np.subtract((1, 2, -3), vdb.ORIGIN) * grid.voxel + grid.shift, rel=1e-12
    )
    assert ours.transform.worldToIndex(ours.transform.indexToWorld((1, 2, -3))) == pytest.approx(
        (1, 2, -3)
    )


def test_a_file_that_is_cut_short_has_no_fingerprint(tmp_path):
    path = tmp_path / "ours.vdb"
    vdb.write(path, {"density": GRIDS["leaves"], "light": GRIDS["vectors"]}, "key")
    whole = path.read_bytes()
    for size in (10, 100, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:size])
        assert vdb.fingerprint_of(path) is None


def test_every_half_float_and_every_tie_is_rounded_as_numpy_does(tmp_path):
    halves = np.arange(1, 0x7C00, dtype=np.uint16).view(np.float16).astype(np.float32)
    ties = (halves + np.r_[np.float32(0), halves[:-1]]) / 2
    values = np.r_[halves, ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf), 1e-12]
    values = np.resize(values.astype(np.float32), (64, 64, 32))
    vdb.write(tmp_path / "all.vdb", {"density": DenseGrid(1.0, np.zeros(3, int), values)}, "")
    assert np.array_equal(openvdb.read(tmp_path / "all.vdb")["density"].values, values.astype("f2"))

"""A watched build: rough volumes first, and at last the one that a script gets."""

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import centroid, mass, on_grid, pair, voxels

from fractal_vapour import api
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.blender.steps import finish
from fractal_vapour.scene.model import outputs
from fractal_vapour.scene.vapour import converging, preview


@pytest.fixture(autouse=True)
def no_files_or_workers_of_other_tests():
    def clear():
        preview.unregister()
        for file in files.temporary_folder().parent.rglob("*.vdb"):
            file.unlink()

    clear()
    yield
    clear()


def test_stopping_keeps_the_first_picture_and_a_second_press_finishes_it():
    root = pair(96)
    steps = preview.watched_steps(root)
    while (volume := outputs.find(root, "VOLUME")) is None:
        next(steps)
    steps.close()
    assert volume.fractal_vapour.vapour.is_preview
    rough = mass(volume), centroid(volume), voxels(volume)[2]

    assert finish(preview.watched_steps(root)) == volume
    assert not volume.fractal_vapour.vapour.is_preview and voxels(volume)[2] < 0.7 * rough[2]
    assert mass(volume) == pytest.approx(rough[0], rel=0.1)
    assert centroid(volume) == pytest.approx(rough[1], abs=0.05)


def test_the_worker_writes_the_volume_that_a_script_gets():
    root = pair(48)
    volume = finish(preview.watched_steps(root))
    watched = on_grid(volume)
    files.path_of(volume.data).unlink()
    assert watched.any() and np.array_equal(on_grid(api.build_volume(root)), watched)


def test_reading_a_large_file_ahead_leaves_no_volume_behind(monkeypatch):
    monkeypatch.setattr(converging, "_SMALL_FILE", 0)
    steps = preview.watched_steps(pair(48))
    assert max(len(bpy.data.volumes) for _ in steps) == 1
    assert [data.grids.keys()[:2] for data in bpy.data.volumes] == [["density", "light"]]

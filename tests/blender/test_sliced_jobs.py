"""Geometry, terrain and exports as a button runs them: in slices, with a worker at the work."""

import bpy
import numpy as np
import pytest
from blender.baked_scenes import ball, points_shown, stage

from fractal_vapour import api
from fractal_vapour.core.geometry import pictures
from fractal_vapour.core.jobs import tasks
from fractal_vapour.scene.blender.steps import advance


def sponge():
    stage(24, 3)
    return api.add_system(preset="MENGER_SPONGE")


def contents(paths):
    return [np.frombuffer(path.read_bytes(), np.uint8) for path in paths]


def pixels(images):
    return [np.array(image.pixels) for image in images.values()]


def points(output):
    return [points_shown(output)]


# By job: its model, its arguments from a folder, and the arrays of its result.
JOBS = {
    "build_geometry": (sponge, lambda _: {"pixels": 4}, points),
    "build_ray_images": (sponge, lambda _: {}, pixels),
    "build_solid": (sponge, lambda _: {"size": 8, "depth": 1}, points),
    "build_terrain": (lambda: api.add_terrain(resolution=8), lambda _: {}, points),
    "export_flipbook": (
        lambda: ball(last=2),
        lambda folder: {"path": folder / "a.png", "frames": None, "size": 16, "motion": True},
        contents,
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_a_worker_gives_what_a_script_gets(name, tmp_path, monkeypatch):
    (make, arguments, arrays), job = JOBS[name], getattr(api, name)
    root, answers, result = make(), [], tasks.Answer.result
    if name == "build_terrain":
        root.fractal_vapour.terrain.image_resolution = 8
    # The pool repeats a failed task by itself, so only a delivered answer shows a worker's success.
    monkeypatch.setattr(tasks.Answer, "result", lambda own: answers.append(own) or result(own))
    steps = job.steps(root, **arguments(tmp_path))
    while isinstance(made := advance(steps, 0.01), float):
        pass
    assert any(answer.value is not None for answer in answers)
    sliced = arrays(made)
    for ours, theirs in zip(sliced, arrays(job(root, **arguments(tmp_path))), strict=True):
        assert ours.size and np.array_equal(ours, theirs)


def test_bands_of_rays_make_one_picture(monkeypatch):
    root = sponge()
    # Off the sponge's diagonal, where a ray meets two pieces at once and either may win.
    camera = bpy.context.scene.camera
    camera.data.type, camera.location = "PERSP", (0.137, 0.061, 3)
    whole = pixels(api.build_ray_images(root))
    monkeypatch.setattr(pictures, "_BAND", 24 * 5)
    assert np.allclose(pixels(api.build_ray_images(root)), whole, atol=1e-5)
    assert 0 < whole[2][::4].mean() < 1

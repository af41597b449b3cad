"""Resampling and six-way light against closed forms, and the scripts for Slurm."""

import subprocess

import numpy as np
import pytest
from scipy import integrate

from fractal_vapour.core.errors import InputError
from fractal_vapour.core.export import slurm
from fractal_vapour.core.export.flipbook import VIEWS, Camera, light_cell, optical_flow
from fractal_vapour.core.export.sheet import layout
from fractal_vapour.core.export.sixway import six_way
from fractal_vapour.core.export.space import Box, sampled, sampled_in
from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.volume.light.medium import Medium


def grid(values, voxel=0.1, first=(0, 0, 0), shift=0.0):
    return DenseGrid(voxel, np.array(first), np.float32(values), shift)


def puff(centre, radius=3.0, count=24):
    offsets = np.moveaxis(np.indices((count,) * 3), 0, -1) - centre
    return np.exp(-(offsets**2).sum(axis=-1) / radius**2)


def centre_of(alpha):
    return np.tensordot(np.indices(alpha.shape), alpha, 2) / alpha.sum()


def test_layouts_are_full_and_near_square():
    assert [layout(n, 256, 256) for n in (1, 7, 32, 48, 64)] == [
        (1, 1),
        (3, 3),
        (8, 4),
        (8, 6),
        (8, 8),
    ]
    with pytest.raises(InputError, match="at most 16,384"):
        layout(300, 1024, 1024)


def test_sampling_is_exact_for_a_slope_and_keeps_colours():
    x, y, z = np.indices((20, 20, 20)) * 0.1 + 0.03
    slope = grid(x + 2 * y - z, shift=0.03)
    box = Box(np.array([0.5, 0.6, 0.7]), np.array([0.037, 0.2, 0.1]), np.array([9, 3, 4]))
    places = box.low + box.steps * (np.moveaxis(np.indices(box.counts), 0, -1) + 0.5)
    assert np.allclose(sampled(slope, box), places @ [1, 2, -1], atol=1e-5)
    density = puff(12) > 0.3
    grids = {"density": grid(density), "color": grid(density[..., None] * [1, 0.5, 0.2])}
    coarse = Box.of(grids["density"]).divided(np.full(3, 7))
    seen = sampled(grids["density"], coarse) > 1e-3
    assert np.allclose(sampled_in(grids, "color", coarse)[seen], [1, 0.5, 0.2], atol=1e-4)


@pytest.mark.parametrize("shadow", [1.0, 0.3])
def test_the_light_in_a_uniform_block(shadow):
    sigma, steps = 1.5, np.array([0.1, 0.02, 0.05])
    lit = six_way(np.full((12, 30, 20), sigma, np.float32), steps, shadow)
    depth, alpha = 1.2 * sigma, 1 - np.exp(-1.2 * sigma)
    y, x = (np.indices((30, 20)) + 0.5) * steps[1:, None, None]
    right, top, left, bottom = (alpha * np.exp(-shadow * sigma * d) for d in (1 - x, y, x, 0.6 - y))
    back = integrate.quad(lambda s: np.exp(-s - shadow * (depth - s)), 0, depth)[0]
    front = integrate.quad(lambda s: np.exp(-s - shadow * s), 0, depth)[0]
    assert np.allclose(lit.alpha, alpha, atol=1e-5)
    for found, wanted in zip(lit.lights, (right, top, back, left, bottom, front), strict=True):
        assert np.allclose(found, wanted, atol=1e-3)


# Where a puff toward +X, +Y and +Z shows in each of Blender's views: to the right, and up.
SEEN = {
    "FRONT": (2, 6),
    "BACK": (-2, 6),
    "RIGHT": (4, 6),
    "LEFT": (-4, 6),
    "TOP": (2, 4),
    "BOTTOM": (2, -4),
}


@pytest.mark.parametrize("view", VIEWS)
def test_a_view_places_a_puff_and_its_velocity(view):
    grids = {"density": grid(puff(11.5 + np.array([2, 4, 6]), 2))}
    grids["velocity"] = grid(np.ones((9, 9, 9, 1)) * [0.2, 0.4, 0.6], 0.4, (-1, -1, -1))
    camera = Camera(VIEWS[view], Box.of(grids["density"]), np.full(3, 2.0), 48)
    cell = light_cell(grids, camera, Medium(5.0), 0.3, ("velocity",))
    down, right = (centre_of(cell.positive[..., 3]) - 23.5) / 48
    wanted = np.array(SEEN[view]) * 0.2 / camera.width
    assert np.allclose([right, -down], wanted, atol=2e-3)
    assert np.allclose(cell.velocity[cell.positive[..., 3] > 0.1], wanted, atol=1e-4)


def test_optical_flow_follows_a_moving_puff():
    camera = Camera(VIEWS["FRONT"], Box.of(grid(puff(0))), np.ones(3), 96)
    first, second = (
        light_cell({"density": grid(puff(centre))}, camera, Medium(3.0), 0)
        for centre in ((11, 12, 11), (12, 12, 11.5))
    )
    moves = optical_flow((first.positive, second.positive))[first.positive[..., 3] > 0.2]
    assert np.allclose(np.median(moves, axis=0) * camera.width, [0.1, 0.05], atol=0.01)


def test_a_job_passes_any_text_through_the_shell_unchanged():
    words = ["a 'b' \"c\"", "$(false) `x` \\ %j", "line\nEND\n#SBATCH -x", "-n"]
    job = slurm.BatchJob("bake", [["false"], ["printf", "%s\\0", *words]])
    run = {"capture_output": True, "text": True, "env": {"SLURM_ARRAY_TASK_ID": "1"}}
    assert subprocess.run(["/bin/sh"], input=job.script(), **run).stdout.split("\0")[:-1] == words
    assert [list(run) for run in slurm.chunks(range(1, 10, 2), 2)] == [[1, 3], [5, 7], [9]]
    assert len(slurm.chunks(range(50_000), 1)) == 1000


# What the manuals of sbatch and scancel say of --parsable and --clusters, which work only with a
# database daemon. Of several clusters sbatch takes any one, and numbers count on each by itself.
SBATCH = """#!/bin/sh
for word; do case $word in --clusters=*) names=${word#*=} ;; *=vapour-render) exit 1 ;; esac; done
echo "$names" >> sent
echo "$(grep -c . sent);${names#*,}"
"""


def test_jobs_stay_on_one_cluster_and_are_cancelled_there(tmp_path):
    for name, text in {"sbatch": SBATCH, "scancel": '#!/bin/sh\necho "$@" > cancelled\n'}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    jobs = [slurm.BatchJob(name, [["true"]]) for name in ("bake", "save", "render")]
    script = slurm.submission(jobs, "logs", ["--clusters=near,far"])
    place = {"cwd": tmp_path, "env": {"PATH": f"{tmp_path}:/usr/bin:/bin"}}
    assert subprocess.run(["/bin/sh"], input=script, text=True, **place).returncode == 1
    assert (tmp_path / "sent").read_text().split() == ["near,far", "far"]
    assert (tmp_path / "cancelled").read_text() == "--clusters=far 1 2\n"

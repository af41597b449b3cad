"""The level-6 sponge, deep zooms, and the paper's table 1."""

import sys
import tempfile
import time
from pathlib import Path

import bpy
import numpy as np
from harness import best_time, empty_scene, peak_gigabytes, row

from fractal_vapour import api, core
from fractal_vapour.core.geometry.rays import Caster
from fractal_vapour.core.steps import finish

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples"))
import studio  # noqa: E402


def deep_sponge() -> None:
    studio.start((0.5, 0.5, 0.5))
    root = api.add_system(preset="MENGER_SPONGE")
    studio.camera((2.3, -1.8, 1.7), (0.5, 0.5, 0.5))
    studio.sun((1, -2, 3))
    bpy.context.scene.cycles.use_denoising = False
    built = best_time(lambda: api.build_geometry(root, depth=6), 1)
    with tempfile.TemporaryDirectory() as folder:
        rendered = best_time(lambda: studio.render(Path(folder, "a.png"), (500, 500), 8), 1)
    settings, peak = root.fractal_vapour.geometry, peak_gigabytes()
    row(
        f"Level-6 sponge, {settings.pieces:,.0f} cubes, in Cycles at 500 by 500 and 8 samples",
        f"built in {built:.2f} s, rendered in {rendered:.0f} s, peak {peak:.2f} GB",
        "under 4 GB",
        peak < 4 and settings.pieces == 20**6,
    )


def zoom(preset: str, by_lens: bool) -> None:
    """From a view that just holds the fractal to one 10,000 times closer, amid its surface."""
    empty_scene()
    root, points = api.add_system(preset=preset), core.sample(core.presets[preset], 5000)
    bpy.context.view_layer.update()
    world = np.array(root.matrix_world)
    points = points @ world[:3, : points.shape[1]].T + world[:3, 3]
    centre, back = (points.min(axis=0) + points.max(axis=0)) / 2, np.array([0.36, -0.8, 0.48])
    right = np.cross((0, 0, 1), back) / np.hypot(*back[:2])
    sideways = np.abs((points - centre) @ np.array([right, np.cross(back, right)]).T).max(axis=1)
    distance = (sideways * 50 / 18 + (points - centre) @ back).max()  # a 50 mm lens, 36 mm film
    # A point on the face that looks at the camera, well away from the outline.
    middle = points[np.linalg.norm(np.cross(points - centre, back), axis=1).argsort()[:250]]
    target = middle[(middle @ back).argmax()]
    root.location = -target
    render = bpy.context.scene.render
    views = [(centre - target, distance, 50)]
    views.append((np.zeros(3), *((distance, 50e4) if by_lens else (distance / 1e4, 50))))
    counts, seconds, covered = [], [], []
    for aim, away, lens in views:
        studio.camera(aim + away * back, aim, lens).data.clip_start = max(away / 100, 1e-6)
        render.resolution_x = render.resolution_y = 50
        covered.append(np.mean(api.build_ray_images(root)["mask"].pixels[:][::4]))
        render.resolution_x = render.resolution_y = 500
        start = time.perf_counter()
        api.build_geometry(root, pixels=4, budget=2_000_000)
        seconds.append(time.perf_counter() - start)
        counts.append(root.fractal_vapour.geometry.pieces)
    row(
        f"Camera mode on {preset}, 500 by 500, 4 pixels, 10,000 times larger by "
        + ("the lens" if by_lens else "moving in"),
        f"{counts[1]:,.0f} pieces in {seconds[1]:.1f} s, covering {covered[1]:.0%} of the picture; "
        f"whole view {counts[0]:,.0f} in {seconds[0]:.1f} s, covering {covered[0]:.0%}: "
        f"{counts[1] / counts[0]:.2f}x, or {counts[1] / counts[0] * covered[0] / covered[1]:.2f}x "
        "for each pixel covered",
        "at most 3x",
        counts[1] <= 3 * counts[0],
    )


def table_one() -> None:
    preset = core.presets["TREE"]
    tree = core.IFS(preset.matrices, preset.shifts)
    coarse = core.bound(tree, "TRUNCATED_CUBE")
    hull = core.refine(tree, coarse)
    centre, size = hull.vertices.mean(axis=0), np.ptp(hull.vertices, axis=0).max()
    across, up = np.meshgrid(*[np.linspace(-0.6, 0.6, 500) * size] * 2)
    eye = centre + size * np.array([0, -2.5, 0])
    directions = centre + np.c_[across.ravel(), np.zeros(up.size), up.ravel()] - eye
    casters = {b: Caster(tree, bound=b, depth=10, hull=hull) for b in ("HULL", "RICE", "HART")}
    times, found = dict.fromkeys(casters, np.inf), {}
    for bound in 2 * list(casters):  # in turns, so that a busy moment cannot fall on one alone
        start = time.perf_counter()
        found[bound] = finish(casters[bound].steps(eye, directions, 0, 0))
        times[bound] = min(times[bound], time.perf_counter() - start)
    for bound, hits in found.items():
        if bound == "HULL":
            setup = (
                f"bound {best_time(lambda: core.bound(tree, 'TRUNCATED_CUBE')) * 1e3:.0f} ms, "
                f"refine {best_time(lambda: core.refine(tree, coarse)) * 1e3:.0f} ms"
            )
        else:
            setup = f"bound {best_time(lambda b=bound: core.bounding_sphere(tree, b)) * 1e3:.1f} ms"
        seconds, baseline = times[bound], times["HULL"]
        row(
            f"Table 1: 500 by 500 rays at a tree of depth 10, bound {bound}",
            f"{setup}, rays {seconds:.1f} s ({seconds / baseline:.2f}x the hull's), "
            f"{hits.tests / 1e6:.1f} million tests, {np.isfinite(hits.distances).sum():,} hits",
        )


if __name__ == "__main__":
    deep_sponge()  # first, so that the peak memory is its own
    for preset in ("MENGER_SPONGE", "SIERPINSKI_GASKET", "FERN", "TREE", "SIERPINSKI_TETRAHEDRON"):
        for by_lens in (False, True):
            zoom(preset, by_lens)
    table_one()

"""The level-6 sponge, deep zooms, and the paper's table 1."""

import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import bpy
import numpy as np
from harness import empty_scene, median_times, peak_gigabytes, ratio_text, row, seconds

from fractal_vapour import api, core
from fractal_vapour.core.geometry.rays import Caster

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples"))
import studio  # noqa: E402


def deep_sponge() -> None:
    studio.start((0.5, 0.5, 0.5))
    root = api.add_system(preset="MENGER_SPONGE")
    studio.camera((2.3, -1.8, 1.7), (0.5, 0.5, 0.5))
    studio.sun((1, -2, 3))
    bpy.context.scene.cycles.use_denoising = False
    built = seconds(lambda: api.build_geometry(root, depth=6))
    with tempfile.TemporaryDirectory() as folder:
        rendered = seconds(lambda: studio.render(Path(folder, "a.png"), (500, 500), 8))
    settings, peak = root.fractal_vapour.geometry, peak_gigabytes()
    row(
        f"Level-6 sponge, {settings.pieces:,.0f} cubes, in Cycles at 500 by 500 and 8 samples",
        f"built in {built:.2f} s, rendered in {rendered:.0f} s, peak {peak:.2f} GB",
        "under 4 GB",
        peak < 4 and settings.pieces == 20**6,
    )


def zoom(preset: str, by_lens: bool) -> tuple[float, float]:
    """From a view that just holds the fractal to one 10,000 times closer, amid its surface:
    the growth of the pieces, and of the share of the picture covered."""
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
    counts, covered = [], []
    for aim, away, lens in views:
        studio.camera(aim + away * back, aim, lens).data.clip_start = max(away / 100, 1e-6)
        render.resolution_x = render.resolution_y = 50
        covered.append(np.mean(api.build_ray_images(root)["mask"].pixels[:][::4]))
        render.resolution_x = render.resolution_y = 500
        api.build_geometry(root, pixels=4, budget=2_000_000)
        counts.append(root.fractal_vapour.geometry.pieces)
    return counts[1] / counts[0], covered[1] / covered[0]


def zooms() -> None:
    presets = ("MENGER_SPONGE", "SIERPINSKI_GASKET", "FERN", "TREE", "SIERPINSKI_TETRAHEDRON")
    found = [(*zoom(preset, by_lens), preset) for preset in presets for by_lens in (False, True)]
    worst, covered, name = max(found)
    row(
        "Pieces in camera mode at 10,000 times the size against the whole view, on five presets, "
        "by moving in and by the lens",
        f"geometric mean {geometric_mean(each[0] for each in found):.1f}, worst {worst:.1f} "
        f"({name.replace('_', ' ').title()}, which then covers {covered:.1f} times the pixels)",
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
    hull_time, *times = median_times(
        *(lambda c=caster: c.cast(eye, directions, 0, 0) for caster in casters.values())
    )
    for name, spent in zip(("Rice", "Hart"), times, strict=True):
        what = f"500 by 500 rays at a tree of depth 10: {name}'s spheres against hulls"
        row(what, ratio_text(spent, hull_time))


if __name__ == "__main__":
    deep_sponge()  # first, so that the peak memory is its own
    zooms()
    table_one()

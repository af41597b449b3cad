"""A horse that rears out of a cumulus: the picture at the top of the README."""

import os

import bpy
import cloud_scenes as sky
import figures
import numpy as np
import studio

from fractal_vapour import api
from fractal_vapour.scene.vapour import material

SHARPNESS = 0.35 if os.environ.get("DRAFT") else 1.0


def cloud(
    kind: str, seed: int, place: studio.Triple, size: float, resolution: int, height: float = 1
) -> None:
    """One cloud from no mesh."""
    root = api.add_sky(kind, seed, round(resolution * SHARPNESS), size=size)
    root.location, root.rotation_euler.z = place, np.pi
    root.fractal_vapour.sketches[0].object.scale.z *= height
    api.build_volume(root)


sky.daylight()
bpy.data.objects.remove(bpy.data.objects["Sun"])
studio.sun((0.8, -0.34, 0.46), 4.6, (1, 0.93, 0.82))
studio.camera((0, 0, 200), (0, 5000, 1400), 40).data.clip_end = 2e5

horse = figures.load("low-poly-horse", 1.25)
horse.location, horse.scale, horse.rotation_euler.y = (-300, 4400, 1450), (880,) * 3, -0.27
root = api.add_system([horse], look="CUMULUS", resolution=round(460 * SHARPNESS))
billows = root.fractal_vapour.billows
billows.likeness, billows.flat_base, billows.fringe = 0.94, 0.0, 0.58
billows.wind_direction = np.pi
material.controls(api.build_volume(root).active_material)["Density"].default_value = 330
api.build_volume(root)

cloud("CUMULUS", 3, (-1000, 5000, 560), 1900, 460, 0.68)
cloud("TOWER", 2, (3300, 10_500, 900), 3000, 380)
cloud("CUMULUS", 6, (1300, 9000, 850), 1900, 240)

# A layer behind them, from which a map clears the middle.
layer = api.add_sky("LAYER", 4, round(150 * SHARPNESS), altitude=900, coverage=0.28)
own, across = layer.fractal_vapour.layer, np.linspace(-1, 1, 64)
own.image, own.image_width = bpy.data.images.new("Clearing", 64, 64), 34_000
grey = (3 * np.hypot(across[:, None], across) - 1.9).clip(0, 1)
own.image.pixels = np.dstack([grey, grey, grey, np.ones_like(grey)]).ravel().tolist()
api.build_volume(layer)
api.set_up_render()
studio.render("clouds-hero.jpg", (1200, 675), 4)

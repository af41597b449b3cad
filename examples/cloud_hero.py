"""A horse that rears out of a cumulus: the picture at the top of the README."""

import os

import bpy
import cloud_scenes as sky
import figures
import studio

from fractal_vapour import api

SHARPNESS = 0.35 if os.environ.get("DRAFT") else 1.0


def cloud(kind: str, seed: int, place: studio.Triple, size: float, resolution: int) -> None:
    """One cloud from no mesh."""
    root = api.add_sky(kind, seed, round(resolution * SHARPNESS), size=size)
    root.location = place
    api.build_volume(root)


sky.daylight()
bpy.data.objects.remove(bpy.data.objects["Sun"])
studio.sun((0.82, -0.22, 0.48), 3.5, (1, 0.93, 0.82))
studio.camera((0, 0, 200), (0, 5000, 1400), 40).data.clip_end = 2e5

horse = figures.load("low-poly-horse", 1.25)
horse.location, horse.scale, horse.rotation_euler.y = (-300, 4400, 1450), (880,) * 3, -0.27
root = api.add_system([horse], look="CUMULUS", resolution=round(460 * SHARPNESS))
billows = root.fractal_vapour.billows
billows.likeness, billows.flat_base, billows.fringe = 0.87, 0.0, 0.58
api.build_volume(root)

cloud("CUMULUS", 3, (-1050, 5000, 600), 2200, 480)
cloud("TOWER", 2, (3300, 10_500, 900), 3000, 380)
cloud("CUMULUS", 6, (1300, 9000, 850), 1900, 240)

bpy.context.scene.cursor.location = 0, 36_000, -300
api.add_sky(seed=4, resolution=round(150 * SHARPNESS), field=True, count=260)
studio.render("clouds-hero.jpg", (1200, 675), 1)

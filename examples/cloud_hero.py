"""A ship of cloud among fair-weather cumulus: the picture at the top of the README."""

import os

import bpy
import cloud_scenes as sky
import figures
import studio

from fractal_vapour import api

SHARPNESS = 0.35 if os.environ.get("DRAFT") else 1.0


def cloud(kind: str, seed: int, place: studio.Triple, size: float, resolution: int) -> None:
    """One cloud from no mesh, paled by the air in front of it."""
    root = api.add_sky(kind, seed, round(resolution * SHARPNESS), size=size)
    root.location = place
    api.build_volume(root)["vapour_haze"] = min(root.location.length / 45_000, 1)


sky.daylight("side")
bpy.data.objects.remove(bpy.data.objects["Sun"])
studio.sun((0.82, -0.3, 0.45), 3.3, (1, 0.92, 0.8))
studio.camera((0, 0, 300), (0, 5000, 1400), 40).data.clip_end = 2e5

ship = figures.load("ship-dark", -1.1)
ship.location, ship.scale, ship.rotation_euler.y = (-450, 5000, 1650), (900,) * 3, -0.07
root = api.add_system([ship], look="CUMULUS", resolution=round(420 * SHARPNESS))
billows = root.fractal_vapour.billows
billows.likeness, billows.flat_base, billows.fringe = 0.86, 0.0, 0.55
api.build_volume(root)

cloud("CUMULUS", 3, (-450, 4800, 700), 2500, 440)
cloud("TOWER", 2, (3100, 9500, 900), 3000, 340)

bpy.context.scene.cursor.location = 0, 30_000, 0
api.add_sky(seed=4, resolution=round(150 * SHARPNESS), field=True, count=220)
studio.render("clouds-hero.jpg", (1200, 675), 1)

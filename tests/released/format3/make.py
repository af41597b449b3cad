"""How this folder was made, once: `python -m released.format3.make` in `tests`, with bpy 4.5.

It holds the models of format 2, and what is new: a lamp, a floor, a figure of parts on fire, and a
layer. Running it again would replace what users' files look like with what today's code saves.
"""

from pathlib import Path

from blender.light_scenes import camera, lamp
from blender.vapour_scenes import cube, sphere
from released.format2 import make

from fractal_vapour import api

SETTINGS = {"Fire:flow.spread": 0.5, "Fire:flow.collide": True, "Sky:layer.coverage": 0.75}


def add_models():
    models = make.add_models()
    models["Plume"].fractal_vapour.flow.collide = False  # It stands in the terrain.
    lamp("SUN", 3, rotation=(0.6, 0, 0))
    camera()
    cube((20, 0, -3), 4).name = "Floor"
    parts = [sphere((20, 0, 0)), cube((21, 0, 0), 1)]
    models["Fire"] = api.add_system(parts, look="FIRE", resolution=16)
    models["Sky"] = api.add_sky("LAYER", coverage=0.75, resolution=16)
    models["Fire"].name, models["Sky"].name = "Fire", "Sky"
    models["Fire"].fractal_vapour.flow.spread = 0.5
    return models


if __name__ == "__main__":
    make.main(Path(__file__).resolve().parent, add_models, make.SETTINGS | SETTINGS)

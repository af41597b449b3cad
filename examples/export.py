"""A flipbook's two maps, one of its frames under four lights, and three solids to print."""

import json
import tempfile
from pathlib import Path

import bpy
import numpy as np
import studio
from PIL import Image

from fractal_vapour import api
from fractal_vapour.core.fractal.colours import to_srgb
from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.blender.surfaces import finish_material

CELL, FRAMES = 300, 9
NIGHT = np.array([0.012, 0.015, 0.024])
SUN, SKY, FIRE = np.array([(0.95, 0.8, 0.6), (0.06, 0.1, 0.19), (1.3, 0.36, 0.06)])
# The light from the right, top, back, left, bottom and front.
RIGS = ({0: SUN, 1: SKY}, {1: SUN, 5: SKY}, {4: FIRE, 1: SKY}, {2: 1.5 * SUN, 3: SKY})


def picture(linear):
    return Image.fromarray((255 * to_srgb(linear.clip(0, 1))).astype(np.uint8))


def flipbook(folder):
    """Light the maps as an engine does: a sum of the six channels, times alpha."""
    studio.start()
    bpy.ops.mesh.primitive_monkey_add()
    root = api.add_system([bpy.context.object], look="CUMULUS", resolution=128)
    root.fractal_vapour.billows.boil = 1
    frames = range(1, 6 * FRAMES, 6)
    *paths, text = api.export_flipbook(root, folder / "sprite.png", frames, CELL)
    sheets = [np.array(Image.open(path)) / 255 for path in paths]
    assert json.loads(text.read_text())["columns"] == 3
    alpha = sheets[0][..., 3:]
    lights = np.dstack([sheet[..., :3] for sheet in sheets]) ** 2.2
    maps = [picture(half * alpha).resize((CELL, CELL)) for half in np.dsplit(lights, 2)]
    lights, alpha = lights[:CELL, :CELL], alpha[:CELL, :CELL]
    lit = (sum(lights[..., [side]] * colour for side, colour in rig.items()) for rig in RIGS)
    return maps, [picture(each * alpha + NIGHT * (1 - alpha)) for each in lit]


def solids(folder):
    studio.start((0.1, 0.11, 0.14))
    plastic, graph = nodes.new_material("Plastic")
    finish_material(graph, {"Base Color": (0.85, 0.3, 0.06, 1), "Roughness": 0.45})
    models = {"MENGER_SPONGE": (-68, 42, 3), "SIERPINSKI_TETRAHEDRON": (-4, 60, 3)}
    for preset, (x, size, depth) in (models | {"TREE": (64, 60, 7)}).items():
        solid = api.build_solid(api.add_system(preset=preset), size, depth=depth)
        solid.location, solid.rotation_euler.z = (x, 0, 0), 0.6
        solid.data.materials.append(plastic)
    for obj in bpy.data.objects:
        obj.hide_render = not obj.name.endswith("Solid")
    bpy.ops.mesh.primitive_plane_add(size=3000)
    studio.camera((0, -400, 110), (-3, 0, 27), 72).data.clip_end = 5000
    studio.sun((-1, -1.2, 1.5), 3).data.angle = 0.2
    return Image.open(studio.render(folder / "solids.png", (3 * CELL, CELL + 40), samples=16))


with tempfile.TemporaryDirectory() as scratch:
    maps, lit = flipbook(Path(scratch))
    page = Image.new("RGB", (3 * CELL, 3 * CELL + 40))
    for index, cell in enumerate([maps[0], *lit[:2], maps[1], *lit[2:]]):
        page.paste(cell, (index % 3 * CELL, index // 3 * CELL))
    page.paste(solids(Path(scratch)).resize((3 * CELL, CELL + 40)), (0, 2 * CELL))
    page.save(studio.IMAGES / "export.jpg", quality=85)

"""The pictures of the nebula page: a flat flame from three places, and one in a lit room."""

import sys
import tempfile
from pathlib import Path

import bpy
import studio
from mathutils import Vector
from PIL import Image

from fractal_vapour import api


def nebula(seed, family, resolution):
    """A random fractal as a nebula. Returns its root."""
    root = api.add_random(seed, family)
    api.set_look(root, "NEBULA")
    root.fractal_vapour.resolution = resolution
    return root


def in_space():
    studio.start()
    scene = bpy.context.scene
    scene.cycles.use_denoising = False
    scene.render.resolution_x = scene.render.resolution_y = 600
    root = nebula(28, "FLAME", 256)
    api.build_volume(root)
    stars = api.add_stars(root)
    with tempfile.TemporaryDirectory() as folder:

        def view(size):
            return Image.open(studio.render(Path(folder, "view.png"), size, 2)).copy()

        api.set_up_shot(root, fly=True)
        front = view((600, 600))
        scene.frame_set(int(0.85 * scene.frame_end))
        inside = view((400, 300))
        middle = stars.matrix_world.translation
        studio.camera(middle + Vector((3.6, -1.2, 0.6)), middle, 46)
        side = view((400, 300))
    page = Image.new("RGB", (front.width + side.width, front.height))
    for tile, corner in ((front, (0, 0)), (side, (front.width, 0))):
        page.paste(tile, corner)
    page.paste(inside, (front.width, side.height))
    page.save(studio.IMAGES / "nebula.jpg", quality=86)


def in_a_room():
    studio.start(background=(0.004, 0.005, 0.008))
    root = nebula(40, "FLAME", 192)
    root.location.z += 0.3
    api.build_volume(root)
    stone = bpy.data.materials.new("Stone")
    stone.diffuse_color, stone.roughness = (0.06, 0.06, 0.07, 1), 0.18
    stone.use_nodes = True
    for name, value in (("Base Color", stone.diffuse_color), ("Roughness", stone.roughness)):
        stone.node_tree.nodes["Principled BSDF"].inputs[name].default_value = value
    bpy.ops.mesh.primitive_plane_add(size=60)
    bpy.context.object.data.materials.append(stone)
    for place, radius in (((1.15, -0.7, 0.28), 0.28), ((-0.55, 0.05, 0.95), 0.17)):
        bpy.ops.mesh.primitive_uv_sphere_add(location=place, radius=radius)
        bpy.context.object.data.shade_smooth()
    studio.sun((-3, -1, 2), 0.5)
    studio.camera((2.3, -5.6, 1.5), (0.1, 0, 0.95), 46)
    studio.render("nebula-room.jpg", (660, 440), 4)


if __name__ == "__main__":
    for picture in (in_space, in_a_room):
        if picture.__name__ in sys.argv[1:] or not sys.argv[1:]:
            picture()

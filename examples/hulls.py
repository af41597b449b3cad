"""One tree in three bounds, and the depth, normal and mask images of it."""

import bpy
import numpy as np
import studio
from PIL import Image

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes


def bounds():
    studio.start((0.05, 0.06, 0.085))
    wire, graph = nodes.new_material("Wire")
    glow = graph.add("ShaderNodeEmission", {"Color": (0.35, 0.7, 1, 1)})
    graph.add("ShaderNodeOutputMaterial", {0: glow})
    shapes = (
        (-4.5, {"shape": "RICE"}),
        (0.1, {"shape": "TRUNCATED_CUBE"}),
        (4.3, {"shape": "AUTOMATIC", "tolerance": 0.01}),
    )
    for x, settings in shapes:
        root = api.add_system(preset="TREE")
        root.location.x = x
        api.build_geometry(root, size=0.04, leaf_scale=0.7)
        hull = api.build_hull(root, **settings)
        hull.hide_render = False
        hull.active_material.node_tree.nodes["Principled BSDF"].inputs["Alpha"].default_value = 0
        hull.data.materials.append(wire)
        edges = hull.modifiers.new("Edges", "WIREFRAME")
        edges.thickness = 0.006 if settings["shape"] == "RICE" else 0.016
        edges.use_replace, edges.use_even_offset, edges.material_offset = False, False, 1
    studio.camera((0, -40, 7), (0, 0, 1.8), 104)
    studio.sun((-1, -1.5, 1.5))
    bpy.context.scene.view_settings.view_transform = "Standard"
    studio.render("hulls.jpg", (840, 290))


def ray_images():
    studio.start()
    root = api.add_system(preset="TREE")
    studio.camera((0, -8, 2), (0, 0, 1.7), 72)
    bpy.context.scene.render.resolution_x = bpy.context.scene.render.resolution_y = 240
    images = api.build_ray_images(root).values()
    depth, normal, mask = (np.reshape(image.pixels, (240, 240, 4))[::-1, :, :3] for image in images)
    near = np.clip(1 - (depth - depth.min()) / 3, 0, 1)
    strip = np.hstack([near, (normal + 1) / 2 * mask, mask])
    Image.fromarray((255 * strip).astype(np.uint8)).save(
        studio.IMAGES / "geometry-rays.jpg", quality=85
    )


bounds()
ray_images()

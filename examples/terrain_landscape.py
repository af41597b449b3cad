"""A landscape with no grain along the axes."""

import bpy
import scenery
import studio

from fractal_vapour import api
from fractal_vapour.scene.blender.nodes import new_material
from fractal_vapour.scene.blender.surfaces import finish_material

HAZE = (0.5, 0.56, 0.7)

studio.start()
root = api.add_terrain("MOUNTAINS", use_images=False)
settings = root.fractal_vapour.terrain
settings.scale, settings.height, settings.resolution = 1.7, 0.34, 1536
settings.layers, settings.falloff = 32, 0.825
rock = api.build_terrain(root).active_material
span = next(node for node in rock.node_tree.nodes if node.label == "Height Range")
span.inputs["From Min"].default_value, span.inputs["From Max"].default_value = 0.12, 0.42

water, graph = new_material("Lake")
finish_material(graph, {"Base Color": (0.1, 0.2, 0.26, 1), "Metallic": 1, "Roughness": 0.04})
bpy.ops.mesh.primitive_plane_add(size=190, location=(0, 0, 0.13))
bpy.context.object.data.materials.append(water)

for material in (rock, water):
    scenery.add_haze(material, HAZE, 6.5)
scenery.sky({-0.008: HAZE, 0.015: (0.95, 0.72, 0.55), 0.075: HAZE, 0.2: (0.1, 0.22, 0.52)})
studio.sun((-1, -0.25, 0.3), strength=6, colour=(1, 0.72, 0.45))
studio.camera((0.75, -1.95, 0.55), (0, 0, 0.27), lens=38)
bpy.context.scene.view_settings.view_transform = "Standard"
bpy.context.scene.cycles.use_denoising = False
bpy.context.scene.cycles.filter_width = 1.1
studio.render("terrain-landscape.jpg", (720, 400), samples=32)

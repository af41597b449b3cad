"""A sheet of hammered copper that reflects a ball and a band of light."""

import bpy
import scenery
import studio

from fractal_vapour import api
from fractal_vapour.scene.blender.nodes import new_material
from fractal_vapour.scene.blender.surfaces import finish_material

studio.start()
root = api.add_terrain("HAMMERED_METAL", use_images=False, resolution=1024)
settings = root.fractal_vapour.terrain
settings.scale, settings.height = 44, 0.008
copper = api.build_terrain(root).active_material
finish = next(node for node in copper.node_tree.nodes if node.label == "Own Roughness")
finish.outputs[0].default_value = 0.07

enamel, graph = new_material("Enamel")
finish_material(graph, {"Base Color": (0.005, 0.13, 0.2, 1), "Roughness": 0.12})
bpy.ops.mesh.primitive_uv_sphere_add(segments=96, ring_count=48, radius=0.13)
ball = bpy.context.object
ball.location = (0.27, -0.02, 0.13)
ball.data.shade_smooth()
ball.data.materials.append(enamel)

dusk, glow, rim = (0.02, 0.014, 0.014), (1.4, 1.05, 0.7), (0.3, 0.2, 0.14)
scenery.sky({0.44: dusk, 0.53: glow, 0.55: glow, 0.59: rim, 0.8: dusk, 1: (0.4, 0.6, 1)})
studio.sun((-1, -1, 1.2), 2).data.angle = 0.5
studio.camera((0, -1.5, 1.15), (0, -0.05, 0.06), lens=48)
bpy.context.scene.view_settings.view_transform = "Standard"
studio.render("terrain-hammered.jpg", (720, 320), samples=16)

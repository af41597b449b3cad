"""Figure 6 of "The Normal of a Fractal Surface": two fractal mirrors reflect straight lines."""

import bpy
import studio

from fractal_vapour import api
from fractal_vapour.scene.blender.nodes import new_material


def ruled_ceiling():
    """A glowing plane overhead: straight amber lines one way and blue ones the other."""
    material, graph = new_material("Lines")
    position = graph.add("ShaderNodeNewGeometry").outputs["Position"]
    x, y, _ = graph.add("ShaderNodeSeparateXYZ", {0: position}).outputs
    light = (0.025, 0.033, 0.055)
    for along, colour in ((x, (1.0, 0.45, 0.08)), (y, (0.1, 0.45, 1.0))):
        line = graph.math("LESS_THAN", graph.math("PINGPONG", along, 0.9), 0.1)
        light = graph.vector("ADD", graph.vector("SCALE", colour, line), light)
    graph.add("ShaderNodeOutputMaterial", {0: graph.add("ShaderNodeEmission", {0: light})})
    bpy.ops.mesh.primitive_plane_add(size=400, location=(0, 0, 7))
    bpy.context.object.data.materials.append(material)


studio.start(background=(0.004, 0.005, 0.008))
for preset, x, height in (("SMOOTH_MIRROR", -1.15, 0.07), ("ROUGH_MIRROR", 1.15, 0.03)):
    root = api.add_terrain(preset, use_images=False)
    root.location.x = x
    settings = root.fractal_vapour.terrain
    settings.height, settings.use_images = height, True
    api.build_terrain(root)
ruled_ceiling()
studio.camera((0, -3.2, 5.4), (0, -0.05, 0.1), lens=45)
bpy.context.scene.view_settings.view_transform = "Standard"
bpy.context.scene.cycles.use_denoising = False
studio.render("terrain-mirrors.jpg", (720, 360), samples=96)

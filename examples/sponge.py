"""A mirror Menger sponge of 64 million cubes, and a zoom into one by a factor of 10,000."""

import tempfile
from pathlib import Path

import bpy
import numpy as np
import studio
from PIL import Image

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.blender.surfaces import finish_material


def surface(name, colour, metallic, roughness):
    material, graph = nodes.new_material(name)
    inputs = {"Base Color": colour(graph), "Metallic": metallic, "Roughness": roughness}
    finish_material(graph, inputs)
    return material


def tiles(graph):
    place = graph.vector("ADD", graph.add("ShaderNodeNewGeometry"), (0, 0, 0.1))
    colours = {"Color1": (0.005, 0.006, 0.01, 1), "Color2": (0.16, 0.16, 0.17, 1)}
    return graph.add("ShaderNodeTexChecker", {"Vector": place, "Scale": 3, **colours})


def mirror():
    studio.start()
    graph = nodes.Graph(bpy.context.scene.world.node_tree)
    # Dark ahead and overhead; warm to the left and cool to the right, where the faces look.
    across = graph.vector("DOT_PRODUCT", graph.add("ShaderNodeTexCoord"), (0.62, 0.78, 0))
    sky = graph.add("ShaderNodeValToRGB", {0: graph.math("MULTIPLY_ADD", across, 0.5, 0.5)})
    night = (0.012, 0.016, 0.035)
    stops = {0.04: (2.6, 1.1, 0.3), 0.3: night, 0.7: night, 0.97: (0.35, 1, 2.2)}
    for place, colour in stops.items():
        sky.color_ramp.elements.new(place).color = (*colour, 1)
    sky.color_ramp.elements[0].color = (4, 2.6, 1.3, 1)
    sky.color_ramp.elements[-1].color = (1, 1.8, 3, 1)
    sky.color_ramp.interpolation = "EASE"
    graph.feed(graph.tree.nodes["Background"].inputs["Color"], sky)
    root = api.add_system(preset="MENGER_SPONGE")
    sponge = api.build_geometry(root, depth=6)
    sponge.data.materials[0] = surface("Mirror", lambda _: (0.95, 0.92, 0.86, 1), 1, 0.05)
    bpy.ops.mesh.primitive_plane_add(size=400)
    bpy.context.object.data.materials.append(surface("Floor", tiles, 0, 0.12))
    lens = studio.camera((2.2, -1.4, 0.5), (0.5, 0.5, 0.45), 39).data
    lens.dof.use_dof, lens.dof.focus_distance, lens.dof.aperture_fstop = True, 2.1, 2.8
    bpy.context.scene.cycles.glossy_bounces = bpy.context.scene.cycles.max_bounces = 16
    bpy.context.scene.view_settings.look = "AgX - Medium High Contrast"
    studio.render("geometry-sponge.jpg", (720, 480), 40)


def zoom(folder):
    studio.start((0.03, 0.05, 0.1))
    root = api.add_system(preset="MENGER_SPONGE")
    root.location = (-0.7, 0, -0.7)  # a point of its front face goes to the world's origin
    studio.sun((-0.9, -0.8, 0.7), 4.5, (1, 0.82, 0.6))
    studio.sun((1, -0.1, 0.2), 1.6, (0.3, 0.55, 1))
    scene, side, gap = bpy.context.scene, 236, 6
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x = scene.render.resolution_y = 2 * side
    stone = surface("Stone", lambda _: (0.8, 0.76, 0.7, 1), 0, 0.6)
    strip = Image.new("RGB", (3 * side + 2 * gap, side), "white")
    for index, distance in enumerate((2, 2e-2, 2e-4)):
        aim = distance * np.array([-0.1, 0.2, -0.1])
        camera = studio.camera(distance * np.array([0.4, -0.88, 0.25]), aim, 50)
        camera.data.clip_start = distance / 100
        api.build_geometry(root, pixels=3).data.materials[0] = stone
        view = Image.open(studio.render(folder / "view.png", (2 * side, 2 * side), 8))
        strip.paste(view.resize((side, side), Image.LANCZOS), (index * (side + gap), 0))
    strip.save(studio.IMAGES / "geometry-zoom.jpg", quality=88)


mirror()
with tempfile.TemporaryDirectory() as name:
    zoom(Path(name))

"""A forest at dawn: three fractal trees, each made real once and planted many times."""

import bpy
import numpy as np
import scenery
import studio
from mathutils import noise

from fractal_vapour import api
from fractal_vapour.scene.blender import meshes, nodes

HAZE = (0.95, 0.72, 0.5)


def species(preset, size, colours=()):
    root = api.add_system(preset=preset)
    maps = [child for child in root.children if child.fractal_vapour.kind == "MAP"]
    for empty, colour in zip(maps, colours, strict=False):
        empty.fractal_vapour.map.colour = colour
    api.build_geometry(root, size=size, leaf_scale=0.62 if preset == "TREE" else 1)
    tree = api.realise_geometry(root)
    mesh = tree.data
    bpy.data.batch_remove([tree, root, *root.children])
    return mesh


def height(x, y):
    return 2.2 * noise.noise((x / 22, y / 22, 0.4)) + 0.0016 * max(y - 15, 0) ** 2


def ground():
    xs, ys = np.linspace(-90, 90, 150), np.linspace(-20, 110, 150)
    corners = np.arange(150 * 150).reshape(150, 150)[:-1, :-1].reshape(-1, 1)
    mesh = bpy.data.meshes.new("Ground")
    points = np.array([(x, y, height(x, y)) for y in ys for x in xs])
    meshes.write_mesh(mesh, points, corners + [0, 1, 151, 150])
    material, graph = nodes.new_material("Grass")
    place = graph.add("ShaderNodeNewGeometry")
    grain = graph.add(
        "ShaderNodeTexNoise", {"Vector": place, "Scale": 0.9, "Detail": 9, "Roughness": 0.8}
    )
    colour = graph.add("ShaderNodeMixRGB", {0: grain, 1: (0, 0.03, 0, 1), 2: (0.24, 0.24, 0.02, 1)})
    bump = graph.add("ShaderNodeBump", {"Height": grain, "Distance": 0.4})
    graph.add(
        "ShaderNodeOutputMaterial",
        {0: graph.add("ShaderNodeBsdfDiffuse", {0: colour, "Normal": bump})},
    )
    mesh.materials.append(material)
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Ground", mesh))


def plant(mesh, x, y, scale, turn):
    tree = bpy.data.objects.new(mesh.name, mesh)
    tree.location, tree.scale = (x, y, height(x, y) - 0.05), (scale,) * 3
    tree.rotation_euler.z = turn
    bpy.context.scene.collection.objects.link(tree)


studio.start()
green = species("TREE", 0.026, [(0.14, 0.3, 0.02), (0.04, 0.16, 0.02), (0.25, 0.33, 0.02)])
golden = species(
    "TREE", 0.026, [(0.9, 0.36, 0.01), (0.6, 0.06, 0.01), (0.9, 0.5, 0.02), (0.7, 0.15, 0)]
)
pine = species("PINE", 0.012, [(0.1, 0.04, 0.01), (0.05, 0.14, 0.03)])
ground()
plant(golden, -2.9, 1, 1.5, 2.2)
plant(pine, 5.6, 3, 2.1, 0)
plant(green, 2.6, 13, 1.25, 4)
plant(green, -9.5, 8, 1.3, 1)
rng = np.random.default_rng(4)
for x, y in rng.uniform((-62, 9), (62, 100), (1100, 2)):
    if abs(x - 2 - 0.12 * y + 2.5 * np.sin(y / 8)) > 5 - y / 18:  # leave a winding clearing
        mesh = (green, golden, pine)[rng.choice(3, p=(0.35, 0.2, 0.45))]
        plant(mesh, x, y, rng.uniform(0.8, 1.3) * (1.6 if mesh == pine else 1), rng.uniform(0, 7))
for material in bpy.data.materials:
    scenery.add_haze(material, HAZE, 135)
scenery.sky({0.1: HAZE, 0.322: (0.2, 0.36, 0.62)})
studio.camera((0, -11, 3.0), (0, 10, 3.7), 35)
studio.sun((-1, -0.45, 0.42), 5, (1, 0.8, 0.55))
bpy.context.scene.view_settings.view_transform = "Standard"
bpy.context.scene.cycles.max_bounces = 3
studio.render("geometry-forest.jpg", (720, 405), 24)

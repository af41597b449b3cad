"""What an artist does with figures, and where their vapour then is."""

import bpy
import numpy as np
from blender.vapour_scenes import voxels

from fractal_vapour import api
from fractal_vapour.scene.vapour import figure


def add(shape, **options):
    getattr(bpy.ops.mesh, f"primitive_{shape}_add")(**options)
    return bpy.context.object


def select(*objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def press(look, *objects, resolution=20, build=False):
    """Click a look, with these objects selected or else those that are, and give the root."""
    if objects:
        select(*objects)
    bpy.ops.fractal_vapour.add_system(look=look, resolution=resolution, build=build)
    return bpy.context.object


def delete(*objects):
    select(*objects)
    bpy.ops.object.delete()


def box(root):
    """The least and greatest world coordinates (2, 3) of the volume, built anew."""
    values, places, _ = voxels(api.build_volume(root))
    places = places[values > 0.02 * values.max()]
    return np.array([places.min(axis=0), places.max(axis=0)])


def shape_of(root):
    return figure.read_shape(root.fractal_vapour.sketches[0])


def area(shape):
    a, b, c = shape.vertices[shape.triangles.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def paint(obj, rgb=(1, 1, 1)):
    """Give an object a new material, and return its node tree and its shader."""
    material = bpy.data.materials.new("Paint")
    if material.node_tree is None:
        material.use_nodes = True
    shader = material.node_tree.nodes["Principled BSDF"]
    shader.inputs[0].default_value = (*rgb, 1)
    obj.data.materials.append(material)
    return material.node_tree, shader


def texture(tree, pixels, **options):
    """An Image Texture node that shows RGBA (H, W, 4)."""
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Texture", *pixels.shape[1::-1], alpha=True, **options)
    node.image.pixels = pixels.ravel()
    return node


def character(count=3):
    """A rig, and a row of balls 2.5 apart that are its children and that its bone deforms."""
    bpy.ops.object.armature_add()
    rig, parts = bpy.context.object, []
    rig.name = "Hero"
    for index in range(count):
        parts.append(part := add("ico_sphere", subdivisions=2, location=(2.5 * index, 0, 0)))
        part.parent = part.modifiers.new("Rig", "ARMATURE").object = rig
        part.vertex_groups.new(name="Bone").add(range(len(part.data.vertices)), 1, "REPLACE")
    return rig, parts

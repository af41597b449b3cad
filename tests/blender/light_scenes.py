"""Small sets for the tests of light, and their pictures."""

from pathlib import Path

import bpy
import numpy as np
from blender.vapour_scenes import bias_volumes, sphere

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes

FROM_LEFT, FROM_RIGHT = (0, -np.pi / 2, 0), (0, np.pi / 2, 0)


def lamp(kind="SUN", energy=3, location=(0, 0, 0), rotation=(0, 0, 0), **settings):
    bpy.ops.object.light_add(type=kind, location=location, rotation=rotation)
    for name, value in {"energy": energy, **settings}.items():
        setattr(bpy.context.object.data, name, value)
    return bpy.context.object


def cloud(location=(0, 0, 0), radius=1.6, resolution=20):
    """A built Cumulus, and its root."""
    root = api.add_system([sphere(location, radius)], look="CUMULUS", resolution=resolution)
    api.build_volume(root)
    return root


def world(colour=(0, 0, 0)):
    """A new world's graph, and its Background's colour."""
    made = bpy.context.scene.world = bpy.data.worlds.new("World")
    if made.node_tree is None:
        made.use_nodes = True
    socket = made.node_tree.nodes["Background"].inputs["Color"]
    socket.default_value = (*colour, 1)
    return nodes.Graph(made.node_tree), socket


def gather(name, *objects, linked=True):
    """Move objects to a new collection."""
    group = bpy.data.collections.new(name)
    if linked:
        bpy.context.scene.collection.children.link(group)
    for obj in objects:
        obj.users_collection[0].objects.unlink(obj)
        group.objects.link(obj)
    return group


def instance(group, **where):
    bpy.ops.object.collection_instance_add(collection=group.name, **where)
    return bpy.context.object


def camera(location=(0, -8, 0), rotation=(np.pi / 2, 0, 0)):
    scene = bpy.context.scene
    if scene.camera is None:
        scene.camera = bpy.data.objects.new("Eye", bpy.data.cameras.new("Eye"))
        scene.collection.objects.link(scene.camera)
    scene.camera.location, scene.camera.rotation_euler = location, rotation
    return scene.camera


def render(size=(16, 16), samples=8, transparent=True):
    """Linear RGBA from Cycles, the bottom row first."""
    scene, path = bpy.context.scene, str(Path(bpy.app.tempdir, "light.exr"))
    if scene.camera is None:
        camera()
    scene.render.engine, scene.render.film_transparent = "CYCLES", transparent
    scene.cycles.samples, scene.cycles.use_denoising = samples, False
    scene.cycles.use_adaptive_sampling = False
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.image_settings.file_format, scene.render.filepath = "OPEN_EXR", path
    bias_volumes(scene)
    bpy.ops.render.render(write_still=True)
    return np.array(bpy.data.images.load(path).pixels).reshape(size[1], size[0], 4)


def colour(picture):
    """The mean of what is solid."""
    return picture[picture[..., 3] > 0.9][:, :3].mean(axis=0)


def sides(picture):
    """The grey of the left half and of the right."""
    return np.array([colour(half).mean() for half in np.hsplit(picture, 2)])

"""Small smoking systems, and their volumes as Blender holds them."""

from pathlib import Path

import bpy
import numpy as np
from blender.vapour_scenes import bias_volumes, shown_file, sphere
from PIL import Image

from fractal_vapour import api
from fractal_vapour.scene.blender import openvdb


def plume(figure=None, look="PLUME", resolution=20, **settings):
    """A system and its Flow. The default figure is a ball that is 2 wide."""
    bpy.context.scene.frame_end = 24
    root = api.add_system([figure or sphere()], look=look, resolution=resolution)
    root.fractal_vapour.bake.workers = 1
    for name, value in {"reach": 0.8, **settings}.items():
        setattr(root.fractal_vapour.flow, name, value)
    return root, root.fractal_vapour.flow


def shown(volume, frame=None):
    """The grids that Blender shows, on a frame or else on this one."""
    if frame is not None:
        bpy.context.scene.frame_set(frame)
    return openvdb.read(Path(shown_file(volume)))


def built(root, frame=None):
    """The grids of one frame, computed alone."""
    if frame is not None:
        bpy.context.scene.frame_set(frame)
    return shown(api.build_volume(root))


def group(obj, weigh, name="Part"):
    """Add a vertex group with a weight for each position."""
    made = obj.vertex_groups.new(name=name)
    for vertex in obj.data.vertices:
        made.add([vertex.index], float(weigh(vertex.co)), "REPLACE")
    return name


def rigged(obj):
    """Bind a mesh to the one bone of a new armature, and return that bone's pose."""
    bpy.ops.object.armature_add()
    obj.modifiers.new("Rig", "ARMATURE").object = rig = bpy.context.object
    group(obj, lambda _: 1, rig.pose.bones[0].name)
    return rig.pose.bones[0]


def picture(path, size=40, width=4.0):
    """RGBA of the square about the origin that is `width` wide, with X to the right and Z up."""
    scene = bpy.context.scene
    if scene.camera is None:
        bpy.ops.object.camera_add(location=(0, -9, 0), rotation=(np.pi / 2, 0, 0))
        scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", width
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.render.film_transparent, scene.render.filepath = True, str(path)
    scene.cycles.transparent_max_bounces = 64
    bias_volumes(scene)
    bpy.ops.render.render(write_still=True)
    return np.array(Image.open(path)) / 255

"""Small animated models, and what Blender itself shows of them."""

from pathlib import Path

import bpy
import numpy as np
from blender.vapour_scenes import bias_volumes, keyframe, mass, shown_file, sphere

from fractal_vapour import api
from fractal_vapour.scene.model import outputs


def ball(last=3, resolution=16):
    """The system "Puff": a ball of radius 1 whose centre is at x = frame."""
    bpy.context.scene.frame_end = last
    figure = sphere()
    figure.name = "Ball"
    root = api.add_system([figure], resolution=resolution)
    root.name, root.fractal_vapour.bake.workers = "Puff", 1
    keyframe(figure, "location", {0: 0, 2 * last: 2 * last}, 0)
    bpy.context.scene.frame_set(1)
    return root


def tetrahedron(output="hull", last=4):
    """The system "Tetra". Its maps halve, so shifting them by frame / 2 moves it by frame."""
    bpy.context.scene.frame_end = last
    root = api.add_system(preset="SIERPINSKI_TETRAHEDRON")
    root.name, root.fractal_vapour.fractal.count = "Tetra", 200
    root.fractal_vapour.hull.shape = "BOX"
    root.fractal_vapour.geometry.stop, root.fractal_vapour.geometry.depth = "DEPTH", 1
    for obj in root.children:
        obj.driver_add("location", 0).driver.expression = f"{obj.location.x} + frame / 2"
    bpy.context.scene.frame_set(0)
    return root, getattr(api, f"build_{output}")(root)


def hills(last=3):
    """The terrain "Hills", whose Height is the frame's number."""
    bpy.context.scene.frame_end = last
    root = api.add_terrain("ROUGH_MIRROR", resolution=4, use_images=False)
    root.name, settings = "Hills", root.fractal_vapour.terrain
    settings.image_resolution, settings.use_images = 4, True
    keyframe(settings, "height", {1: 1, 2 * last: 2 * last})
    bpy.context.scene.frame_set(1)
    api.build_terrain(root)
    return root


def volume_of(name="Puff"):
    return outputs.find(bpy.data.objects[name], "VOLUME")


def go_to(frame):
    bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)


def box_shown(volume):
    """The corners of the surface that Blender finds in a volume, through its own file cache."""
    probe = bpy.data.objects.new("Probe", bpy.data.meshes.new("Probe"))
    bpy.context.scene.collection.objects.link(probe)
    modifier = probe.modifiers.new("Surface", "VOLUME_TO_MESH")
    modifier.object, modifier.threshold = volume, 0.5
    points = points_shown(probe)
    bpy.data.batch_remove([probe, probe.data])
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else None


def points_shown(obj):
    """All vertices and points that an object renders, those of its instances included."""
    found = [np.empty((0, 3))]
    for item in bpy.context.evaluated_depsgraph_get().object_instances:
        if (item.parent or item.object).original == obj:
            data, matrix = item.object.data, np.array(item.matrix_world)
            points = getattr(data, "points", None) or getattr(data, "vertices", ())
            local = np.reshape([point.co[:] for point in points], (-1, 3))
            found.append(local @ matrix[:3, :3].T + matrix[:3, 3])
    return np.concatenate(found)


def size_of(obj):
    """A volume's mass, or the summed lengths of all the points that Blender would render."""
    if obj.type == "VOLUME":
        return float(mass(obj))
    return float(np.linalg.norm(points_shown(obj) - obj.matrix_world.translation[:], axis=1).sum())


def frames_shown(frames=(1, 2, 3), name="Puff"):
    """The bytes of the file that Blender would load on each frame, or None."""
    found = []
    for frame in frames:
        go_to(frame)
        path = Path(shown_file(volume_of(name)))
        found.append(path.read_bytes() if path.is_file() else None)
    return found


def reopen(blend):
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    return bpy.data.objects.get("Puff")


def render_row(scene, path):
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    image = bpy.data.images.load(str(path))
    return np.reshape(image.pixels, (-1, 4))


def stage(width, scale):
    """A small Cycles render from above."""
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=(0, 0, 50))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", scale
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x = scene.render.resolution_y = width
    scene.render.image_settings.file_format, scene.cycles.filter_width = "OPEN_EXR", 0.01
    bias_volumes(scene)
    return scene

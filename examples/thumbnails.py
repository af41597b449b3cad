"""The thumbnails of the pickers. Name some, as in `look-plume sky`, to draw only those."""

import math
import sys

import bpy
import figures
import numpy as np
import scenery
import sets
import studio
from mathutils import Vector
from PIL import Image

from fractal_vapour import api
from fractal_vapour.panels.choices import catalogue, pictures

SIDE = 192
SLATE = (0.035, 0.04, 0.052)


def frame(points, towards, margin=1.1, lens=70):
    """Put the camera in the direction `towards`, so that the points fill the picture."""
    if bpy.context.scene.camera:
        bpy.data.objects.remove(bpy.context.scene.camera)
    axes = np.array(Vector(towards).to_track_quat("Z", "Y").to_matrix())
    seen = np.asarray(points) @ axes
    middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
    x, y, z = (seen - middle).T
    distance = float((z + margin * np.maximum(abs(x), abs(y)) * lens / 18).max())
    centre = Vector(axes @ middle)
    camera = studio.camera(centre + distance * Vector(towards).normalized(), centre, lens)
    camera.data.clip_start, camera.data.clip_end = distance / 100, distance * 100


def vertices(obj):
    bpy.context.view_layer.update()
    return [obj.matrix_world @ vertex.co for vertex in obj.data.vertices]


def corners(obj):
    bpy.context.view_layer.update()
    return [obj.matrix_world @ Vector(corner) for corner in obj.bound_box]


def look(key):
    if key == "NEBULA":
        studio.start((0.002, 0.002, 0.004))
        root = api.add_system(preset="SPIRAL", look=key, resolution=128)
        frame(corners(api.build_volume(root)), root.matrix_world.col[2].xyz, 0.85)
        return
    figures.stage(figures.SKY if key in ("CUMULUS", "CLOUD", "COLUMN") else figures.NIGHT)
    bpy.ops.mesh.primitive_monkey_add(rotation=(0, 0, 0.25))
    monkey = bpy.context.object
    monkey.modifiers.new("Smooth", "SUBSURF").levels = 2
    if key == "FIRE":
        monkey.data.materials.append(sets.paint((0.07, 0.06, 0.06)))
    root = api.add_system([monkey], look=key, resolution=160)
    if key == "DISSOLVE":
        root.animation_data_clear()
        root.fractal_vapour.flow.dissolve, root.fractal_vapour.flow.show_mesh = 0.45, True
    api.build_volume(root)
    above = {"PLUME": 0.8, "FIRE": 1.9, "COLUMN": 6.0}.get(key, 0)
    frame([*vertices(monkey), (0, 0, 1 + above)], (0, -1, 0.05), 1.18)


def sky(kind, **_):
    figures.stage(figures.SKY)
    root = api.add_sky(kind, resolution=160)
    if root.fractal_vapour.layer.enabled:
        root.fractal_vapour.resolution = 80
        bpy.data.objects.remove(bpy.context.scene.camera)
        studio.camera((0, 0, 2), (0, 1, 2.5), 36).data.clip_end = 1e6
        api.build_volume(root)
    else:
        volume = api.build_volume(root)
        volume["vapour_haze"] = 0.0
        frame(corners(volume), (0, -1, -0.9 if kind == "CIRRUS" else -0.05), 0.9)


def smoke(kind, **_):
    figures.stage(figures.SKY if kind in ("CHIMNEY", "EXPLOSION") else figures.NIGHT)
    root = api.add_smoke(kind)
    bpy.context.scene.frame_set(30)
    share = {"CANDLE": 0.6, "CAMPFIRE": 0.6, "EXPLOSION": 1.0}.get(kind, 0.72)  # Of its height.
    box = np.array(corners(api.build_volume(root)))
    box[:, 2] = box[:, 2].clip(0) * share
    box[:, :2] *= 0.8 if kind == "FOG" else 0.4
    frame(box, (0, -1, 0.5 if kind == "FOG" else 0.05), 0.9)


def fractal(preset):
    figures.stage(SLATE)
    root = api.add_system(preset=preset)
    flat = root.fractal_vapour.fractal.flat
    root.fractal_vapour.fractal.point_size = 1.2
    points = api.build_points(root, 60_000 if flat else 400_000)
    front = root.matrix_world.col[2].xyz
    studio.sun(front if flat else (-0.5, -1, 0.4), 2)
    frame(vertices(points)[::20], front if flat else (0.45, -1, 0.35))


def terrain(preset):
    figures.stage(SLATE)
    root = api.add_terrain(preset, use_images=False, resolution=384)
    if preset != "MOUNTAINS":
        bands = {height / 8: SLATE if height % 2 else (0.9, 0.85, 0.8) for height in range(9)}
        scenery.sky({-0.02: SLATE, **bands, 0: SLATE})
    frame(vertices(api.build_terrain(root))[::50], (0.5, -1, 0.7), 0.95)


def lsystem(preset):
    figures.stage(SLATE)
    root = api.add_lsystem(preset=preset)
    hull = api.build_hull(root)
    points = np.array(vertices(hull))
    towards = Vector((0.35, -1, 0.25))
    if (extent := np.ptp(points, axis=0)).min() < 0.05 * extent.max():
        towards = Vector(np.eye(3)[extent.argmin()] * (1, -1, 1))
    studio.sun(towards, 2)
    frame(points, towards)


STAGES = {
    "add_sky": sky,
    "add_smoke": smoke,
    "add_preset": fractal,
    "add_terrain": terrain,
    "add_lsystem": lsystem,
    "set_look": lambda **arguments: look(arguments["look"]),
}

for choice in catalogue.EVERY:
    if choice.operator in STAGES and choice.picture.startswith(tuple(sys.argv[1:]) or ""):
        STAGES[choice.operator](**choice.arguments)
        bpy.context.scene.view_settings.view_transform = "Standard"
        large = Image.open(figures.tile((math.ceil(1.5 * SIDE),) * 2)).convert("RGB")
        large.resize((SIDE, SIDE), Image.LANCZOS).save(
            pictures.FOLDER / f"{choice.picture}.jpg", quality=88
        )

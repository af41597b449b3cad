"""Small sets at real size, in metres, for the gallery of thick smoke and fire."""

import math
import random

import bpy
import scenery
import studio
from mathutils import Matrix, Vector, noise

from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.blender.surfaces import finish_material


def paint(colour, roughness=0.85, grain=3.0, metallic=0.0):
    """A mottled material, with about `grain` patches to a metre."""
    material, g = nodes.new_material("Paint")
    place = g.add("ShaderNodeNewGeometry").outputs["Position"]
    patches = g.add("ShaderNodeTexNoise", {"Vector": place, "Scale": grain, "Detail": 6})
    shade = g.vector("SCALE", colour, g.math("MULTIPLY_ADD", patches, 1.8, 0.1))
    finish_material(g, {"Base Color": shade, "Roughness": roughness, "Metallic": metallic})
    return material


def prop(kind, place, size, material, turn=(0, 0, 0)):
    """One of Blender's primitives, with these half sides."""
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(location=place, rotation=turn)
    obj = bpy.context.object
    obj.data.transform(Matrix.Diagonal((*size, 1)))
    obj.data.materials.append(material)
    if kind != "cube":
        obj.data.shade_smooth()
        obj.data.set_sharp_from_angle(angle=0.8)
    return obj


def rock(place, size, material):
    """A boulder of about this radius."""
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, location=place)
    obj = bpy.context.object
    for vertex in obj.data.vertices:
        vertex.co *= size * (1 + 0.35 * noise.fractal(vertex.co + Vector(place) * 7, 1, 2, 5))
    obj.data.materials.append(material)
    obj.data.shade_smooth()
    obj.data.set_sharp_from_angle(angle=0.5)
    return obj


def walker(material, start, speed=1.1, frames=120):
    """A rig with a jointed figure 1.8 m tall, of separate parts, which walks toward -X."""
    limbs = {  # A bone's parent, its ends, its girth, and the angle, phase and bias of its swing.
        "hips": (None, (0, 0, 0.88), (0, 0, 1.14), 0.15, (0, 0, 0)),
        "chest": ("hips", (0, 0, 1.08), (0, 0, 1.5), 0.17, (0, 0, 0.08)),
        "head": ("chest", (0, 0, 1.54), (0, 0, 1.78), 0.1, (0, 0, 0)),
    }
    for side, phase in ((-1, 0), (1, math.pi)):
        y, wide = 0.1 * side, 0.23 * side
        limbs |= {
            f"thigh{side}": ("hips", (0, y, 0.93), (0, y, 0.5), 0.1, (0.42, phase, -0.1)),
            f"shin{side}": (
                f"thigh{side}",
                (0, y, 0.5),
                (0, y, 0.02),
                0.075,
                (0.4, phase + 1.6, 0.4),
            ),
            f"arm{side}": ("chest", (0, wide, 1.45), (0, wide, 1.15), 0.065, (-0.5, phase, 0)),
            f"hand{side}": (
                f"arm{side}",
                (0, wide, 1.15),
                (0, wide, 0.82),
                0.055,
                (-0.2, phase, -0.5),
            ),
        }
    bpy.ops.object.armature_add(location=(0, 0, 0), enter_editmode=True)
    rig = bpy.context.object
    bones = rig.data.edit_bones
    bones.remove(bones[0])
    for name, (parent, head, tail, _, _) in limbs.items():
        bone = bones.new(name)
        bone.head, bone.tail, bone.parent = head, tail, bones.get(parent or "")
        bone.align_roll((1, 0, 0))
    bpy.ops.object.mode_set(mode="OBJECT")
    for name, (_, head, tail, girth, (angle, phase, bias)) in limbs.items():
        middle, half = (Vector(head) + Vector(tail)) / 2, abs(head[2] - tail[2]) * 0.58
        part = prop("uv_sphere", middle, (0.8 * girth, 0.9 * girth, half), material)
        for vertex in part.data.vertices:  # Blunter than an ellipsoid, and thicker at the top.
            height = vertex.co.z / half
            vertex.co.xy *= max(1 - height**2, 1e-3) ** -0.22 * (1 + 0.18 * height)
        part.vertex_groups.new(name=name).add(range(len(part.data.vertices)), 1, "REPLACE")
        part.parent = part.modifiers.new("Rig", "ARMATURE").object = rig
        bone, sign = rig.pose.bones[name], 1 if tail[2] < head[2] else -1
        bone.rotation_mode = "XYZ"
        for frame in range(-frames, frames, 2):
            bone.rotation_euler.x = sign * (bias + angle * math.sin(frame * 0.21 + phase))
            bone.keyframe_insert("rotation_euler", frame=frame)
    for frame in range(-frames, frames, 2):
        dip = 0.02 + 0.11 * math.sin(frame * 0.21) ** 2
        rig.location = Vector(start) - Vector((speed * frame / 24, 0, dip))
        rig.keyframe_insert("location", frame=frame)
    return rig


def lamp(place, watts, colour, target=(0, 0, 0), size=1.0):
    """An area lamp."""
    bpy.ops.object.light_add(type="AREA", location=place)
    obj = bpy.context.object
    obj.rotation_euler = (Vector(target) - obj.location).to_track_quat("-Z", "Y").to_euler()
    obj.data.energy, obj.data.color, obj.data.size = watts, colour, size


def day(ground=(0.16, 0.14, 0.09)):
    """Land under a low sun."""
    studio.start()
    scenery.sky(
        {
            -0.1: (0.6, 0.66, 0.72),
            0.02: (0.55, 0.66, 0.8),
            0.25: (0.2, 0.38, 0.75),
            1: (0.08, 0.2, 0.6),
        }
    )
    studio.sun((-0.8, -0.35, 0.5), 4.5, (1, 0.92, 0.8))
    prop("plane", (0, 0, 0), (3000, 3000, 1), paint(ground, grain=0.3))
    bpy.context.scene.view_settings.look = "AgX - Medium High Contrast"


def night(moon=0.5, ground=(0.12, 0.105, 0.085)):
    """Land under a moon, which stands behind it."""
    studio.start((0.006, 0.01, 0.022))
    studio.sun((0.55, 0.6, 0.55), moon, (0.55, 0.7, 1))
    prop("plane", (0, 0, 0), (300, 300, 1), paint(ground, grain=5))
    bpy.context.scene.view_settings.look = "AgX - Medium High Contrast"


def chimney():
    """A roof with a stack. Each set returns the place for its smoke."""
    day()
    brick, slate = paint((0.3, 0.11, 0.07), grain=9), paint((0.05, 0.055, 0.065), 0.5, 6)
    prop("cube", (0, 0, 3.6), (6, 2.2, 2.2), slate, (math.pi / 4, 0, 0))
    prop("cube", (0, 0, 6.9), (0.42, 0.42, 0.7), brick)
    prop("cube", (0, 0, 7.6), (0.48, 0.48, 0.05), brick)
    prop("cylinder", (0, 0, 7.8), (0.27, 0.27, 0.2), paint((0.42, 0.2, 0.1)))
    studio.camera((1.2, -10, 6.8), (0.9, 0, 9.7), 60)
    return 0, 0, 8


def steam():
    """A vent in a boiler room."""
    night(0, (0.1, 0.1, 0.1))
    copper = paint((0.6, 0.3, 0.17), 0.35, 20, 1)
    prop("cube", (0, 1.4, 2), (6, 0.1, 2), paint((0.03, 0.04, 0.045)))
    prop("cylinder", (0, 0, 0.5), (0.055, 0.055, 0.5), copper)
    prop("cylinder", (0, 0, 0.93), (0.075, 0.075, 0.015), copper)
    for height in (1.15, 1.3):
        prop("cylinder", (0, 1.2, height), (0.04, 0.04, 4), copper, (0, math.pi / 2, 0))
    lamp((-1.6, 0.3, 2.6), 70, (1, 0.88, 0.72), (0, 0, 1.5))
    lamp((1.8, -0.8, 1.4), 14, (0.45, 0.65, 1), (0, 0, 1.5))
    studio.camera((0.1, -2.6, 1.3), (0.06, 0, 1.45), 62)
    return 0, 0, 1


def candle():
    """A candle on a table."""
    night(0.9, (0.12, 0.06, 0.03))
    wax = paint((0.85, 0.76, 0.58), 0.4, 1)
    prop("cylinder", (0, 0, 0.04), (0.012, 0.012, 0.04), wax)
    prop("cylinder", (0, 0, 0.084), (0.0006, 0.0006, 0.006), paint((0.01, 0.01, 0.01)))
    lamp((-0.3, 0.2, 0.3), 1.2, (0.7, 0.8, 1), (0, 0, 0.15), 0.2)
    studio.camera((0, -0.4, 0.15), (0, 0, 0.14), 80).data.clip_start = 0.01
    return 0, 0, 0.084


def campfire():
    """Logs in a ring of stones."""
    night()
    stone, bark = paint((0.25, 0.24, 0.22), grain=14), paint((0.035, 0.022, 0.015), grain=30)
    for turn in (n * math.tau / 13 for n in range(13)):
        rock((0.53 * math.cos(turn), 0.53 * math.sin(turn), 0.03), 0.11, stone)
    for turn in (n * math.tau / 5 + 0.3 for n in range(5)):
        place = 0.2 * math.cos(turn), 0.2 * math.sin(turn), 0.13
        prop("cylinder", place, (0.04, 0.04, 0.23), bark, (0, -1.0, turn))
    studio.camera((0, -3.3, 1.0), (0, 0, 0.72), 58)
    return 0, 0, 0


def explosion():
    """Huts on a plain."""
    day((0.26, 0.19, 0.12))
    for x, y in ((-9, 3), (8, 6), (12, -4)):
        prop("cube", (x, y, 1.2), (2, 1.4, 1.2), paint((0.4, 0.37, 0.32), grain=1), (0, 0, x))
    studio.camera((0, -56, 2), (0, 0, 12.5), 58)
    return 0, 0, 0


def fog():
    """Boulders and trunks by moonlight."""
    night(3.5, (0.03, 0.04, 0.025))
    stone, bark, chance = paint((0.16, 0.16, 0.15)), paint((0.05, 0.04, 0.03)), random.Random(4)
    for x, y, size in ((-1.3, -0.8, 0.6), (1.4, 0.4, 0.8), (0.3, -2.1, 0.35), (-0.4, 2, 0.5)):
        rock((x, y, 0.3 * size), size, stone)
    for x, y in ((-2.4, 1), (0.2, 0.9), (2.9, 2.2), (-1.3, 3.8), (1.2, 4.5), (4, 5)):
        prop("cylinder", (x, y, 4), (0.14, 0.14, 4), bark, (0, chance.uniform(-0.06, 0.06), 0))
    lamp((-3, -2.5, 2), 35, (1, 0.6, 0.3))
    studio.camera((0, -7, 2.1), (0, 0, 0.5), 45)
    return 0, 0, 0

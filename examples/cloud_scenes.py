"""The daylight and the framing that the pictures of clouds share."""

import uuid
from pathlib import Path

import bpy
import figures
import studio
from mathutils import Vector

from fractal_vapour.scene.blender.nodes import Graph

SUNS = {"front": (0.45, -0.7, 0.6), "side": (0.8, -0.25, 0.6), "behind": (0.25, 0.85, 0.45)}
_BLUES = ((0, (0.5, 0.62, 0.78)), (0.1, (0.22, 0.4, 0.7)), (0.35, (0.08, 0.21, 0.54)))
_ZENITH = (0.035, 0.11, 0.38)


def daylight(sun: str = "side") -> None:
    """An empty scene with a sun, and a blue sky that pales toward the horizon."""
    studio.start()
    scene = bpy.context.scene
    scene.view_settings.view_transform = "Standard"
    scene.cycles.use_denoising, scene.cycles.filter_width = False, 1.2
    scene.cycles.max_bounces, scene.cycles.transparent_max_bounces = 0, 256
    scene.cycles.volume_step_rate = 1.5
    scene.world.cycles.sampling_method = "NONE"
    studio.sun(SUNS[sun], 2.2 if sun == "behind" else 4.4)
    g = Graph(scene.world.node_tree)
    way = g.add("ShaderNodeSeparateXYZ", {0: g.add("ShaderNodeTexCoord")})
    blues = g.add("ShaderNodeValToRGB", {0: way.outputs["Z"]})
    stops = blues.color_ramp.elements
    stops[0].color, stops[1].color = (*_BLUES[0][1], 1), (*_ZENITH, 1)
    for height, colour in _BLUES[1:]:
        stops.new(height).color = (*colour, 1)
    g.feed(g.tree.nodes["Background"].inputs["Color"], blues)
    studio.over_land()


def look_up_at(target: studio.Triple, distance: float, rise: float = 0.25) -> None:
    """A camera in front of a point and below it, as people see clouds."""
    eye = Vector(target) - distance * Vector((0, 1, rise)).normalized()
    studio.camera(eye, target, 70).data.clip_end = 100 * distance


def figure(name: str) -> bpy.types.Object:
    """A sample mesh or, for "text", a word, turned to its best side and about 2 units long."""
    if name != "text":
        turns = {"spot": 2.6, "low-poly-horse": -1.2, "ship-dark": -0.85}
        return figures.load(name, turns[name])
    bpy.ops.object.text_add(rotation=(1.5708, 0, 0))
    word = bpy.context.object.data
    word.body, word.size, word.space_character = "Sky", 1.75, 1.08
    word.extrude, word.offset, word.align_x, word.align_y = 0.12, 0.02, "CENTER", "CENTER"
    return bpy.context.object


def tile(size: tuple[int, int], samples: int = 3) -> Path:
    """Render the scene to a scratch file. Baked light has little noise, so few samples will do."""
    return studio.render(Path(bpy.app.tempdir, f"{uuid.uuid4()}.png"), size, samples)

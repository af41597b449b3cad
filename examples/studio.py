"""The camera, light and render settings that the examples share.

Set DRAFT=1 in the environment for small, quick pictures.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import bpy
from mathutils import Vector

import fractal_vapour
from fractal_vapour.scene.blender.nodes import Graph

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
Triple = Sequence[float]


def start(background: Triple = (0.02, 0.025, 0.035)) -> None:
    """An empty scene with a plain world, and the add-on enabled."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    if not hasattr(bpy.types.Object, "fractal_vapour"):
        fractal_vapour.register()
    scene = bpy.context.scene
    scene.render.engine = "CYCLES"
    scene.cycles.transparent_max_bounces = 32
    if hasattr(scene.cycles, "volume_biased"):
        scene.cycles.volume_biased = True
    scene.world = bpy.data.worlds.new("World")
    if scene.world.node_tree is None:
        scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (*background, 1)


def over_land(colour: Triple = (0.13, 0.125, 0.11)) -> None:
    """Light the scene from below as land would, while the camera still sees the sky there."""
    g = Graph(bpy.context.scene.world.node_tree)
    sky = g.tree.nodes["Background"]
    height = g.add("ShaderNodeSeparateXYZ", {0: g.add("ShaderNodeTexCoord")}).outputs["Z"]
    unseen = g.math("SUBTRACT", 1, g.add("ShaderNodeLightPath").outputs["Is Camera Ray"])
    is_land = g.math("MULTIPLY", g.math("LESS_THAN", height, 0), unseen)
    land = g.add("ShaderNodeBackground", {"Color": (*colour, 1)})
    whole = g.add("ShaderNodeMixShader", {0: is_land, 1: sky, 2: land})
    g.feed(g.tree.get_output_node("ALL").inputs["Surface"], whole)


def _aimed(data: bpy.types.ID, position: Triple, target: Triple) -> bpy.types.Object:
    obj = bpy.data.objects.new(data.name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.location = position
    obj.rotation_euler = (Vector(target) - Vector(position)).to_track_quat("-Z", "Y").to_euler()
    return obj


def camera(position: Triple, target: Triple = (0, 0, 0), lens: float = 50) -> bpy.types.Object:
    """Add the scene's camera."""
    obj = bpy.context.scene.camera = _aimed(bpy.data.cameras.new("Camera"), position, target)
    obj.data.lens = lens
    return obj


def sun(towards: Triple, strength: float = 4, colour: Triple = (1, 0.95, 0.88)) -> bpy.types.Object:
    """Add a sun that lies in the direction `towards`."""
    obj = _aimed(bpy.data.lights.new("Sun", "SUN"), towards, (0, 0, 0))
    obj.data.energy, obj.data.color = strength, colour
    return obj


def render(path: str | Path, size: tuple[int, int] = (720, 480), samples: int = 32) -> Path:
    """Render to a JPEG or PNG. A bare name goes to docs/images."""
    draft = bool(os.environ.get("DRAFT"))
    scene, path = bpy.context.scene, IMAGES / path
    scene.cycles.samples = min(samples, 8) if draft else samples
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.resolution_percentage = 50 if draft else 100
    scene.render.image_settings.file_format = "PNG" if path.suffix == ".png" else "JPEG"
    scene.render.image_settings.quality = 85
    scene.render.use_stamp_filename = False
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return path

"""A scene's world, as the light that it sends."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.digest import rounded
from ...core.volume.light.sources import Sky, panorama
from . import shaders


def sky_of(depsgraph: bpy.types.Depsgraph) -> Sky:
    """The light of the world that a view layer renders with."""
    world = getattr(depsgraph.view_layer, "world_override", None) or depsgraph.scene.world
    seen = getattr(world, "cycles_visibility", None)
    if world is None or (seen and not seen.scatter):
        return Sky.even((0.0, 0.0, 0.0))
    shader = shaders.surface_of(world.evaluated_get(depsgraph), shaders.Setting(panorama()[0]))
    radiance = np.array(world.color) if shader is None else shader[..., shaders.EMISSION]
    sky = Sky.even(tuple(radiance.clip(0, None))) if radiance.ndim == 1 else Sky.of(radiance)
    suns = tuple(sun.rounded() for sun in sky.suns)
    return replace(sky, radiance=rounded(sky.radiance).astype(np.float32), suns=suns)


def background(scene: bpy.types.Scene) -> Any:
    """The Background node that the world's output shows, if there is one."""
    tree = scene.world and scene.world.node_tree
    output = tree and tree.get_output_node("ALL")
    links = output.inputs["Surface"].links if output else ()
    return next((link.from_node for link in links if link.from_node.type == "BACKGROUND"), None)


def is_pictured(scene: bpy.types.Scene) -> bool:
    """Whether the world holds a Sky Texture or an image, and so is meant as the scene's light."""
    trees = [scene.world and scene.world.node_tree]
    for tree in trees:
        for node in tree.nodes if tree else ():
            if node.type in ("TEX_SKY", "TEX_ENVIRONMENT"):
                return True
            trees += [node.node_tree] if node.type == "GROUP" else []
    return False

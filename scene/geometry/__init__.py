"""The attractor as instanced geometry, and rays against it."""

import bpy

from ..bake import motion
from ..blender import scenes
from ..model import outputs, properties
from .drop import drop_objects
from .geometry import BUILDER, KIND, build_geometry
from .images import build_ray_images
from .realise import realise_geometry
from .settings import GeometrySettings, RaySettings

__all__ = ["build_geometry", "build_ray_images", "drop_objects", "realise_geometry"]

CLASSES = (GeometrySettings, RaySettings)


def _follows_camera(root: bpy.types.Object) -> bool:
    is_fitted = root.fractal_vapour.geometry.stop == "CAMERA" and outputs.find(root, KIND)
    return bool(is_fitted) and motion.moves(scenes.scene_of(root).camera, root)


def register() -> None:
    """Add the settings and the builder."""
    properties.attach("geometry", GeometrySettings)
    properties.attach("rays", RaySettings)
    outputs.BUILDERS["SYSTEM", KIND] = BUILDER
    motion.CLOCKS.append(_follows_camera)


def unregister() -> None:
    """Remove them."""
    motion.CLOCKS.remove(_follows_camera)
    del outputs.BUILDERS["SYSTEM", KIND]
    properties.detach("rays")
    properties.detach("geometry")

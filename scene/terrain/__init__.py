"""Terrains in Blender: knots as empties, and a mesh, images and profile curves as outputs."""

from ..bake import files, stores
from ..model import outputs, properties
from . import animation, build, model, profiles, settings
from .build import add_terrain, build_terrain
from .model import add_knot, read_terrain

__all__ = ["add_knot", "add_terrain", "build_terrain", "read_terrain"]

CLASSES = settings.CLASSES
_BUILDERS = {
    ("TERRAIN", build.SURFACE): outputs.Builder(build.steps, build.signature, build.preview),
    ("TERRAIN", profiles.PROFILES): outputs.Builder(profiles.steps, model.profile_signature),
}


def register() -> None:
    """Add the settings and builders."""
    properties.attach("terrain", settings.TerrainSettings)
    outputs.BUILDERS.update(_BUILDERS)
    stores.STORES["TERRAIN", build.SURFACE] = animation.stores
    files.RECOGNISERS.append(animation.is_frame)


def unregister() -> None:
    """Remove them."""
    files.RECOGNISERS.remove(animation.is_frame)
    del stores.STORES["TERRAIN", build.SURFACE]
    for key in _BUILDERS:
        del outputs.BUILDERS[key]
    properties.detach("terrain")

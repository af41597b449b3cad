"""Vapour in the scene: systems of sketches, their looks, and the volume."""

from ..bake import files, stores
from ..blender.registry import register_modules, unregister_modules
from ..model import outputs, properties
from . import (
    billows,
    display,
    flow,
    layer,
    light,
    nebula,
    playback,
    preview,
    sequence,
    settings,
    stages,
    system,
    volume,
)
from .looks import add_wisp, set_look
from .reading import VOLUME
from .rendering import set_up_render
from .shading import set_shading
from .sketches import add_parts, add_sketch, move_sketch, remove_part, remove_sketch
from .system import add_domain, add_system, remove_system
from .volume import build_morph, build_picture, build_volume

__all__ = [
    "add_domain",
    "add_parts",
    "add_sketch",
    "add_system",
    "add_wisp",
    "build_morph",
    "build_picture",
    "build_volume",
    "move_sketch",
    "remove_part",
    "remove_sketch",
    "remove_system",
    "set_look",
    "set_shading",
    "set_up_render",
]

_STAGES = (layer, nebula, billows, flow, light)
_MODULES = (settings, system, preview, playback, *_STAGES)
_BUILDERS = {
    ("SYSTEM", VOLUME): outputs.Builder(
        volume.steps, preview.signature, preview.show_volume, playback.play
    ),
    ("SYSTEM", volume.MORPH): outputs.Builder(
        volume.morph_steps, preview.morph_signature, preview.show_morph
    ),
}


def register() -> None:
    """Add the settings, builders and handlers."""
    register_modules(_MODULES)
    properties.attach("vapour", settings.VapourSettings)
    properties.SKETCH_WATCHERS.append(display.sync)
    stages.READERS[:] = [reader for stage in _STAGES for reader in stage.READERS]
    outputs.BUILDERS.update(_BUILDERS)
    stores.STORES["SYSTEM", VOLUME] = lambda root: [sequence.VolumeStore(root)]
    stores.IMPLIED["SYSTEM"] = sequence.implied
    files.RECOGNISERS.append(sequence.is_frame)


def unregister() -> None:
    """Remove them."""
    files.RECOGNISERS.remove(sequence.is_frame)
    del stores.STORES["SYSTEM", VOLUME], stores.IMPLIED["SYSTEM"]
    for key in _BUILDERS:
        del outputs.BUILDERS[key]
    properties.SKETCH_WATCHERS.remove(display.sync)
    properties.detach("vapour")
    unregister_modules(_MODULES)

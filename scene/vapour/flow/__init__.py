"""The flow stage in the scene: smoke that streams, trails and dissolves."""

from typing import Any

from ...bake import motion
from ...model import outputs, properties
from .. import display
from ..stages import StageReader
from . import controls, past, reading, settings, sparks, vanishing, velocity
from .controls import add_wind, key_dissolve, lead_smoke
from .sparks import build_sparks

__all__ = ["add_wind", "build_sparks", "key_dissolve", "lead_smoke"]

READERS = (
    StageReader(
        "flow",
        reading.read,
        reading.signature,
        controls.start,
        vanishing.dress,
        box=reading.box,
        traits=reading.traits,
    ),
    StageReader("flow", velocity.read, velocity.signature, dress=velocity.dress),
)
CLASSES = (settings.FlowSettings,)
HANDLERS = (*past.HANDLERS, *vanishing.HANDLERS)
_HOOKS: tuple[tuple[list[Any], Any], ...] = (
    (display.KEPT, vanishing.keeps_mesh),
    (display.WATCHERS, vanishing.sync),
    (motion.CLOCKS, reading.runs),
)


def register() -> None:
    """Add the settings and hooks."""
    for hooks, hook in _HOOKS:
        hooks.append(hook)
    properties.attach("flow", settings.FlowSettings)
    outputs.BUILDERS["SYSTEM", sparks.KIND] = sparks.BUILDER


def unregister() -> None:
    """Remove them."""
    for hooks, hook in _HOOKS:
        hooks.remove(hook)
    del outputs.BUILDERS["SYSTEM", sparks.KIND]
    past.unregister()
    properties.detach("flow")

"""The flow stage in the scene: smoke that streams, trails and dissolves."""

from typing import Any

from ...bake import motion
from ...model import properties
from .. import display
from ..stages import StageReader
from . import controls, past, reading, settings, vanishing, velocity
from .controls import add_wind, key_dissolve, lead_smoke

__all__ = ["add_wind", "key_dissolve", "lead_smoke"]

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


def unregister() -> None:
    """Remove them."""
    for hooks, hook in _HOOKS:
        hooks.remove(hook)
    past.unregister()
    properties.detach("flow")

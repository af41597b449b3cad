"""The flow stage in the scene: smoke that streams, trails and dissolves."""

from typing import Any

from ...bake import motion
from ...model import properties
from .. import display
from ..material import Finish
from ..stages import Look, StageReader
from . import controls, past, reading, settings, vanishing, velocity
from .controls import add_wind, key_dissolve, lead_smoke

__all__ = ["add_wind", "key_dissolve", "lead_smoke"]

_FINISH = Finish(colour=(0.86, 0.9, 0.97), density=80, shadow=1.0)
_CONTROLS = {
    "size": "flow.eddy_size",
    "amount": "flow.amount",
    "direction": "flow.wind",
    "seed": "flow.seed",
    "vertex_group": "flow.only_on",
}
LOOKS = {
    "PLUME": Look(
        "Plume",
        "Sheets and threads of smoke peel off the figure, and trail behind it when it moves",
        _FINISH,
        {"flow.enabled": True},
        _CONTROLS,
    ),
    "DISSOLVE": Look(
        "Dissolve",
        "The figure blows away as smoke, or forms out of it",
        _FINISH,
        {
            "flow.enabled": True,
            "flow.dissolve": 0.4,
            "flow.amount": 0.0,
            "flow.wind": (0.7, 0.05, 0.4),
        },
        _CONTROLS,
    ),
}
READERS = (
    StageReader(
        "flow", reading.read, reading.signature, controls.start, vanishing.dress, box=reading.box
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

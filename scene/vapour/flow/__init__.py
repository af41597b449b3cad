"""The flow stage in the scene: smoke that streams, trails and dissolves."""

from ...model import properties
from ..material import Finish
from ..stages import Look, StageReader
from . import past, reading, settings, starting, velocity

__all__: list[str] = []

_FINISH = Finish(colour=(0.86, 0.9, 0.97), density=100, shadow=0.35)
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
            "flow.dissolve": 0.3,
            "flow.amount": 0.0,
            "flow.wind": (0.5, 0.05, 0.3),
        },
        _CONTROLS,
    ),
}
READERS = (
    StageReader("flow", reading.read, reading.signature, starting.start, box=reading.box),
    StageReader("flow", velocity.read, velocity.signature, dress=velocity.dress),
)
CLASSES = (settings.FlowSettings,)
HANDLERS = past.HANDLERS


def register() -> None:
    """Add the settings."""
    properties.attach("flow", settings.FlowSettings)


def unregister() -> None:
    """Remove them."""
    past.unregister()
    properties.detach("flow")

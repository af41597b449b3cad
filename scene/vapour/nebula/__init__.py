"""The nebula stage in the scene."""

from ...model import properties
from .. import material
from ..stages import Look
from . import settings, stage
from .shot import set_up_shot
from .stars import add_stars

__all__ = ["add_stars", "set_up_shot"]
CLASSES = settings.CLASSES
LOOKS: dict[str, Look] = {
    stage.LOOK: Look(
        "Nebula",
        "Glowing gas and dust that a camera can fly through, from a flame or fractal",
        material.Finish(),
        {"nebula.enabled": True},
        {"size": "nebula.depth", "amount": "nebula.haze", "seed": "nebula.seed"},
        needs_maps=True,
    )
}
READERS = (stage.READER,)


def register() -> None:
    """Add the settings."""
    properties.attach("nebula", settings.NebulaSettings)


def unregister() -> None:
    """Remove them."""
    properties.detach("nebula")

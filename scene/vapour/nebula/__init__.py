"""The nebula stage in the scene."""

from ...model import properties
from . import settings, stage
from .shot import set_up_shot
from .stars import add_stars

__all__ = ["add_stars", "set_up_shot"]
CLASSES = settings.CLASSES
READERS = (stage.READER,)


def register() -> None:
    """Add the settings."""
    properties.attach("nebula", settings.NebulaSettings)


def unregister() -> None:
    """Remove them."""
    properties.detach("nebula")

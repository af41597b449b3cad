"""The attractor as instanced geometry, and rays against it."""

from ..model import outputs, properties
from .drop import drop_objects
from .geometry import BUILDER, KIND, build_geometry
from .images import build_ray_images
from .realise import realise_geometry
from .settings import GeometrySettings, RaySettings

__all__ = ["build_geometry", "build_ray_images", "drop_objects", "realise_geometry"]

CLASSES = (GeometrySettings, RaySettings)


def register() -> None:
    """Add the settings and the builder."""
    properties.attach("geometry", GeometrySettings)
    properties.attach("rays", RaySettings)
    outputs.BUILDERS["SYSTEM", KIND] = BUILDER


def unregister() -> None:
    """Remove them."""
    del outputs.BUILDERS["SYSTEM", KIND]
    properties.detach("rays")
    properties.detach("geometry")

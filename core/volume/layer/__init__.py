"""A layer of cloud that reaches the horizon. Lengths are in metres."""

from .clouds import Clouds
from .stage import CloudLayer
from .view import Viewpoint

__all__ = ["Clouds", "CloudLayer", "Viewpoint"]

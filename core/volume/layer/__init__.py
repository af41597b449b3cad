"""A layer of cloud that reaches the horizon. Lengths are in metres."""

from .clouds import Clouds
from .stage import Layer
from .view import View

__all__ = ["Clouds", "Layer", "View"]

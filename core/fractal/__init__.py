"""Iterated function systems of points."""

from .colours import Colouring
from .library import presets
from .pictures import histogram, picture
from .system import IFS
from .view import Tilt, View
from .walk import Samples, draw, sample
from .warps import Term, Warp

__all__ = [
    "IFS",
    "Colouring",
    "Samples",
    "Term",
    "Tilt",
    "View",
    "Warp",
    "draw",
    "histogram",
    "picture",
    "presets",
    "sample",
]

"""Iterated function systems of points."""

from .colours import Colouring
from .library import presets
from .pictures import View, histogram, picture
from .system import IFS
from .walk import Samples, draw, sample
from .warps import Term, Warp

__all__ = [
    "IFS",
    "Colouring",
    "Samples",
    "Term",
    "View",
    "Warp",
    "draw",
    "histogram",
    "picture",
    "presets",
    "sample",
]

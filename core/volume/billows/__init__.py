"""Billows on billows: the stage that makes cumulus of a figure."""

from .seeds import Anchors, Edits
from .stage import Billows
from .style import Style

__all__ = ["Anchors", "Billows", "Edits", "Style"]

"""A flame or fractal as a glowing volume."""

from .stage import Nebula

__all__ = ["Nebula"]

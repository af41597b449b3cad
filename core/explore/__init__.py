"""Finding fractals: random ones, mutations, passages between them, palettes and dimensions."""

from .blend import Passage
from .dimension import Dimension, dimension, measure_dimension
from .families import random_system
from .mutation import mutate

__all__ = ["Dimension", "Passage", "dimension", "measure_dimension", "mutate", "random_system"]

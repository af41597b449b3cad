"""Small recipes that need no Blender."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull

from fractal_vapour.core import Lattice, Shape
from fractal_vapour.core.volume.morph.sketches import Sketch
from fractal_vapour.core.volume.morph.stage import Morph
from fractal_vapour.core.volume.recipe import Recipe

CORNERS = np.array(list(itertools.product((0.0, 1.0), repeat=3)))


def boxes_recipe(apart, resolution=24, solid=True):
    """Two unit cubes, the second moved along the diagonal."""
    faces = ConvexHull(CORNERS).simplices
    sketches = tuple(Sketch("Box", Shape(CORNERS + shift, faces), solid) for shift in (0, apart))
    lattice = Lattice.around(np.zeros(3), np.full(3, 1 + apart), resolution)
    return Recipe(Morph(sketches), lattice=lattice)

"""The mathematics: numpy and SciPy only, arrays in and out. Works without Blender."""

from .errors import InputError, Notice
from .explore import Dimension, Passage, dimension, measure_dimension, mutate, random_system
from .formats import read_systems, write_system
from .formats.palettes import read_palette
from .fractal import (
    IFS,
    Colouring,
    Samples,
    Term,
    Tilt,
    View,
    Warp,
    draw,
    histogram,
    picture,
    presets,
    sample,
)
from .geometry import RayHits, ray_cast
from .grid.lattice import Lattice
from .grid.voxels import voxelise
from .hull import Hull, Sphere, bound, bounding_sphere, fit_hull, refine
from .lsystem import grow_lsystem, instance_lsystem, parse_lsystem, read_lsystems
from .shapes import Shape
from .terrain import (
    FIF,
    Layer,
    Terrain,
    average_terrain,
    ray_cast_terrain,
    sample_terrain,
    stack_layers,
)
from .volume.morph import vapour

__all__ = [
    "Colouring",
    "Dimension",
    "FIF",
    "Hull",
    "IFS",
    "InputError",
    "Lattice",
    "Layer",
    "Notice",
    "Passage",
    "RayHits",
    "Samples",
    "Shape",
    "Sphere",
    "Term",
    "Terrain",
    "Tilt",
    "View",
    "Warp",
    "average_terrain",
    "bound",
    "bounding_sphere",
    "dimension",
    "draw",
    "fit_hull",
    "grow_lsystem",
    "histogram",
    "instance_lsystem",
    "measure_dimension",
    "mutate",
    "parse_lsystem",
    "picture",
    "presets",
    "random_system",
    "ray_cast",
    "ray_cast_terrain",
    "read_lsystems",
    "read_palette",
    "read_systems",
    "refine",
    "sample",
    "sample_terrain",
    "stack_layers",
    "vapour",
    "voxelise",
    "write_system",
]

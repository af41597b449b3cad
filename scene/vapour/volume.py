"""The Volume output, and the mesh and picture made from the same field."""

import bpy
import numpy as np

from ...core import atomic
from ...core.arrays import Floats
from ...core.fractal.colours import to_srgb
from ...core.grid.sparse import Grids
from ...core.volume.recipe import Recipe
from ..bake import cleaning, files
from ..blender import meshes, openvdb
from ..blender.colours import from_working
from ..blender.steps import Steps
from ..fractal import picture
from ..model import jobs, outputs, roots
from ..model.jobs import long_job
from . import advice, appearance, job, reading
from .reading import VOLUME

MORPH = "MORPH"


@long_job
def build_volume(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build the system's Volume object at full resolution and return it.

    With Morph sketches it holds their vapour, and with only maps the measure of their points.
    """
    return outputs.build_steps(root, VOLUME)


def steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """`build_volume` in steps."""
    recipe = reading.placed(root, reading.read_recipe(root))
    yield 0.0
    openvdb.binding()
    folder = files.cache_folder(root)
    atomic.check_writable(folder)
    path = yield from job.write_steps(root, recipe, job.still_path(recipe, folder))
    roots.check(root, "SYSTEM")
    advice.tell(root, recipe, path)
    output = appearance.show(root, path, recipe)
    cleaning.trim(folder)
    return output


@long_job
def build_morph(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build the shape at `root.fractal_vapour.vapour.morph` as a mesh, and return its object."""
    return outputs.build_steps(root, MORPH)


def morph_steps(root: bpy.types.Object, recipe: Recipe | None = None) -> Steps[bpy.types.Object]:
    """`build_morph` in steps."""
    recipe = recipe or reading.placed(root, reading.read_recipe(root, as_morph=True))
    yield 0.0
    grids = yield from _grid_steps(root, recipe)
    points, quads = openvdb.contour(grids["density"], 0.4)
    roots.check(root, "SYSTEM")
    output = outputs.ensure(root, MORPH)
    meshes.write_mesh(output.data, points, quads)
    output.data.shade_smooth()
    output.fractal_vapour.vapour.is_preview = False
    return output


@long_job
def build_picture(root: bpy.types.Object) -> Steps[bpy.types.Image]:
    """Draw a flat system into its image, which is packed into the .blend, and return that.

    With Morph sketches it shows their vapour, `resolution` pixels long, and else the points.
    """
    roots.check(root, "SYSTEM")
    if not reading.has_morphs(root) or not root.fractal_vapour.fractal.flat:
        return (yield from picture.build_picture_steps(root))
    recipe = reading.placed(root, reading.read_recipe(root))
    grids = yield from _grid_steps(root, recipe)
    return picture.store(root, _pixels_of(grids))


def _grid_steps(root: bpy.types.Object, recipe: Recipe) -> Steps[Grids]:
    morph, team = recipe.morph, job.team_for(root, recipe)
    return jobs.compute(morph.dense_grids, recipe.lattice, team=team, owner=morph.owner)


def _pixels_of(grids: Grids) -> Floats:
    """Flat grids as RGBA (H, W, 4), top row first: its colour times its density, over black."""
    density = grids["density"].to_array().transpose(1, 0, 2)
    colour = (
        to_srgb(from_working(grids["color"].to_array()[:, :, 0].swapaxes(0, 1)))
        if "color" in grids
        else 1
    )
    pixels = np.concatenate([colour * density.repeat(3, axis=2), np.ones_like(density)], axis=-1)
    return pixels[::-1].astype(np.float32)

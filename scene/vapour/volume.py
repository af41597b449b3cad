"""The Volume output, and the mesh and picture made from the same field."""

from pathlib import Path

import bpy
import numpy as np

from ...core import atomic
from ...core.arrays import Floats
from ...core.errors import notify
from ...core.fractal.colours import to_srgb
from ...core.grid.lattice import Field
from ...core.steps import Steps
from ...core.volume.recipe import Recipe
from ..bake import files
from ..blender import meshes, openvdb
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
    return show(root, path, recipe)


def show(
    root: bpy.types.Object, path: Path, recipe: Recipe, preview: bool = False
) -> bpy.types.Object:
    """Make the root's Volume object show one file."""
    output = appearance.ensure(root, recipe, preview)
    if output.data.is_sequence:
        notify(f"'{output.name}' now shows a still. Its frames are kept: Bake plays them again.")
        root.fractal_vapour.bake.fresh = ""
    appearance.show_file(root, output.data, path)
    return output


@long_job
def build_morph(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build the shape at `root.fractal_vapour.vapour.morph` as a mesh, and return its object."""
    return outputs.build_steps(root, MORPH)


def morph_steps(root: bpy.types.Object, recipe: Recipe | None = None) -> Steps[bpy.types.Object]:
    """`build_morph` in steps."""
    recipe = recipe or reading.placed(root, reading.read_recipe(root, as_morph=True))
    yield 0.0
    field = yield from _field_steps(root, recipe)
    points, quads = openvdb.contour(field, 0.4)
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
    field = yield from _field_steps(root, recipe)
    return picture.store(root, _pixels_of(field))


def _field_steps(root: bpy.types.Object, recipe: Recipe) -> Steps[Field]:
    morph, team = recipe.morph, job.team_for(root, recipe)
    return jobs.compute(morph.field, recipe.lattice, team=team, owner=morph.owner)


def _pixels_of(field: Field) -> Floats:
    """A 2D field as RGBA (H, W, 4), top row first: its colour times its density, over black."""
    density = field.density.T[..., None]
    colour = np.ones(3) if field.colour is None else to_srgb(field.colour.transpose(1, 0, 2))
    pixels = np.concatenate([colour * density, np.ones_like(density)], axis=-1)
    return pixels[::-1].astype(np.float32)

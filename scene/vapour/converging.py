"""Showing a volume as it converges: a first picture at once, then finer and deeper ones.

All but a built one go to the temporary folder.
"""

from pathlib import Path

import bpy

from ...core.jobs import pool
from ...core.volume.job import Job, first_picture, refinements
from ...core.volume.recipe import Recipe
from ..bake import cleaning, files
from ..blender.steps import Steps, finish, next_turn, quietly
from ..model import outputs, roots
from . import appearance, job, shader, volume

_MOST_AT_ONCE = 2e7  # The voxels of a volume whose mix or light is done before a coarse one pays.
_SMALL_FILE = 1e6  # Bytes that Blender reads in about a hundredth of a second.


def is_quick(recipe: Recipe) -> bool:
    """Whether the whole volume comes about as soon as a first picture would."""
    return recipe.lattice.count <= _MOST_AT_ONCE and job.is_cached(recipe)


def first_steps(root: bpy.types.Object, recipe: Recipe) -> Steps[None]:
    """Show the first picture. It has a worker to itself, but does not wait for that to start."""
    coarse = first_picture(recipe)
    work = quietly(job.write_steps(root, coarse, job.still_path(coarse, files.temporary_folder())))
    yield 0.0
    path = (yield from work) if not bpy.app.background and pool.warm(Job.run, 2) else finish(work)
    if outputs.find(root, volume.VOLUME) is None:
        yield from shader.group_steps()
    yield from next_turn(1.0)
    _show(root, path, coarse, preview=True)


def whole_steps(
    root: bpy.types.Object, recipe: Recipe, folder: Path, shows: bool = True, aside: bool = True
) -> Steps[bpy.types.Object]:
    """Show the whole volume from a file in `folder` and, if it `shows`, rougher ones before.
    A bake is set `aside` for it, or else stops playing."""

    def show(path: Path, preview: Recipe) -> Steps[None]:
        yield from _read_steps(path)
        _show(root, path, preview, preview=True)

    previews = refinements(recipe) if shows and not job.is_cached(recipe) else []
    path = yield from job.write_steps(root, recipe, job.still_path(recipe, folder), previews, show)
    yield from _read_steps(path)
    return _show(root, path, recipe, aside=aside)


def _read_steps(path: Path) -> Steps[None]:
    """Have Blender read a large file's grids, each in a turn of its own. It keeps them at hand,
    and would otherwise read them all at once when the file is shown."""
    index, count = 0, int(path.is_file() and path.stat().st_size > _SMALL_FILE)
    while index < count:
        yield from next_turn(turns=2)
        data = bpy.data.volumes.new("Reading")
        try:
            data.filepath = str(path)
            count = len(data.grids) if data.grids.load() else 0
            if index < count:
                data.grids[index].load()
        finally:
            bpy.data.volumes.remove(data)
        index += 1
    yield from next_turn()


def _show(
    root: bpy.types.Object, path: Path, recipe: Recipe, preview: bool = False, aside: bool = True
) -> bpy.types.Object:
    roots.check(root, "SYSTEM")
    output = appearance.show(root, path, recipe, preview, aside)
    cleaning.trim_viewport()
    return output

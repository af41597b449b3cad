"""The one way from a recipe to its file: for a still, the live view, a bake and an export."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

import bpy

from ...core import atomic
from ...core.grid import vdb
from ...core.jobs import cache, pool
from ...core.volume.job import Job
from ...core.volume.recipe import Recipe
from ..bake import files
from ..blender.steps import Steps
from ..model import jobs

_WORTH_A_TEAM = 3e5  # Voxels. A smaller volume is done before a second process has started.


def still_path(recipe: Recipe, folder: Path, shelf: str = files.STILLS) -> Path:
    """Where a recipe's volume lies whole in a cache folder, or else is to be written."""
    key = recipe.fingerprint
    return files.still_path(
        folder, key, ".vdb", lambda path: vdb.fingerprint_of(path) == key, shelf
    )


def known(root: bpy.types.Object, recipe: Recipe) -> Path | None:
    """A still of the recipe's volume that was built, rendered or shown before, if there is one."""
    folders = files.cache_folder(root), files.temporary_folder()
    paths = (still_path(recipe, folder, shelf) for folder in folders for shelf in files.SHELVES)
    return next((path for path in paths if path.exists()), None)


def process_count(root: bpy.types.Object, recipe: Recipe) -> int:
    """The system's Workers, or else one for each core as far as its memory limit allows."""
    most = int(root.fractal_vapour.vapour.memory_limit * 1e9 / recipe.memory)
    return root.fractal_vapour.bake.workers or max(1, min(pool.core_count(), most))


def team_for(root: bpy.types.Object, recipe: Recipe) -> int:
    """How many processes share one volume."""
    is_worth = recipe.lattice.count >= _WORTH_A_TEAM or root.fractal_vapour.bake.workers
    return process_count(root, recipe) if is_worth else 1


def is_cached(recipe: Recipe) -> bool:
    """Whether the model's last volume has left all that is slow in the cache of its process."""
    return bool(cache.find(recipe.slow_key, (recipe.morph.owner, "last")))


def write_steps(
    root: bpy.types.Object,
    recipe: Recipe,
    path: Path,
    previews: Sequence[Recipe] = (),
    show: Callable[[Path, Recipe], Steps[None]] | None = None,
) -> Steps[Path]:
    """Write a recipe's volume to `path`, unless that exists. The `previews` go to the temporary
    folder first, and to `show` as they come."""
    if path.exists():
        return path
    if found := known(root, recipe):
        atomic.duplicate(found, path)
        return path
    coming = [Job(each, str(still_path(each, files.temporary_folder()))) for each in previews]
    job = Job(recipe, str(path), tuple(coming))
    work = jobs.compute(job.run, team=team_for(root, recipe), owner=recipe.morph.owner)
    with closing(work):
        for done in work:
            if show and (written := [each for each in coming if Path(each.path).exists()]):
                coming = coming[coming.index(written[-1]) + 1 :]
                yield from show(Path(written[-1].path), written[-1].recipe)
            yield done
    cache.put(recipe.slow_key, True, (recipe.morph.owner, "last"))
    return path


def start(recipe: Recipe, path: Path) -> pool.Task[None]:
    """Have one worker write a recipe's volume, while others write other frames."""
    return pool.submit(Job(recipe, str(path)).run, team=1)

"""The kinds of job that a worker takes."""

from functools import lru_cache
from typing import Any

from ..fractal.binning import Binning
from ..morph.cache import SetCache
from ..morph.nearest import Finder
from ..morph.recipe import Recipe
from ..morph.searches import reach
from ..steps import Steps
from ..volume import volume_steps

finder_of = lru_cache(1)(Finder)


def steps(job: Any, cache: SetCache) -> Steps[Any]:
    """The grids of a recipe, the sums of a binning, or the reach of a grid's shape, its first
    voxel and a search."""
    if isinstance(job, Recipe):
        return volume_steps(job, cache)
    if isinstance(job, Binning):
        return job.steps()
    shape, first, search = job
    return reach(finder_of(shape, first), search)

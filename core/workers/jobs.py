"""The kinds of job that a worker takes."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any

from ..explore.mutation import Thumbnail
from ..fractal.binning import Binning
from ..steps import Steps
from ..volume.evaluate import volume_steps
from ..volume.morph.budget import SetCaches
from ..volume.morph.nearest import Finder
from ..volume.morph.searches import Searcher, reach
from ..volume.recipe import Recipe
from ..volume.surface import SurfaceJob
from .stills import Stills

Team = Callable[[int], AbstractContextManager[Searcher]]
"""Gives a searcher that has up to so many helpers."""


class Jobs:
    """Does jobs, and keeps what later ones may reuse."""

    def __init__(self, team: Team = lambda _helpers: nullcontext(Searcher())) -> None:
        self._team, self._caches, self._finder = team, SetCaches(), lru_cache(1)(Finder)

    def steps(self, job: Any) -> Steps[Any]:
        """The grids of a recipe, the files of `Stills`, the surface of a file, the sums of a
        binning, a thumbnail, or the reach of a grid's shape, its first voxel and a search."""
        if isinstance(job, Recipe):
            return (yield from volume_steps(job, self._caches.of(None)))
        if isinstance(job, Stills):
            with self._team(job.helpers) as searcher:
                return (yield from job.steps(self._caches, searcher))
        if isinstance(job, SurfaceJob):
            return job.surface()
        if isinstance(job, Binning | Thumbnail):
            return (yield from job.steps())
        shape, first, search = job
        return (yield from reach(self._finder(shape, first), search))

"""From a recipe to a volume's grids: its measure, then each of its stages."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import notify
from ..grid.lattice import Lattice
from ..grid.sparse import Grid, Grids
from ..steps import Steps
from .morph.cache import SetCache
from .morph.searches import Searcher
from .recipe import Recipe, extent, memory_needed


def volume_steps(recipe: Recipe, cache: SetCache, searcher: Searcher | None = None) -> Steps[Grids]:
    """The recipe's grids. The cache keeps what each stage was given, so that a change in a late
    stage, such as the light, does not repeat the earlier ones."""
    if not recipe.stages:
        grids = yield from cache.grid_steps(recipe, searcher)
        tell_of_clipping(recipe, grids["density"])
        return grids
    source = partial(_kept_steps, replace(recipe, stages=recipe.stages[:-1]), cache, searcher)
    return (yield from recipe.stages[-1].steps(recipe.lattice, source))


def _kept_steps(recipe: Recipe, cache: SetCache, searcher: Searcher | None) -> Steps[Grids]:
    place = len(recipe.stages)
    key, grids = cache.sources.pop(place, ("", {}))
    if key != recipe.fingerprint:
        del grids
        grids = yield from volume_steps(recipe, cache, searcher)
    cache.sources[place] = recipe.fingerprint, grids
    cache.on_growth()
    return grids


def memory_of(recipe: Recipe) -> float:
    """An estimate of the bytes that the recipe's build holds at its peak."""
    lattice, total = recipe.lattice, 0.0
    for stage in reversed(recipe.stages):
        total += stage.memory(lattice)
        if not stage.uses_source:
            return 1e8 + total
    return total + memory_needed(lattice.count, len(recipe.sketches), recipe.coloured)


def tell_of_clipping(recipe: Recipe, density: Grid) -> None:
    """Give notice where the domain is a guess, or cuts the vapour."""
    maps = recipe.rules.maps
    sides = _sides(density.lattice)[: 2 * len(recipe.lattice.shape)] if _may_clip(recipe) else ()
    edge = max((density.to_array(side).max() for side in sides), default=0)
    if edge and edge > 0.03 * density.values.max(initial=min(len(density.filled), 1)):
        notify("The vapour reaches the edge of its domain. Give it a larger Domain.")
    elif maps is not None and any(maps.warps):
        notify("With warps there is no certified hull. If the volume is cut off, set its Domain.")


def _may_clip(recipe: Recipe) -> bool:
    """Plain medians stay in their sketches' box, and its dither and blur reach under two voxels."""
    if not recipe.sketches or recipe.rules.maps is not None or not recipe.rules.plain:
        return bool(recipe.sketches)
    lattice = recipe.lattice
    low, high = lattice.to_index(extent(recipe)[:, : len(lattice.shape)])
    return bool((low < 2).any() or (high > np.subtract(lattice.shape, 3)).any())


def _sides(lattice: Lattice) -> list[Lattice]:
    """The first and the last layer along each axis."""
    found = []
    for axis, is_along in enumerate(np.eye(3, dtype=int)):
        shape = tuple(np.where(is_along, 1, lattice.shape).tolist())
        for layer in (0, lattice.shape[axis] - 1):
            found.append(Lattice(tuple(lattice.to_space(layer * is_along)), lattice.voxel, shape))
    return found

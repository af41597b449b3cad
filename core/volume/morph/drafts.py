"""Quicker, rougher forms of a recipe, so that a volume can be shown as it converges."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...digest import digest
from ...grid.lattice import Lattice
from ...grid.voxels.crossings import chunks
from ...shapes import Shape
from ..recipe import Recipe

_SETS = range(8, 41)  # Fewer show plain copies of the sketches, and more look like the whole.
_MANY_TRIANGLES = 30_000  # More take longer to voxelise coarsely than all the rest of a preview.


@dataclass(frozen=True, eq=False)
class Draft(Recipe):
    """A recipe whose addresses have at most `depth` letters. It shares its sets with the whole."""

    depth: int = 3

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that the volume depends on, which is not that of the whole."""
        return digest(Recipe(**_fields_of(self)).fingerprint, self.depth)


def _fields_of(recipe: Recipe) -> dict[str, Any]:
    return {field.name: getattr(recipe, field.name) for field in fields(Recipe)}


def drafts_of(recipe: Recipe) -> list[Draft]:
    """Ever deeper drafts. Built in turn with one cache, each starts from the sets of the last, and
    so does the whole. There are none where they would take as long as that."""
    depths = (depth for depth in range(2, 6) if len(recipe.sketches) ** depth in _SETS)
    return [Draft(**_fields_of(recipe), depth=depth) for depth in depths if recipe.only_mixes]


def coarsened(recipe: Recipe, voxels: float) -> Recipe:
    """The recipe at Draft quality, on a lattice of about this many voxels or else on its own.

    Voxel sizes go by half octaves, so that small edits keep the lattice and the masks on it.
    """
    lattice, size = recipe.lattice, len(recipe.lattice.shape)
    factor = max(1.0, (lattice.count / voxels) ** (1 / size))
    low, high = lattice.to_space(np.array([np.full(size, 2.0), np.subtract(lattice.shape, 3)]))
    voxel = lattice.voxel * 2 ** (round(2 * np.log2(factor)) / 2)
    return replace(recipe, quality="DRAFT").on(Lattice.covering(low, high, voxel))


def simplified(recipe: Recipe) -> Recipe:
    """A coarse recipe whose dense meshes keep only one vertex in each voxel."""
    sketches = (
        replace(sketch, shape=_clustered(sketch.shape, recipe.lattice))
        if len(sketch.shape.triangles) > _MANY_TRIANGLES and len(recipe.lattice.shape) == 3
        else sketch
        for sketch in recipe.sketches
    )
    return replace(recipe, sketches=tuple(sketches))


def _clustered(shape: Shape, lattice: Lattice) -> Shape:
    """The vertices in each voxel merge at their mean, and triangles that collapse go. A closed mesh
    stays closed. Beyond the lattice, vertices merge in a rim of cells around it."""
    cells = np.zeros(len(shape.vertices), np.intp)
    for row, origin, size in zip(shape.vertices.T, lattice.origin, lattice.shape, strict=True):
        cells *= size + 2
        cells += ((row - origin) / lattice.voxel + 1).clip(0, size + 1).astype(np.intp)
    counts = np.bincount(cells)
    used = np.flatnonzero(counts)
    means = [np.bincount(cells, row).take(used) / counts.take(used) for row in shape.vertices.T]
    merged = (np.cumsum(counts > 0, dtype=np.int32) - 1).take(cells)
    kept = []
    for some in chunks(len(shape.triangles)):
        a, b, c = corners = merged.take(np.array(shape.triangles[some].T, np.intp), mode="wrap")
        kept.append(corners.take(np.flatnonzero((a != b) & (b != c) & (a != c)), axis=1))
    return Shape(np.array(means).T, np.concatenate(kept, axis=1).T, merged.take(shape.edges))

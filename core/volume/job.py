"""The job of writing a volume's file, and the plan of previews on the way there."""

import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import Notice
from ..grid import vdb
from ..grid.lattice import Lattice
from ..jobs.progress import SILENT, Progress
from .recipe import Recipe

FIRST_VOXELS = 48**3 / 1.5  # Of a first picture.
_SECONDS_A_VOXEL = 1e-7  # The least wait between two drafts: about three times what one costs.


@dataclass(frozen=True, eq=False)
class Job:
    """A `recipe`, the `path` of its file, and the jobs of `previews` to be written before it."""

    recipe: Recipe
    path: str
    previews: tuple["Job", ...] = ()

    def run(self, progress: Progress = SILENT) -> None:
        """Write the file. Drafts that would come in too quick succession are left out."""
        lattice, last = self.recipe.lattice, time.monotonic()
        *parts, rest = progress.split([job.recipe.lattice.count for job in (*self.previews, self)])
        for preview, own in zip(self.previews, parts, strict=True):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Notice)
                if preview.recipe.lattice == lattice:
                    if preview.recipe.morph.prepare(lattice, own):
                        break
                    if time.monotonic() - last < _SECONDS_A_VOXEL * lattice.count:
                        continue
                preview.run(own if preview.recipe.lattice != lattice else own.held)
            last = time.monotonic()
        vdb.write(Path(self.path), self.recipe.evaluate(rest), self.recipe.fingerprint)


def coarsened(recipe: Recipe, voxels: float) -> Recipe:
    """A quicker form of the recipe, on a lattice of about this many voxels or else on its own.

    Voxel sizes go by half octaves, so that small edits keep the lattice and the masks on it.
    """
    lattice, size = recipe.lattice, len(recipe.lattice.shape)
    factor = max(1.0, (lattice.count / voxels) ** (1 / size))
    low, high = lattice.to_space(np.array([np.full(size, 2.0), np.subtract(lattice.shape, 3)]))
    voxel = lattice.voxel * 2 ** (round(2 * np.log2(factor)) / 2)
    stages = tuple(stage.coarsened(voxel) for stage in recipe.stages)
    return Recipe(recipe.morph.coarsened(voxel), stages, Lattice.covering(low, high, voxel))


def first_picture(recipe: Recipe) -> Recipe:
    """A form of the recipe that takes about a tenth of a second."""
    factor = max(1.0, *(stage.preview_voxel / recipe.lattice.voxel for stage in recipe.chain))
    return coarsened(recipe, min(FIRST_VOXELS, recipe.lattice.count / factor**3))


def playback_picture(recipe: Recipe) -> Recipe:
    """A form of the recipe that takes about a twentieth of a second."""
    return coarsened(recipe, first_picture(recipe).lattice.count / 2**1.5)


def refinements(recipe: Recipe) -> list[Recipe]:
    """The previews between the first picture and the whole: a finer one, then deeper ones."""
    count = recipe.lattice.count
    finer = [coarsened(recipe, (FIRST_VOXELS * count) ** 0.5)] * (count > 40 * FIRST_VOXELS)
    drafts = recipe.morph.shallower() if recipe.only_mixes else []
    return finer + [replace(recipe, morph=draft) for draft in drafts]

"""From a recipe to a smooth field, reusing what the last recipes had in common with it."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from ...arrays import Bits, Bools, bytes_in
from ...digest import digest
from ...errors import InputError
from ...fractal.measure import measure_field
from ...grid.lattice import Field, Lattice
from ...grid.sparse import Grids, grids_of
from ...grid.voxels import voxelise_steps
from ...steps import Steps, part
from ..recipe import Recipe, Sketch
from .bits import pack, unpack
from .drafts import Draft
from .measure import Vapour, checked_weights
from .mixes import Mix
from .searches import Searcher
from .sums import Stack


class SetCache:
    """Keeps the masks and sets of the last recipe. Results never depend on what is kept.

    `work` counts the sketches voxelised ("masks") and the systems of sets begun ("tables").
    `on_growth` is called whenever more is kept.
    """

    def __init__(self, on_growth: Callable[[], None] = lambda: None) -> None:
        self.work: Counter[str] = Counter()
        self.on_growth = on_growth
        self._masks: dict[str, Bits] = {}
        self._key = ""
        self.vapour: Vapour | None = None
        self.sources: dict[int, tuple[str, Grids]] = {}  # By stage: a fingerprint and its grids.

    def clear(self) -> None:
        """Forget the masks and sets."""
        self._masks, self._key, self.vapour = {}, "", None
        self.sources = {}

    @property
    def nbytes(self) -> int:
        """The memory of all that is kept."""
        return bytes_in((self._masks, self.vapour, self.sources))

    def holds(self, recipe: Recipe) -> bool:
        """Whether the recipe's sets are at hand."""
        if self.vapour is None or recipe.sets_key != self._key:
            return False
        return self.vapour.settled or recipe.page is not None

    def field_steps(self, recipe: Recipe, searcher: Searcher | None = None) -> Steps[Field]:
        """The recipe's density and colour, blurred over one voxel each way."""
        lattice = recipe.lattice
        if recipe.sketches:
            mix = yield from part(self.mix_steps(recipe, searcher), 0, 0.95)
            return (yield from part(mix.field_steps(lattice), 0.95, 1))
        if recipe.rules.maps is None:
            return Field(lattice, np.zeros(lattice.shape, np.float32))
        return (yield from measure_field(recipe.rules.maps, lattice))

    def grid_steps(self, recipe: Recipe, searcher: Searcher | None = None) -> Steps[Grids]:
        """`field_steps` as grids. Those of sketches in 3D leave out the empty space."""
        if not recipe.sketches or len(recipe.lattice.shape) == 2:
            return grids_of((yield from self.field_steps(recipe, searcher)))
        mix = yield from part(self.mix_steps(recipe, searcher), 0, 0.95)
        return (yield from part(mix.grid_steps(recipe.lattice), 0.95, 1))

    def mix_steps(self, recipe: Recipe, searcher: Searcher | None = None) -> Steps[Mix]:
        """The sets of a recipe with sketches, and their shares."""
        lattice, sketches = recipe.lattice, recipe.sketches
        vapour = self.vapour if recipe.sets_key == self._key else None
        if not (self.holds(recipe) and recipe.page is None and recipe.rules.maps is None):
            self._key, self.vapour = "", None  # Two jobs must not write sets at once.
        if vapour is None:
            if searcher and recipe.rules.plain and len(sketches) > 1:
                searcher.expect(lattice.count * len(sketches))
            masks = yield from part(self._voxelise(recipe), 0, 0.15)
            vapour = Vapour(masks, recipe.rules, recipe.quality, blurred=True)
            self.work["tables"] += 1
            del masks
        vapour.table.searcher = searcher or Searcher()
        colours = np.array([sketch.colour for sketch in sketches]).clip(1e-3, None)
        if recipe.page is None:
            weights = checked_weights(
                [s.weight for s in sketches], [f"'{s.name}'" for s in sketches]
            )
            most = recipe.depth if isinstance(recipe, Draft) else math.inf
            steps = vapour.mix_steps(
                weights, recipe.map_weight, colours if recipe.coloured else None, most
            )
            mix = yield from part(steps, 0.15, 1)
        else:
            word, page = yield from part(vapour.page_steps(recipe.page), 0.15, 1)
            tints = vapour.colour_of(word, colours) if recipe.coloured else ()
            mix = Mix(Stack([page]), list(np.array([1.0, *tints])[:, None]))
        self._key, self.vapour = recipe.sets_key, vapour
        self.on_growth()
        return mix

    def _voxelise(self, recipe: Recipe) -> Steps[list[Bools]]:
        """Each sketch is voxelised in its own box, so it stays valid when the others move."""
        lattice, count = recipe.lattice, len(recipe.sketches)
        masks, kept = [], {}
        for index, sketch in enumerate(recipe.sketches):
            own = _own_lattice(sketch, lattice)
            key = digest(sketch.key, own)
            if key not in self._masks:
                steps = voxelise_steps(sketch.shape, own, sketch.solid)
                self._masks[key] = pack(
                    (yield from part(steps, index / count, (index + 1) / count))
                )
                self.work["masks"] += 1
            kept[key] = self._masks[key]
            if not kept[key].any():
                raise _outside(sketch)
            start = np.subtract(own.first, lattice.first)
            masks.append(np.zeros(lattice.shape, bool))
            masks[-1][tuple(map(slice, start, start + own.shape))] = unpack(kept[key], own.shape)
            yield (index + 1) / count
        self._masks = kept
        return masks


def _outside(sketch: Sketch) -> InputError:
    return InputError(f"'{sketch.name}' lies outside the Domain. Enlarge or clear the Domain.")


def _own_lattice(sketch: Sketch, lattice: Lattice) -> Lattice:
    low, high = sketch.box[:, : len(lattice.shape)] / lattice.voxel
    first = np.maximum(np.floor(low) - 1, lattice.first)
    end = np.minimum(np.ceil(high) + 2, np.add(lattice.first, lattice.shape))
    if (end <= first).any():
        raise _outside(sketch)
    shape = tuple((end - first).astype(int).tolist())
    return Lattice(tuple((first * lattice.voxel).tolist()), lattice.voxel, shape)

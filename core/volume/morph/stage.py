"""The first source of a volume: the median morph of its sketches, or the measure of its maps."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np

from ...arrays import Bits, Bools
from ...digest import digest
from ...errors import InputError, notify
from ...fractal import IFS
from ...fractal.measure import measure_field
from ...grid.dense import DenseGrid
from ...grid.lattice import Lattice
from ...grid.sparse import Grid, Grids, SparseGrid
from ...grid.voxels import voxelise
from ...jobs import cache
from ...jobs.progress import SILENT, Progress
from ..stages import Stage
from .bits import pack, unpack
from .clustering import clustered
from .measure import Attractor, checked_weights
from .mixes import Mix
from .rules import Rules
from .sketches import Sketch, extent
from .sums import Stack

_MANY_TRIANGLES = 30_000  # More take longer to voxelise coarsely than all the rest of a preview.
_DRAFT_SETS = range(8, 41)  # Fewer show plain copies of the sketches, and more look like the whole.


@dataclass(frozen=True, eq=False)
class Morph(Stage):
    """The measure attractor of the `sketches` or, given a `page` from 0 to 1, one set of their
    morph. With no sketch it is the point measure of the rules' maps, or else empty.

    Addresses have at most `depth` letters, and dense meshes may be `simplified`. The masks and sets
    are cached for the `owner`, so that other weights or colours cost only a sum.
    """

    sketches: tuple[Sketch, ...] = ()
    rules: Rules = Rules()
    quality: str = "STANDARD"
    map_weight: float = 1.0
    page: float | None = None
    depth: float = math.inf
    simplified: bool = False
    owner: str = ""
    is_source = True

    @property
    def coloured(self) -> bool:
        """Whether the volume has a colour grid."""
        return not self.sketches or any(min(sketch.colour) < 1 for sketch in self.sketches)

    @property
    def is_mix(self) -> bool:
        """Whether it is a weighted sum of sets that do not depend on the weights."""
        return bool(self.sketches) and self.page is None and self.rules.maps is None

    @cached_property
    def sets_key(self) -> str:
        """A digest of what the sets depend on, the lattice aside."""
        maps = self.rules.maps
        shaping = maps and (maps.matrices, maps.shifts, maps.warps)
        keys = [sketch.key for sketch in self.sketches]
        return digest(keys, replace(self.rules, maps=None), shaping, self.quality, self.simplified)

    @cached_property
    def key(self) -> str:
        """A digest of all that it depends on, the lattice aside. Names do not count."""
        mix = [(sketch.weight, sketch.colour) for sketch in self.sketches]
        maps = self.rules.maps
        chances = maps and (*map(_unnamed, (maps, *maps.finals)), self.map_weight)
        return digest(self.sets_key, mix, chances, self.page, self.depth)

    def coarsened(self, voxel: float) -> "Morph":
        """At Draft quality, and with a cache of its own."""
        return replace(self, quality="DRAFT", simplified=True, owner=f"{self.owner} coarse")

    def shallower(self) -> list["Morph"]:
        """Ever deeper drafts. Each starts from the sets of the last, and so does the whole."""
        depths = (depth for depth in range(2, 6) if len(self.sketches) ** depth in _DRAFT_SETS)
        return [replace(self, depth=depth) for depth in depths if self.is_mix]

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        return memory_needed(lattice.count, len(self.sketches), self.coloured)

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """`dense_grids`, but sparse for sketches in 3D."""
        if not self.sketches or len(lattice.shape) == 2:
            return self.dense_grids(lattice, progress)
        with self._mix(lattice, progress) as mix:
            grids = mix.grids(lattice, progress.held)
        self._tell_of_clipping(grids["density"], lattice)
        return grids

    def dense_grids(self, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The density and colour on all of the lattice, blurred over one voxel each way."""
        if self.sketches:
            with self._mix(lattice, progress) as mix:
                grids = mix.dense_grids(lattice, progress.held)
        elif self.rules.maps is None:
            return {"density": DenseGrid.on(lattice, np.zeros(lattice.shape, np.float32))}
        else:
            grids = measure_field(self.rules.maps, lattice, progress=progress)
        self._tell_of_clipping(grids["density"], lattice)
        return grids

    def prepare(self, lattice: Lattice, progress: Progress = SILENT) -> bool:
        """Compute the sets. Says whether they are all that any depth would use."""
        with self._mix(lattice, progress) as mix:
            return mix.is_final

    @contextmanager
    def _mix(self, lattice: Lattice, progress: Progress) -> Iterator[Mix]:
        """The sets and their shares. Sets that a cancelled job was writing are not kept."""
        key, slot = (self.sets_key, lattice), (self.owner, "sets")
        attractor = cache.take(key, slot) or Attractor(
            [self._mask(index, lattice, progress.held) for index in range(len(self.sketches))],
            replace(self.rules, lattice=lattice),
            self.quality,
            blurred=True,
        )
        is_whole = self.is_mix and attractor.settled
        colours = np.array([sketch.colour for sketch in self.sketches]).clip(1e-3, None)
        try:
            if self.page is None:
                names = [f"'{sketch.name}'" for sketch in self.sketches]
                weights = checked_weights([sketch.weight for sketch in self.sketches], names)
                tints = colours if self.coloured else None
                mix = attractor.mix(weights, self.map_weight, tints, self.depth, progress)
            else:
                word, page = attractor.page(self.page, progress)
                tint = attractor.colour_of(word, colours) if self.coloured else ()
                mix = Mix(Stack([page]), list(np.array([1.0, *tint])[:, None]))
            is_whole = True
            yield mix
        finally:
            if is_whole:
                cache.put(key, attractor, slot)

    def _mask(self, index: int, lattice: Lattice, progress: Progress) -> Bools:
        """A sketch is voxelised in its own box, so it stays valid when the others move."""
        sketch = self.sketches[index]
        own = _own_lattice(sketch, lattice)
        compute = partial(_voxels, sketch, own, self.simplified, progress)
        bits = cache.get((sketch.key, own, self.simplified), compute, (self.owner, "mask", index))
        if not bits.any():
            raise _outside(sketch)
        mask, start = np.zeros(lattice.shape, bool), np.subtract(own.first, lattice.first)
        mask[tuple(map(slice, start, start + own.shape))] = unpack(bits, own.shape)
        return mask

    def _tell_of_clipping(self, density: Grid, lattice: Lattice) -> None:
        """Give notice where the domain is a guess, or cuts the vapour."""
        sides = _sides(density.lattice)[: 2 * len(lattice.shape)] if self._may_clip(lattice) else ()
        edge = max((density.to_array(side).max() for side in sides), default=0)
        has_tiles = isinstance(density, SparseGrid) and len(density.tiles) > 0
        if edge and edge > 0.03 * density.values.max(initial=has_tiles):
            notify("The vapour reaches the edge of its domain. Give it a larger Domain.")
        elif self.rules.maps is not None and any(self.rules.maps.warps):
            notify(
                "With warps there is no certified hull. If the volume is cut off, set its Domain."
            )

    def _may_clip(self, lattice: Lattice) -> bool:
        """Plain medians stay in their sketches' box, and dither and blur reach under two voxels."""
        if not self.sketches or self.rules.maps is not None or not self.rules.plain:
            return bool(self.sketches)
        low, high = lattice.to_index(extent(self.sketches, self.rules)[:, : len(lattice.shape)])
        return bool((low < 2).any() or (high > np.subtract(lattice.shape, 3)).any())


def memory_needed(voxels: int, sketches: int, coloured: bool) -> float:
    """An estimate of the bytes that a morph holds at its peak."""
    return voxels * (22.0 + 5 * sketches + 24 * coloured)


def _unnamed(ifs: IFS) -> list[object]:
    return [getattr(ifs, own.name) for own in fields(ifs) if own.name not in ("names", "final")]


def _voxels(sketch: Sketch, lattice: Lattice, simplified: bool, progress: Progress) -> Bits:
    is_dense = len(sketch.shape.triangles) > _MANY_TRIANGLES and len(lattice.shape) == 3
    shape = clustered(sketch.shape, lattice) if simplified and is_dense else sketch.shape
    return pack(voxelise(shape, lattice, sketch.solid, progress))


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


def _sides(lattice: Lattice) -> list[Lattice]:
    """The first and the last layer along each axis."""
    found = []
    for axis, is_along in enumerate(np.eye(3, dtype=int)):
        shape = tuple(np.where(is_along, 1, lattice.shape).tolist())
        for layer in (0, lattice.shape[axis] - 1):
            found.append(Lattice(tuple(lattice.to_space(layer * is_along)), lattice.voxel, shape))
    return found

"""The memory that a system's build needs, for a panel, which may not read meshes to find out."""

from dataclasses import dataclass, field

import bpy

from ...core.errors import InputError
from ...core.grid.lattice import Lattice
from ...core.jobs import cache
from ...core.volume.morph.stage import memory_needed
from ...core.volume.recipe import PROCESS_BYTES, Recipe
from . import stages


@dataclass(frozen=True)
class _Reading:
    """A system as last read: its `plain` recipe, and the `extra` bytes of the stages that are
    fitted to its lattice. Those, such as the light, keep their size at any resolution."""

    resolution: int
    plain: Recipe
    extra: float
    known: dict[int, tuple[float, float | None]] = field(default_factory=dict)

    def at(self, resolution: int) -> tuple[float, float | None]:
        """The voxel size and the bytes at any resolution."""
        if resolution not in self.known:
            last, factor = self.plain.lattice, resolution / self.resolution
            shape = tuple(max(round(side * factor), 1) for side in last.shape)
            lattice = Lattice(last.origin, last.voxel / factor, shape)
            try:
                needed = self.plain.on(lattice).memory + self.extra
            except InputError:  # Build tells why.
                needed = None
            self.known[resolution] = lattice.voxel, needed
        return self.known[resolution]


def _switches(root: bpy.types.Object) -> tuple[bool, ...]:
    """The traits that tell of a stage whose memory is unlike the morph's."""
    traits = stages.traits_of(root)
    return traits.is_opaque, traits.has_age, traits.glows


def note(root: bpy.types.Object, plain: Recipe, fitted: Recipe) -> float:
    """The bytes that the root's `fitted` recipe needs, which `estimate` then starts from."""
    needed, resolution = fitted.memory, root.fractal_vapour.resolution
    extra = needed - plain.memory
    reading = _Reading(resolution, plain, extra)
    cache.put(_switches(root), reading, (root.session_uid, "reading"))
    return needed


def estimate(root: bpy.types.Object, rough: Lattice | None) -> tuple[float, float | None] | None:
    """The voxel size and the bytes of a build, whatever its stages, as far as they can be told.

    They are scaled from the last build or live update. Before any, they come from the `rough`
    lattice, which tells nothing of the memory of billows, flow or a nebula.
    """
    settings = root.fractal_vapour
    if last := cache.find(_switches(root), (root.session_uid, "reading")):
        return last.at(settings.resolution)
    if rough is None:
        return None
    if any(_switches(root)):
        return rough.voxel, None
    morphs = [sketch for sketch in settings.sketches if sketch.role == "MORPH"]
    coloured = not morphs or any(min(sketch.colour) < 1 for sketch in settings.sketches)
    return rough.voxel, PROCESS_BYTES + memory_needed(rough.count, len(settings.sketches), coloured)

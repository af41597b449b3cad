"""The memory that a system's build needs, for a panel, which may not read meshes to find out."""

from dataclasses import dataclass, field

import bpy

from ...core.errors import InputError
from ...core.grid.lattice import Lattice
from ...core.volume.evaluate import memory_of
from ...core.volume.recipe import Recipe, memory_needed
from . import stages

_MOST_READINGS = 8  # Each holds its meshes.


@dataclass(frozen=True)
class _Reading:
    """A system as last read: its `plain` recipe, and the `extra` bytes of the stages that are
    fitted to its lattice. Those, such as the light, keep their size at any resolution."""

    switches: tuple[bool, ...]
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
                needed = memory_of(self.plain.on(lattice)) + self.extra
            except InputError:  # Build tells why.
                needed = None
            self.known[resolution] = lattice.voxel, needed
        return self.known[resolution]


_readings: dict[int, _Reading] = {}  # By the root's session_uid. The latest comes last.


def _switches(root: bpy.types.Object) -> tuple[bool, ...]:
    shaping = (reader.name for reader in stages.READERS if reader.name != "light")
    return tuple(getattr(root.fractal_vapour, name).enabled for name in shaping)


def note(root: bpy.types.Object, plain: Recipe, fitted: Recipe) -> float:
    """The bytes that the root's `fitted` recipe needs, which `estimate` then starts from."""
    needed, resolution = memory_of(fitted), root.fractal_vapour.resolution
    _readings.pop(root.session_uid, None)
    if len(_readings) >= _MOST_READINGS:
        del _readings[next(iter(_readings))]
    extra = needed - memory_of(plain)
    _readings[root.session_uid] = _Reading(_switches(root), resolution, plain, extra)
    return needed


def estimate(root: bpy.types.Object, rough: Lattice | None) -> tuple[float, float | None] | None:
    """The voxel size and the bytes of a build, whatever its stages, as far as they can be told.

    They are scaled from the last build or live update. Before any, they come from the `rough`
    lattice, which tells nothing of the memory of billows, flow or a nebula.
    """
    settings, last = root.fractal_vapour, _readings.get(root.session_uid)
    if last is not None and last.switches == _switches(root):
        return last.at(settings.resolution)
    if rough is None:
        return None
    if any(_switches(root)):
        return rough.voxel, None
    morphs = [sketch for sketch in settings.sketches if sketch.role == "MORPH"]
    coloured = not morphs or any(min(sketch.colour) < 1 for sketch in settings.sketches)
    return rough.voxel, memory_needed(rough.count, len(settings.sketches), coloured)


def forget() -> None:
    """Drop all that was noted."""
    _readings.clear()

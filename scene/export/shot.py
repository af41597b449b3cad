"""A system's volume over some frames, gathered in scratch files so that its bounds are known
before anything is written."""

import math
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import bpy
import numpy as np

from ...core import atomic
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.export.space import Box
from ...core.grid.sparse import Grids
from ...core.volume.light.medium import Medium
from ...core.volume.recipe import Recipe
from ..bake import timeline
from ..blender import openvdb, scenes
from ..blender.steps import Steps
from ..model import outputs, roots
from ..vapour import appearance, job, looks, material, reading, sequence


@dataclass(frozen=True, eq=False)
class Frame:
    """One frame's file, the `box` of its density unless it is empty, and its grids' `names`."""

    number: int
    path: Path
    box: Box | None
    names: tuple[str, ...]
    shading: Medium

    def read(self, names: Iterable[str]) -> Grids:
        """Its density, and those of the named grids that it has."""
        return openvdb.read(self.path, {"density", *names}.intersection(self.names))


@dataclass(frozen=True, eq=False)
class Shot:
    """The `frames`, the `box` that holds them all, and the `metres` (3,) in a unit of their files
    along each axis. `seconds` of animation pass from one frame of the timeline to the next, and
    the frames play at `rate` a second."""

    name: str
    frames: list[Frame]
    box: Box
    metres: Floats
    seconds: float
    rate: float

    def chosen(self, names: Iterable[str] | None, usual: Sequence[str]) -> list[str]:
        """The grids asked for, or else those of the `usual` ones that there are."""
        found = list(dict.fromkeys(name for frame in self.frames for name in frame.names))
        if names is None:
            return [name for name in usual if name in found]
        wanted = [names] if isinstance(names, str) or not isinstance(names, Iterable) else [*names]
        missing = [name for name in wanted if name not in found]
        if missing or not wanted:
            problem = (
                f"'{self.name}' has no grid {missing[0]!r}" if missing else "No grid is chosen"
            )
            raise InputError(f"{problem}. Choose from {', '.join(found)}.")
        return list(dict.fromkeys(wanted))

    def per_metre(self, frame: Frame) -> float:
        """The material's extinction in a metre of the densest vapour."""
        return frame.shading.extinction / float(np.cbrt(self.metres.prod()))


@dataclass(frozen=True, eq=False)
class Request:
    """Which `grids` of a shot go to `path`, and what each frame's `numbers` add to its name."""

    shot: Shot
    path: Path
    numbers: list[str]
    grids: list[str]
    half: bool
    as_rendered: bool

    def read(self, frame: Frame) -> Grids:
        """A frame's grids, with the density shaped if that is asked."""
        grids = frame.read(self.grids)
        if self.as_rendered:
            density = grids["density"]
            grids["density"] = replace(density, values=frame.shading.shaped(density.values))
        return grids


def scale_of(root: bpy.types.Object) -> Floats:
    """(3,): the lengths of the root's axes in the world."""
    matrix = np.linalg.inv(scenes.world_to_root(root, scenes.depsgraph_of(root)))
    return np.linalg.norm(matrix[:3, :3], axis=0)


def frames_of(root: bpy.types.Object, frames: Iterable[int] | None) -> Sequence[int] | None:
    """The frames of a system's export in ascending order, or None for a still."""
    roots.check(root, "SYSTEM", writable=False)
    return None if frames is None else timeline.checked(root, frames)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for a shot's files, for the time of the block."""
    with atomic.scratch_folder(bpy.app.tempdir) as folder:
        yield Path(folder)


def shot_steps(root: bpy.types.Object, frames: Sequence[int] | None, folder: Path) -> Steps[Shot]:
    """Gather the frames in `folder`, or with None the volume as it is now. Fresh baked frames are
    used, and others computed. The scene and the cache stay as they are."""
    openvdb.binding()
    scene, output = scenes.scene_of(root), outputs.find(root, reading.VOLUME)
    found: list[Frame] = []
    known: list[Recipe] = []

    def add(number: int, path: Path) -> None:
        names, box = _contents(path)
        if box is not None and not known:
            known.append(reading.placed(root, reading.read_recipe(root, baking=True)))
        size = 1.0 if box is None else box.steps[0] * _voxels_across(root, known[0])
        found.append(Frame(number, path, box, names, _shading(root, size)))

    def keep(number: int, path: Path) -> None:
        with atomic.writing(folder / f"{number}.vdb") as scratch:
            shutil.copyfile(path, scratch)
        add(number, folder / f"{number}.vdb")

    if frames is None and not (output is not None and outputs.is_baked(output)):
        known.append(reading.placed(root, reading.read_recipe(root)))
        number = scene.frame_current
        add(number, (yield from job.write_steps(root, known[0], folder / "still.vdb")))
    else:
        yield from sequence.each_frame_steps(root, frames or [scene.frame_current], keep)
    boxes = [frame.box for frame in found if frame.box is not None]
    if not boxes:
        where = timeline.spans(frame.number for frame in found)
        raise InputError(f"'{root.name}' has no vapour on frame {where}. Choose other frames.")
    # A file of tiny voxels counts in a smaller unit, which is a power of two.
    ratio = known[0].lattice.voxel / boxes[0].steps[0]
    unit = 2.0 ** round(math.log2(ratio)) if ratio < 0.01 else 1.0
    metres = scale_of(root) * unit * scene.unit_settings.scale_length
    seconds = timeline.stretch_of(scene) * scene.render.fps_base / scene.render.fps
    gap = min(np.diff([frame.number for frame in found]).tolist(), default=1)
    rate = scene.render.fps / scene.render.fps_base / gap
    return Shot(root.name, found, Box.around(boxes), metres, seconds, rate)


def _contents(path: Path) -> tuple[tuple[str, ...], Box | None]:
    """A file's grids and the box of its density, from its header."""
    grids = {grid.name: grid for grid in openvdb.binding().readAllGridMetadata(str(path))}
    density = grids["density"]
    first, last = (np.array(density[f"file_bbox_{end}"], np.int64) for end in ("min", "max"))
    if (last < first).any():
        return tuple(grids), None
    steps = np.array(density.transform.voxelSize())
    low = np.array(density.transform.indexToWorld(first.tolist())) - steps / 2
    return tuple(grids), Box(low, steps, last - first + 1)


def _voxels_across(root: bpy.types.Object, recipe: Recipe) -> float:
    size = appearance.optical_size(root, recipe, root.fractal_vapour.resolution)
    return size / recipe.lattice.voxel


def _shading(root: bpy.types.Object, size: float) -> Medium:
    """The controls of the volume's material, or else those that its look starts with."""
    look, output = looks.LOOKS.get(root.fractal_vapour.vapour.look), outputs.find(root, "VOLUME")
    finish = look.finish if look else material.Finish()
    sockets = material.controls(output and output.active_material) or {}
    density, softness, contrast, shadow = (
        sockets[name].default_value if name in sockets else getattr(finish, name.lower())
        for name in ("Density", "Softness", "Contrast", "Shadow")
    )
    return Medium(density / size, softness, contrast, shadow)

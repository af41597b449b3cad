"""The live volume: a coarse one at once, then the full one while the artist pauses.

The full one is computed from plain arrays in short slices of a timer, and any edit drops it.
Both go to the temporary folder, from which a save takes the one in use.
"""

import contextlib
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent

from ...core.digest import digest
from ...core.errors import InputError, Notice
from ...core.lattice import Lattice
from ...core.morph.recipe import Recipe
from ...core.steps import Steps, advance, finish
from .. import fractal
from ..bake import files
from ..blender import meshes, scenes
from ..model import live, outputs, roots
from . import caches, reading, stages, volume
from .reading import VOLUME

COARSE = 48
MOST_REFINED = 256  # Finer volumes wait for Build.
_PAUSE = 0.6
_SLICE = 0.03
_KEPT_FILES = 16


@dataclass(eq=False)
class _Refinement:
    root_uid: int
    signature: str
    recipe: Recipe
    steps: Steps[Path]


_refining: list[_Refinement] = []


def signature(root: bpy.types.Object) -> str:
    """A digest of the volume's inputs, which reads only the sketches that have changed."""
    output = outputs.find(root, VOLUME)
    lost = output is not None and not files.path_of(output.data).is_file()
    return digest(morph_signature(root), lost, [read.signature(root) for read in stages.READERS])


def morph_signature(root: bpy.types.Object) -> str:
    """The part of `signature` that comes before the stages."""
    settings, depsgraph = root.fractal_vapour, scenes.depsgraph_of(root)
    shapes = [reading.shape_digest(sketch.object, root) for sketch in settings.sketches]
    domain = settings.vapour.domain
    box = domain and (meshes.placement(domain, root, depsgraph), reading.corners_of(domain))
    maps = fractal.map_objects(root) and fractal.read_ifs(root, copies=False)
    shaping = outputs.values(settings.vapour, skip=("hide_sketches", "look", "domain"))
    listed = [outputs.values(sketch, skip=("object",)) for sketch in settings.sketches]
    sizing = settings.resolution, settings.fractal.flat
    return digest(shapes, box, maps, shaping, listed, sizing)


def _coarse(recipe: Recipe) -> Recipe:
    lattice = recipe.lattice
    factor = max(1.0, (lattice.count / COARSE**3 * 1.5) ** (1 / len(lattice.shape)))
    low, high = lattice.to_space(
        np.array([np.full(len(lattice.shape), 2.0), np.subtract(lattice.shape, 3)])
    )
    voxel = lattice.voxel * 2 ** (round(2 * np.log2(factor)) / 2)
    return replace(recipe, quality="DRAFT").on(Lattice.covering(low, high, voxel))


def show_volume(root: bpy.types.Object) -> None:
    """Update the volume now: in full if its sets or its file are at hand, and else coarsely."""
    _stop(root.session_uid)
    recipe, scratch = reading.placed(root, reading.read_recipe(root)), files.temporary_folder()
    for cache in (files.cache_folder(root), scratch):
        if volume.still_path(recipe, cache).is_file():
            volume.show(root, volume.still_path(recipe, cache), recipe)
            return
    if caches.of(root).holds(recipe) and recipe.only_mixes:
        volume.show(root, finish(volume.still_steps(recipe, caches.of(root), scratch)), recipe)
    else:
        coarse = _coarse(recipe)
        volume.show(
            root,
            finish(volume.still_steps(coarse, caches.of(root, coarse=True), scratch)),
            coarse,
            preview=True,
        )
        if root.fractal_vapour.resolution <= MOST_REFINED:
            steps = volume.still_steps(recipe, caches.of(root), scratch)
            _refining.append(_Refinement(root.session_uid, signature(root), recipe, steps))
            _stop_timer(_refine)
            bpy.app.timers.register(_refine, first_interval=_PAUSE)
    _tidy(scratch)


def show_morph(root: bpy.types.Object) -> None:
    """Update the morph's mesh now, coarsely."""
    recipe = reading.placed(root, reading.read_recipe(root, as_morph=True))
    finish(
        volume.morph_steps(root, _coarse(recipe), coarse=True)
    ).fractal_vapour.vapour.is_preview = True


def is_refining() -> bool:
    """Whether a full volume is on its way."""
    return bool(_refining)


def _refine() -> float | None:
    if live.is_held():
        return _PAUSE
    job = _refining[0]
    path: Path | float | None = None
    with warnings.catch_warnings(), contextlib.suppress(InputError):  # Build tells of these.
        warnings.simplefilter("ignore", Notice)
        if isinstance(path := advance(job.steps, _SLICE), float):
            return 0.001
    _refining.pop(0)
    for root in roots.roots_in(bpy.context.scene):
        output = outputs.find(root, VOLUME) if root.session_uid == job.root_uid else None
        if (
            isinstance(path, Path)
            and output is not None
            and output.fractal_vapour.vapour.is_preview
        ):
            with contextlib.suppress(InputError):
                if signature(root) == job.signature:
                    volume.show(root, path, job.recipe)
    return 0.001 if _refining else None


def _stop_timer(timer: Any) -> None:
    if bpy.app.timers.is_registered(timer):
        bpy.app.timers.unregister(timer)


def _tidy(scratch: Path) -> None:
    """Delete all but the latest previews that nothing shows. Undo recomputes a deleted one."""
    used = {files.path_of(data) for data in bpy.data.volumes}
    with contextlib.suppress(OSError):
        found = sorted((scratch / files.STILLS).glob("*.vdb"), key=lambda f: f.stat().st_mtime)
        for file in set(found[:-_KEPT_FILES]) - used:
            file.unlink()


def _stop(root_uid: int | None = None) -> None:
    """Drop the refinement of one root, or of all."""
    for job in [job for job in _refining if root_uid in (None, job.root_uid)]:
        job.steps.close()
        _refining.remove(job)
    if not _refining:
        _stop_timer(_refine)


@persistent
def _note_changes(_scene: Any, depsgraph: bpy.types.Depsgraph) -> None:
    for update in depsgraph.updates if reading.DIGESTS else ():
        uid = update.id.original.session_uid
        for pair in list(reading.DIGESTS):
            if uid == pair[0] or (uid == pair[1] and update.is_updated_transform):
                del reading.DIGESTS[pair]


@persistent
def _forget_shapes(*_: Any) -> None:
    reading.DIGESTS.clear()


@persistent
def unregister(*_: Any) -> None:
    """Stop the timer and free all that is kept."""
    _stop()
    reading.DIGESTS.clear()
    caches.CACHES.clear()


HANDLERS = (
    ("depsgraph_update_post", _note_changes),
    *((event, _forget_shapes) for event in ("frame_change_post", "undo_post", "redo_post")),
    ("load_pre", unregister),
)

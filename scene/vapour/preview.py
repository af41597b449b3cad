"""The live volume, which follows edits in short slices of a timer, and a build that is watched.

An edit never drops a first picture that is under way, or none would come during a drag.
"""

import time
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core import atomic
from ...core.digest import digest
from ...core.errors import InputError, Notice
from ...core.volume.job import FIRST_VOXELS, coarsened
from ...core.volume.recipe import Recipe
from .. import fractal
from ..bake import cleaning, files
from ..blender import meshes, openvdb, scenes
from ..blender.steps import Steps, advance, finish, part
from ..model import live, outputs, roots
from . import advice, appearance, converging, job, reading, stages, volume
from .reading import VOLUME
from .sequence import VolumeStore

_PAUSE = 0.25  # Seconds with no edit, after which the whole volume is begun.
_SLICE = 0.03
_WAIT = 0.02


@dataclass(eq=False)
class _Update:
    """One root's way from an edit to its whole volume. It is `outdated` by a later edit."""

    root: bpy.types.Object
    steps: Steps[Any] | None = None
    is_refining: bool = False
    outdated: bool = False

    def stop(self) -> None:
        """End the work under way, which frees the worker."""
        if self.steps is not None:
            self.steps.close()
        self.steps, self.is_refining = None, False


_updates: dict[int, _Update] = {}  # By the root's session_uid.


def signature(root: bpy.types.Object) -> str:
    """A digest of the volume's inputs, which reads only the sketches that have changed."""
    output = outputs.find(root, VOLUME)
    lost = output is not None and not files.path_of(output.data).is_file()
    frame = output is not None and outputs.is_baked(output) and scenes.scene_of(root).frame_current
    readers = [read.signature(root) for read in stages.READERS]
    return digest(morph_signature(root), lost, frame, readers)


def morph_signature(root: bpy.types.Object) -> str:
    """The part of `signature` that comes before the stages."""
    settings, depsgraph = root.fractal_vapour, scenes.depsgraph_of(root)
    shapes = [reading.shape_digest(sketch) for sketch in settings.sketches]
    domain = settings.vapour.domain
    box = domain and (meshes.placement(domain, root, depsgraph), reading.corners_of(domain))
    maps = fractal.map_objects(root) and fractal.read_ifs(root, copies=False)
    shaping = outputs.values(settings.vapour, skip=("hide_sketches", "look", "domain"))
    listed = [outputs.values(sketch, skip=("object", "parts")) for sketch in settings.sketches]
    sizing = settings.resolution, settings.fractal.flat
    return digest(shapes, box, maps, shaping, listed, sizing)


def show_volume(root: bpy.types.Object) -> None:
    """Have the volume follow an edit. With no window there are no timers, so the first picture
    comes at once, and is the last."""
    if not bpy.app.background:
        _updates.setdefault(root.session_uid, _Update(root)).outdated = True
        if not bpy.app.timers.is_registered(_tick):
            bpy.app.timers.register(_tick)
        return
    if (recipe := _wanted(root)) is None:
        return
    if converging.is_quick(recipe):
        finish(converging.whole_steps(root, recipe, files.temporary_folder()))
    else:
        finish(converging.first_steps(root, recipe))


def show_morph(root: bpy.types.Object) -> None:
    """Update the morph's mesh now, coarsely."""
    recipe = reading.placed(root, reading.read_recipe(root, as_morph=True))
    output = finish(volume.morph_steps(root, coarsened(recipe, FIRST_VOXELS)))
    output.fractal_vapour.vapour.is_preview = True


def stop(root: bpy.types.Object) -> None:
    """End the root's update, if one is under way."""
    if update := _updates.pop(root.session_uid, None):
        update.stop()


def is_refining() -> bool:
    """Whether a whole volume is on its way."""
    return bool(_updates)


def watched_steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """`build_volume` in steps that show the volume as it converges. Closing them keeps the last
    picture. Baked frames play on until the whole volume is there."""
    roots.check(root, "SYSTEM")
    folder = files.cache_folder(root)
    atomic.check_writable(folder)
    for update in _updates.values():  # They wait for this build, and must not hold its worker.
        update.stop()
        update.outdated = True
    _updates.pop(root.session_uid, None)
    recipe = _read(root)
    yield 0.0
    inputs, output = signature(root), outputs.find(root, VOLUME)
    shows = output is None or not outputs.is_baked(output)
    is_current = output is not None and outputs.shows(output, inputs)
    is_known = job.still_path(recipe, folder).exists()
    if shows and not (is_current or is_known or converging.is_quick(recipe)):
        yield from part(converging.first_steps(root, recipe), 0, 0.05)
        _note(root, inputs)
    rough = shows and not (is_current and output and not output.fractal_vapour.vapour.is_preview)
    output = yield from part(converging.whole_steps(root, recipe, folder, rough, False), 0.05, 1)
    _note(root, inputs)
    advice.tell(root, recipe, files.path_of(output.data))
    cleaning.trim(folder)
    return output


def _note(root: bpy.types.Object, inputs: str) -> None:
    if output := outputs.find(root, VOLUME):
        output.fractal_vapour.signature, output.fractal_vapour.problem = inputs, ""


def _read(root: bpy.types.Object) -> Recipe:
    return reading.placed(root, reading.read_recipe(root))


def _wanted(root: bpy.types.Object) -> Recipe | None:
    """The recipe to be computed. If the bake or a still has it, that is shown instead."""
    recipe, output = VolumeStore(root).view(), outputs.find(root, VOLUME)
    if recipe is None and output is not None:
        inputs = output.fractal_vapour.signature
        appearance.resume_bake(output)
        output.fractal_vapour.signature, output.fractal_vapour.vapour.is_preview = inputs, False
    elif recipe is not None and (path := job.known(root, recipe)):
        appearance.show(root, path, recipe, aside=True)
        return None
    return recipe


def _update_steps(update: _Update) -> Steps[None]:
    root = update.root
    if (recipe := _wanted(root)) is None:
        return
    yield 0.0
    if not converging.is_quick(recipe):
        yield from converging.first_steps(root, recipe)
        update.is_refining, due = True, time.monotonic() + _PAUSE
        while time.monotonic() < due:
            yield 0.0
    yield from converging.whole_steps(root, recipe, files.temporary_folder())


def _advance(update: _Update) -> bool:
    """Do a slice of an update, and say whether there is more to do."""
    output = outputs.find(update.root, VOLUME)
    if output is None:
        return False
    state = output.fractal_vapour
    if update.outdated and (update.steps is None or update.is_refining):
        update.stop()
        update.steps, update.outdated = _update_steps(update), False
        state.vapour.is_preview = True
    if update.steps is not None and state.vapour.is_preview:  # Else a script has built it since.
        try:
            if isinstance(advance(update.steps, 0 if update.is_refining else _SLICE), float):
                return True
        except InputError as error:
            state.problem = str(error)
    update.stop()
    return update.outdated


def _tick() -> float | None:
    if live.is_held():
        return _PAUSE
    with live.own_changes(), warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # Build tells of these.
        for uid, update in list(_updates.items()):
            del _updates[uid]
            with suppress(ReferenceError):  # The root was deleted.
                if _advance(update):
                    _updates[uid] = update
            if uid not in _updates:
                update.stop()
            elif not update.is_refining:
                return 0.0
    return _WAIT if _updates else None


@persistent
def _drop_updates(*_: Any) -> None:
    """They hold datablocks, which undo and loading replace."""
    while _updates:
        _updates.popitem()[1].stop()


@persistent
def _resume(*_: Any) -> None:
    """Undo may bring back a volume that was still on its way."""
    for root in roots.roots_in(bpy.context.scene):
        output = outputs.find(root, VOLUME)
        if output and output.is_editable and output.fractal_vapour.vapour.is_preview:
            output.fractal_vapour.signature = ""


@persistent
def _note_changes(_scene: Any, depsgraph: bpy.types.Depsgraph) -> None:
    for update in depsgraph.updates if reading.DIGESTS and not scenes.is_unnoticed() else ():
        uid = update.id.original.session_uid
        for pair in list(reading.DIGESTS):
            if uid in pair[0] or (uid == pair[1] and update.is_updated_transform):
                del reading.DIGESTS[pair]


@persistent
def _forget_shapes(*_: Any) -> None:
    reading.DIGESTS.clear()


def _load_openvdb() -> None:
    with suppress(InputError):  # Build tells of it.
        openvdb.binding()


def register() -> None:
    """In a window, load OpenVDB once Blender has started, so that no press has to."""
    if not bpy.app.background:
        bpy.app.timers.register(_load_openvdb, first_interval=1, persistent=True)


def unregister() -> None:
    """Stop the timers and free all that is kept."""
    if bpy.app.timers.is_registered(_load_openvdb):
        bpy.app.timers.unregister(_load_openvdb)
    _forget_all()


@persistent
def _forget_all(*_: Any) -> None:
    _drop_updates()
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    reading.DIGESTS.clear()


HANDLERS = (
    ("depsgraph_update_post", _note_changes),
    *((event, _forget_shapes) for event in ("frame_change_post", "undo_post", "redo_post")),
    *((event, _drop_updates) for event in ("undo_pre", "redo_pre")),
    *((event, _resume) for event in ("undo_post", "redo_post")),
    ("load_pre", _forget_all),
)

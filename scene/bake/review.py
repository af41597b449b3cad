"""Telling the artist when a render would not show a model as it is: in the panel once they pause,
and in the log when a render starts."""

import warnings
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.errors import InputError, Notice, memory_guard
from ..blender import scenes
from ..model import live, outputs, roots
from . import files, models, motion, timeline
from .stores import Store

_PAUSE = 0.6


def plays(store: Store, frame: int, key: str | None = None) -> bool:
    """Whether the store's output shows `key`, by default the current frame's, on that frame."""
    on_time = store.record.stretch == timeline.stretch_of(scenes.scene_of(store.root))
    return store.is_playing and on_time and store.played(frame) == (key or store.key())


def is_lost(store: Store) -> bool:
    """Whether files that the store's output should show are gone."""
    if store.is_playing and store.lost():
        return True
    # Blender reads a packed image, but only carries a packed volume along.
    blocks = (
        b for b in store.blocks() if b.filepath and not (b.id_type == "IMAGE" and b.packed_file)
    )
    places = (files.path_of(b).parent if store.is_playing else files.path_of(b) for b in blocks)
    return store.is_wanted and not all(place.exists() for place in places)


def _lost_note(stores: list[Store]) -> str:
    for store in filter(is_lost, stores):
        frames = timeline.spans(store.lost()) if store.is_playing else ""
        what = f"frames {frames[:60]}{'…' * (len(frames) > 60)}" if frames else "its files"
        redo = "bake" if store.is_playing else "build"
        name = (store.output or store.root).name
        if not store.is_playing and any(block.packed_file for block in store.blocks()):
            return f"'{name}' is packed. To show it, use File > External Data > Unpack Resources."
        return f"'{name}' cannot find {what}. Use Find Cache, or {redo} again."
    return ""


def _frozen_note(root: bpy.types.Object, stores: list[Store]) -> str:
    made = (store.output for store in stores if store.is_wanted and not store.is_playing)
    frozen = [output for output in made if output is not None and not output.hide_render]
    if frozen and motion.is_animated(root):
        return f"'{frozen[0].name}' is animated but not baked, so it renders frozen. Bake it."
    for output in (store.output for store in stores if store.output is not None):
        modifier = output.modifiers.get(outputs.BAKED)
        if modifier and not (modifier.show_render or output.hide_render):
            return (
                f"'{output.name}' renders frozen. Enable its {outputs.BAKED} modifier in renders."
            )
    return ""


def _problem(store: Store) -> str:
    """What is wrong with the baked frame that shows now."""
    scene = scenes.scene_of(store.root)
    frame = scene.frame_current
    try:
        if frame not in timeline.range_of(store.root) or store.holds(frame) or scene.frame_subframe:
            return ""
        with warnings.catch_warnings(), memory_guard():
            warnings.simplefilter("ignore", Notice)
            if (played := store.played(frame)) and plays(store, frame):
                return ""
    except InputError as error:
        return str(error)
    state = "out of date" if played else "damaged" if frame in store.record.keys else "not baked"
    return f"Frame {frame} is {state}. In Animation, Check lists such frames and Bake makes them."


def _problems(stores: list[Store]) -> dict[bpy.types.Object, str]:
    found: dict[bpy.types.Object, str] = {}
    for store in (store for store in stores if store.is_wanted and store.is_playing):
        found[store.output] = found.get(store.output) or ("" if is_lost(store) else _problem(store))
    return found


def _set(owner: Any, **values: Any) -> None:
    """Any write marks the file as changed, so spare those that change nothing."""
    for name, value in values.items():
        if owner.id_data.is_editable and getattr(owner, name) != value:
            setattr(owner, name, value)


def update(root: bpy.types.Object) -> None:
    """Bring the notes that the panels show up to date."""
    stores = models.built(root)
    lost = _lost_note(stores)
    _set(root.fractal_vapour.bake, note=lost or _frozen_note(root, stores), is_lost=bool(lost))
    for output, problem in _problems(stores).items():
        _set(output.fractal_vapour, problem=problem)


def clear(root: bpy.types.Object) -> None:
    """Drop the notes, which a bake or freeing has outdated."""
    _set(root.fractal_vapour.bake, note="", is_lost=False)
    for output in outputs.every(root).values():
        _set(output.fractal_vapour, problem="")


def render_warnings(root: bpy.types.Object) -> list[str]:
    """What a render of the scene's frames would get wrong, as far as is quickly known."""
    scene, stores = scenes.scene_of(root), models.built(root)
    found = [_lost_note(stores), _frozen_note(root, stores)]
    shown = [s for s in stores if s.is_playing and s.output and not s.output.hide_render]
    for store in (store for store in shown if store.record.keys):
        baked, frames = store.record.sources(), range(scene.frame_start, scene.frame_end + 1)
        if unbaked := timeline.spans(frame for frame in frames if frame not in baked):
            found.append(f"'{root.name}' is not baked on frames {unbaked}.")
    # With a window, renders run in a thread of their own, and the timer has looked already.
    if bpy.app.background:
        problems = _problems(shown)
    else:
        problems = {s.output: s.output.fractal_vapour.problem for s in shown if s.output}
    found += [f"'{output.name}': {problem}" for output, problem in problems.items() if problem]
    if shown and (stale := root.fractal_vapour.bake.stale):
        found.append(f"At the last check, '{root.name}' was out of date on frames {stale}.")
    return list(filter(None, dict.fromkeys(found)))


@persistent
def _before_render(scene: bpy.types.Scene, *_: Any) -> None:
    for root in roots.roots_in(scene):
        try:
            messages = render_warnings(root)
        except InputError as error:
            messages = [str(error)]
        for message in messages:
            print(f"Warning: Fractal Vapour: {message}", flush=True)


def _tick() -> float | None:
    if live.is_held():
        return _PAUSE
    with live.paused():
        for root in roots.roots_in(bpy.context.scene):
            if root.is_editable:
                update(root)
        # Flush our own changes now, while they cannot start the timer again.
        bpy.context.view_layer.update()
    return None


@persistent
def _schedule(*_: Any) -> None:
    if not bpy.app.background and not live.is_held():
        unregister()
        bpy.app.timers.register(_tick, first_interval=_PAUSE)


def unregister() -> None:
    """Stop the timer."""
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)


_EVENTS = ("depsgraph_update_post", "frame_change_post", "undo_post", "redo_post", "load_post")
HANDLERS = (("render_init", _before_render), *((event, _schedule) for event in _EVENTS))

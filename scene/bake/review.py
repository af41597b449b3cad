"""Whether the files that an output should show are there, and the panels' note if not."""

import bpy

from ..model import live, outputs, roots
from . import files, models, timeline
from .stores import Store

_PAUSE = 0.6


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


def lost_note(stores: list[Store]) -> str:
    """What the first of the stores that has lost files should tell."""
    for store in filter(is_lost, stores):
        frames = timeline.spans(store.lost()) if store.is_playing else ""
        what = f"frames {frames[:60]}{'…' * (len(frames) > 60)}" if frames else "its files"
        redo = "bake" if store.is_playing else "build"
        name = (store.output or store.root).name
        if not store.is_playing and any(block.packed_file for block in store.blocks()):
            return f"'{name}' is packed. To show it, use File > External Data > Unpack Resources."
        return f"'{name}' cannot find {what}. Use Find Cache, or {redo} again."
    return ""


def update(root: bpy.types.Object) -> None:
    """Let a frozen model play its bake, and bring the panels' note up to date. A live model
    computes a lost still again, and needs none."""
    stores, settings = models.built(root), root.fractal_vapour.bake
    if root.fractal_vapour.live:
        stores = [store for store in stores if store.is_playing]
    else:
        for store in stores:
            store.resume()
    if (note := lost_note(stores)) != settings.note:  # Any write marks the file as changed.
        settings.note = note


def clear(root: bpy.types.Object) -> None:
    """Drop the notes, which a bake or freeing has outdated."""
    root.fractal_vapour.bake.note = ""
    for output in outputs.every(root).values():
        output.fractal_vapour.problem = ""


def _tick() -> float | None:
    if live.is_held() or live.is_playing():
        return _PAUSE
    with live.own_changes():
        for root in roots.roots_in(bpy.context.scene):
            if root.is_editable:
                update(root)
    return None


def _schedule() -> None:
    _stop()
    bpy.app.timers.register(_tick, first_interval=_PAUSE)


def _stop() -> None:
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)


def register() -> None:
    """Look again whenever the artist pauses."""
    live.WATCHERS.append(_schedule)


def unregister() -> None:
    """Stop."""
    live.WATCHERS.remove(_schedule)
    _stop()

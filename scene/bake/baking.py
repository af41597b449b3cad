"""Baking, checking and freeing a model: one path for every kind of store."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, suppress

import bpy

from ...core.errors import InputError
from ..blender import scenes
from ..blender.steps import Steps, finish, part
from ..model import outputs, roots
from ..model.jobs import long_job
from . import cleaning, files, models, review, timeline
from .records import Record
from .stores import Store

States = dict[str, list[int]]
_STATES = ("fresh", "stale", "missing")  # From best to worst.
_LONGEST = 100_000  # Frames from a bake's first to its last. Each takes a file or a socket.
_SAMPLES = 8  # Pairs of frames looked at to judge how often an output changes.


@long_job
def bake(root: bpy.types.Object, frames: Iterable[int] | None = None) -> Steps[bpy.types.Object]:
    """Bake each output of the model over `frames`, by default its own range. A system that has no
    output yet gets a volume. Returns the volume, or else the first output.

    Only missing and stale frames are computed, and other frames that were baked before stay.
    Skipped frames hold the one before.
    """
    roots.check(root)
    wanted, stores = timeline.checked(root, frames), _stores(root)
    with ExitStack() as stack:
        for store in stores:
            stack.enter_context(closing(store))
        with timeline.keeping_frame(scenes.scene_of(root)):
            keys = yield from part(_fill_steps(root, stores, wanted), 0, 0.97)
            plans = []
            for store in stores:
                plans.append((yield from part(_plan_steps(store, wanted, keys[store]), 0.97, 0.97)))
        for store, plan in zip(stores, plans, strict=True):
            yield from part(store.finish_steps(plan), 0.98, 1)
        roots.check(root)
        for store in stores:
            store.resume()
            if store.output is not None:  # It may refuse, which must not leave half a bake.
                outputs.ensure(root, store.kind)
        for store, plan in zip(stores, plans, strict=True):
            store.play(plan)
    _remember(root, {"fresh": list(wanted)})
    review.clear(root)
    return stores[0].output


def compute_steps(root: bpy.types.Object, frames: Iterable[int] | None = None) -> Steps[list[int]]:
    """A farm task's share of a bake: compute frames into the cache, for a later bake to gather,
    and leave the scene as it is. Returns those of them that the output does not play yet."""
    roots.check(root)
    wanted, stores = timeline.checked(root, frames), [s for s in _stores(root) if s.farmed]
    if not stores:
        raise InputError(f"'{root.name}' has only meshes, which bake into the .blend. Add --save.")
    with ExitStack() as stack:
        for store in stores:
            stack.enter_context(closing(store))
        with timeline.keeping_frame(scenes.scene_of(root)):
            keys = yield from part(_fill_steps(root, stores, wanted), 0, 0.98)
        for store in stores:
            yield from part(store.finish_steps(None), 0.98, 1)
    return [f for f in wanted if not all(s.plays(f, keys[s][f]) for s in stores)]


def _stores(root: bpy.types.Object) -> list[Store]:
    if stores := models.wanted(root):
        return stores
    raise InputError(f"'{root.name}' has nothing to bake. Build one of its outputs first.")


def _fill_steps(
    root: bpy.types.Object, stores: list[Store], wanted: Sequence[int]
) -> Steps[dict[Store, dict[int, str]]]:
    """Put the frames into the stores, and give their keys."""
    budgets = {store: _Budget(store, list(wanted)) for store in stores}
    for store in stores:
        ends = (*wanted, *store.record.keys)
        if max(ends) - min(ends) >= _LONGEST:
            raise InputError(f"A bake can span {_LONGEST:,} frames. Bake a shorter range.")
    for store in stores:
        yield from part(budgets[store].check_steps(0), 0, 0)
    for store in stores:
        yield from part(store.start_steps(wanted), 0, 0.02)
    keys: dict[Store, dict[int, str]] = {store: {} for store in stores}

    def put(store: Store, frame: int) -> Steps[None]:
        left = len(wanted) - len(keys[store]) - 1
        keys[store][frame] = yield from store.put_steps(frame, store.key(), left)
        yield from budgets[store].check_steps(len(keys[store]))

    def visit(frame: int) -> Steps[None]:
        for count, store in enumerate(stores):
            yield from part(put(store, frame), count / len(stores), (count + 1) / len(stores))

    yield from part(timeline.visit_steps(root, wanted, visit), 0.02, 1)
    return keys


class _Budget:
    """Refuses a bake as soon as its frames look too large for their store."""

    def __init__(self, store: Store, frames: list[int]) -> None:
        self._store, self._frames = store, frames
        self._share: float | None = None

    def check_steps(self, done: int) -> Steps[None]:
        """Judge the frames that follow the first `done`."""
        store, rest = self._store, self._frames[done:]
        size, room = store.frame_size(), store.room(self._frames)
        if size * len(rest) <= room:
            return
        if self._share is None:
            with timeline.keeping_frame(scenes.scene_of(store.root)):
                self._share = yield from self._share_steps(rest)
        if (needed := size * len(rest) * self._share) > room:
            name = (store.output or store.root).name
            raise InputError(
                f"The frames of '{name}' need about {needed / 1e9:.3g} GB more, and there is room "
                f"for {max(room, 0) / 1e9:.3g} GB. {store.remedy()}"
            )

    def _share_steps(self, frames: list[int]) -> Steps[float]:
        """About what share of the frames take new room: those that differ from the one before."""
        places = sorted({1 + (len(frames) - 1) * n // _SAMPLES for n in range(_SAMPLES)})
        new = []
        for place in places if len(frames) > 1 else ():
            before, key = (_key_at(self._store, frames[p]) for p in (place - 1, place))
            new.append(key != before and not self._store.is_stored(frames[place], key))
            yield 1.0
        return sum(new) / len(new) if new else 0.0


def _key_at(store: Store, frame: int) -> str:
    def read() -> Steps[str]:
        yield from ()
        return store.key()

    return finish(timeline.on_frame(store.root, frame, read()))


def _plan_steps(store: Store, wanted: Sequence[int], new: dict[int, str]) -> Steps[Record]:
    """What is to play: the new frames, those of the last bake that are whole, and holds."""
    old, stretch = store.record, timeline.stretch_of(scenes.scene_of(store.root))
    old = old if old.stretch == stretch else Record()  # Its frames stand for other times.
    keys, held = dict(new), set(old.held)
    for frame in old.keys.keys() - new.keys():
        if (key := store.played(frame)) is not None:
            keys[frame] = key
        yield 0.0
    # A range's step skips frames on purpose. A list only leaves them to someone else.
    stepped = isinstance(wanted, range)
    end = wanted.stop if isinstance(wanted, range) else wanted[-1]
    for frame in sorted(set(range(wanted[0], end)) - new.keys()):
        if frame not in keys or (stepped and keys[frame] != _key_at(store, frame)):
            keys.pop(frame, None)
            held.add(frame)
        yield 0.0
    for frame in sorted(held):
        if frame in keys or not (frame - 1 in keys or frame - 1 in held):
            held.remove(frame)
    return Record(dict(sorted(keys.items())), frozenset(held), stretch)


@long_job
def check_bake(root: bpy.types.Object, frames: Iterable[int] | None = None) -> Steps[States]:
    """Which frames of the model are "fresh", "stale" and "missing", each as in its worst output.

    An output that plays baked frames is judged by those. A volume that plays none is judged by
    the frames that the cache has ready for it.
    """
    roots.check(root)
    wanted, stores = timeline.checked(root, frames), _stores(root)
    if stores[0].farmed and not stores[0].is_playing:  # The meshes wait for the bake that saves.
        stores = [store for store in stores if store.farmed or store.is_playing]
    with timeline.keeping_frame(scenes.scene_of(root)):
        for store in stores:
            yield from part(store.start_steps(wanted), 0, 0.1)

    def judge(frame: int) -> Steps[str]:
        yield 0.0
        return max((_state(store, frame) for store in stores), key=_STATES.index)

    found = yield from part(timeline.visit_steps(root, wanted, judge), 0.1, 1)
    states = {s: [f for f, own in zip(wanted, found, strict=True) if own == s] for s in _STATES}
    _remember(root, states)
    review.update(root)
    return states


def _state(store: Store, frame: int) -> str:
    played = store.played(frame)
    if store.is_playing:
        return "missing" if not played else "fresh" if store.plays(frame) else "stale"
    if store.farmed and store.is_stored(frame, store.key()):
        return "fresh"
    return "stale" if played else "missing"


def free_bake(root: bpy.types.Object, force: bool = False) -> None:
    """Remove the model's baked frames. Of files, only those that it wrote are deleted.

    Files that a saved .blend plays, this one and its backups included, are kept with a notice, and
    go with the first save after which none does. `force` deletes those too.
    """
    roots.check(root)
    stores = models.built(root)
    for store in stores:
        store.resume()
    shown = {files.entry_of(files.path_of(b)) for s in stores if s.is_playing for b in s.blocks()}
    for kind in dict.fromkeys([store.kind for store in stores if store.free()]):
        with suppress(InputError):
            outputs.build(root, kind)
    _remember(root, {})
    review.clear(root)
    caches = [*cleaning.caches_of([root]), files.unsaved_folder()]
    outcome = cleaning.discard((f for c in caches for f in files.folders_in(c, root)), force)
    for entry in filter(None, shown):
        if files.cache_of(entry) not in caches and entry.exists():
            outcome.kept[entry] = "that is the cache of another .blend"
    outcome.tell("bake", "To delete a file's own at once, free with Also If Saved.")


def clean_cache() -> int:
    """Delete the files in this .blend's cache that nothing shows, and return how many.

    These are stills, and bakes that were replaced or freed. What a saved .blend or a backup shows
    is kept, with a notice. So are frames that wait for a bake, and files that are not the add-on's.
    """
    return cleaning.clean(models.every_root())


def _remember(root: bpy.types.Object, states: States) -> None:
    for state in _STATES:
        setattr(root.fractal_vapour.bake, state, timeline.spans(states.get(state, ())))

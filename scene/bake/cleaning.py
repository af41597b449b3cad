"""Deleting from the cache. Every deletion of an entry goes through `delete_unshown`."""

import contextlib
import os
import posixpath
import shutil
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

import bpy

from ...core import atomic
from ...core.errors import InputError, notify
from . import blends, files, leases, records

VIEWPORT_LIMIT = 2e9  # Bytes of the frames that only the viewport shows.
RENDER_LIMIT = 10e9  # Bytes of the frames that renders have made, in one cache.
_KEPT_STILLS = 12  # Built ones that nothing shows, for undo.
_KEPT_SECONDS = 7 * 86400  # For frames that wait for another render or bake.
_Name = tuple[str, str]
_ELSEWHERE = "a .blend was saved with this cache folder, and its copies could be anywhere"


@dataclass
class Outcome:
    """How many files were deleted, and for each entry that another .blend needs, why."""

    deleted: int = 0
    kept: dict[Path, str] = field(default_factory=dict)

    def tell(self, what: str, advice: str) -> None:
        """Give notice of what was kept."""
        if self.kept:
            places = dict.fromkeys(f"'{files.cache_of(entry).name}'" for entry in self.kept)
            reasons = "; ".join(list(dict.fromkeys(self.kept.values()))[:3])
            count = f"{len(self.kept)} {what}{'s' * (len(self.kept) > 1)}"
            notify(f"Kept {count} in {', '.join(places)}: {reasons}. {advice}")


def _name(entry: Path) -> _Name:
    """An entry is matched by its own name and its cache's. So it is found in use whether the way
    to it is relative, over the network, through a drive letter or in another letter case."""
    return files.cache_of(entry).name.casefold(), entry.name.casefold()


def _names(texts: Iterable[str], blend: Path) -> set[_Name]:
    """The entries that the paths of a .blend may lead to."""
    found = set()
    for text in texts:
        plain = Path(posixpath.normpath(text.replace("\\", "/").casefold()))
        found.add(_name(plain if plain.parent.name in files.SHELVES else plain.parent))
        if (entry := files.entry_of(files.resolve(text, blend))) is not None:
            found.add(_name(entry))
            if text.startswith("//"):  # Perhaps through a symbolic link.
                found.add(_name(Path(os.path.realpath(entry))))
    return found


def _names_in_open_file() -> set[_Name]:
    blocks = [block for block in (*bpy.data.volumes, *bpy.data.images) if block.users]
    texts = [text for block in blocks for text in (block.filepath, str(files.path_of(block)))]
    return _names(texts, Path(bpy.data.filepath))


def _remembered() -> set[str]:
    """The folders that outputs would play again, though they may show a still for now."""
    made = (o for o in bpy.data.objects if o.fractal_vapour.kind == "OUTPUT" and o.users)
    return {record.folder for output in made for record in records.every(output).values()}


def _saved_beside(cache: Path) -> Iterator[tuple[str, set[_Name] | None]]:
    """The entries of each .blend and backup beside a cache, or None if it cannot be read."""
    is_own = cache in (files.unsaved_folder(), files.temporary_folder())
    for blend in () if is_own else files.listing(cache.parent):
        if ".blend" in blend.name.casefold() and blend.is_file():
            texts = blends.paths_in(blend)
            yield blend.name, None if texts is None else _names(texts, blend)


def delete_unshown(entries: Iterable[Path], force: bool = False) -> Outcome:
    """Delete the entries that neither an open .blend nor, without `force`, a saved one shows."""
    outcome, entries = Outcome(), list(dict.fromkeys(entries))
    if not entries:
        return outcome
    in_use, remembered = _names_in_open_file(), _remembered()
    names = {entry: {_name(entry), _name(Path(os.path.realpath(entry)))} for entry in entries}
    left = [e for e in entries if not names[e] & in_use and e.name not in remembered]
    held = {cache: leases.held_elsewhere(cache) for cache in set(map(files.cache_of, left))}
    outcome.kept = {
        e: "another Blender has them open" for e in left if e.name in held[files.cache_of(e)]
    }
    for cache in () if force else {files.cache_of(entry) for entry in left}:
        own = {entry for entry in left if files.cache_of(entry) == cache}
        outcome.kept |= {e: _ELSEWHERE for e in own if (cache / files.SAVED / e.name).exists()}
        for blend, shown in _saved_beside(cache):
            own -= outcome.kept.keys()
            if shown is None:
                outcome.kept |= dict.fromkeys(own, f"'{blend}' cannot be read")
            else:
                outcome.kept |= {e: f"'{blend}' shows them" for e in own if names[e] & shown}
            if own <= outcome.kept.keys():
                break
    outcome.deleted = sum(_delete(entry) for entry in left if entry not in outcome.kept)
    return outcome


def _delete(entry: Path) -> int:
    """Delete the add-on's own files of an entry, and count them."""
    is_folder = entry.is_dir()
    ours = files.frame_files(entry) if is_folder else [entry] * entry.exists()
    scraps = [*entry.glob(f"{atomic.PARTIAL}*"), entry / files.STATE] if is_folder else []
    for path in (*ours, *scraps, files.cache_of(entry) / files.SAVED / entry.name):
        try:
            atomic.remove(path)
        except OSError as error:
            raise InputError(f"Cannot delete '{path}': {error.strerror}. Check the disk.") from None
    with contextlib.suppress(OSError):
        entry.rmdir()
    return len(ours)


def discard(folders: Iterable[Path], force: bool = False) -> Outcome:
    """Delete folders of frames: now, or else after the save that leaves nothing to show them."""
    found = [folder for folder in folders if folder.is_dir()]
    outcome = delete_unshown(found, force)
    for folder in found:
        if files.frame_files(folder) and folder.name not in leases.held_elsewhere(folder.parent):
            with contextlib.suppress(InputError):  # A protected folder just stays.
                files.set_state(folder, files.FREED)
    return outcome


def caches_of(roots: Iterable[bpy.types.Object]) -> list[Path]:
    """The open .blend's own cache folders, and those that these models have chosen."""
    chosen = (files.cache_folder(root) for root in roots if root.is_editable)
    return list(dict.fromkeys([files.cache_folder(), *chosen]))


def _age(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except OSError:
        return 0.0


def _stills(cache: Path, shelf: str) -> list[Path]:
    """The newest comes first."""
    atomic.sweep(cache / shelf)
    return sorted(filter(files.entry_of, files.listing(cache / shelf)), key=_age)


def _beyond(stills: list[Path], limit: float) -> list[Path]:
    """Those after the first `limit` bytes, or after half of the room that their disk has."""
    with contextlib.suppress(OSError):
        sizes = [still.stat().st_size for still in stills]
        limit = min(limit, (shutil.disk_usage(stills[0]).free + sum(sizes)) / 2) if stills else 0
        return [still for still, end in zip(stills, accumulate(sizes), strict=True) if end > limit]
    return []


def _is_abandoned(folder: Path) -> bool:
    """Whether the process that was filling a folder of frames was killed."""
    holders = leases.held_elsewhere(folder.parent) | leases.held_here(folder.parent)
    return files.state_of(folder) == files.BAKING and folder.name not in holders


def reclaim(folders: Iterable[Path]) -> None:
    """Leave what killed bakes have finished to the next one, as if they had been stopped."""
    for folder in filter(_is_abandoned, folders):
        with contextlib.suppress(InputError):
            atomic.sweep(folder)
            files.set_state(folder, files.SPARE)


def trim_viewport() -> None:
    """Delete the oldest frames that were made only for the viewport, down to their limit."""
    with contextlib.suppress(InputError):
        delete_unshown(
            _beyond(_stills(files.temporary_folder(), files.STILLS), VIEWPORT_LIMIT), True
        )


def trim(cache: Path) -> None:
    """Delete what goes by itself: discarded bakes, all but the latest built stills, and frames
    that have waited too long or are past their limit."""
    rendered = _stills(cache, files.RENDERED)
    entries = _stills(cache, files.STILLS)[_KEPT_STILLS:] + _beyond(rendered, RENDER_LIMIT)
    entries += [still for still in rendered if _age(still) > _KEPT_SECONDS]
    with contextlib.suppress(InputError):
        for folder in files.folders_in(cache):
            state = files.state_of(folder)
            waits = state == files.SPARE or _is_abandoned(folder)
            if state == files.FREED or (waits and _age(folder) > _KEPT_SECONDS):
                entries.append(folder)
        delete_unshown(entries)


def sweep(roots: Iterable[bpy.types.Object]) -> None:
    """`trim` the caches of these models."""
    for cache in caches_of(roots):
        trim(cache)


def sweep_sessions() -> None:
    """Remove the scratch of killed sessions, and the caches of unsaved ones that have ended, unless
    a file for recovery, or a Blender that has opened one, shows something of theirs."""
    place, name = files.temporary_folder().parents[1], f"{files.UNSAVED}*{files.SUFFIX}"
    for killed in place.glob("blender_*"):  # Blender removes its own folder only when it quits.
        atomic.sweep(killed)
    for cache in filter(atomic.is_abandoned, (*place.glob(name), *place.glob(f"blender_*/{name}"))):
        shown = {name for _, names in _saved_beside(cache) for name, _ in names or ()}
        is_open = leases.held_elsewhere(cache) or leases.held_here(cache)
        if not (is_open or cache.name.casefold() in shown or (cache / files.SAVED).exists()):
            shutil.rmtree(cache, ignore_errors=True)


def clean(roots: list[bpy.types.Object]) -> int:
    """Delete the unused stills, the bakes of these models that later ones have replaced, and what
    killed bakes have left."""
    entries = []
    baked = {name.partition("_")[0] for name in _remembered()}
    for cache in caches_of(roots):
        entries += [still for shelf in files.SHELVES for still in _stills(cache, shelf)]
        for folder in files.folders_in(cache):
            state = files.state_of(folder)
            is_replaced = not state and folder.name.partition("_")[0] in baked
            if state == files.FREED or is_replaced or _is_abandoned(folder):
                entries.append(folder)
    outcome = delete_unshown(entries)
    outcome.tell("unused item", "Clean again when no saved file needs them.")
    return outcome.deleted

"""Deleting from the cache. Every deletion of an entry goes through `delete_unshown`."""

import contextlib
import os
import posixpath
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import bpy

from ...core import atomic
from ...core.errors import InputError, notify
from . import blends, files, records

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
        found.add(_name(plain if plain.parent.name == files.STILLS else plain.parent))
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
    for blend in files.listing(cache.parent):
        if ".blend" in blend.name.casefold() and blend.is_file():
            texts = blends.paths_in(blend)
            yield blend.name, None if texts is None else _names(texts, blend)


def delete_unshown(entries: Iterable[Path], force: bool = False) -> Outcome:
    """Delete the entries that neither the open .blend nor, without `force`, a saved one shows."""
    outcome, entries = Outcome(), list(dict.fromkeys(entries))
    if not entries:
        return outcome
    in_use, remembered = _names_in_open_file(), _remembered()
    names = {entry: {_name(entry), _name(Path(os.path.realpath(entry)))} for entry in entries}
    left = [e for e in entries if not names[e] & in_use and e.name not in remembered]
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
        if files.frame_files(folder):
            with contextlib.suppress(InputError):  # A protected folder just stays.
                files.set_state(folder, files.FREED)
    return outcome


def caches_of(roots: Iterable[bpy.types.Object]) -> list[Path]:
    """The open .blend's own cache folders, and those that these models have chosen."""
    chosen = (files.cache_folder(root) for root in roots if root.is_editable)
    return list(dict.fromkeys([files.cache_folder(), *chosen]))


def sweep(roots: Iterable[bpy.types.Object]) -> None:
    """Delete the discarded folders that nothing shows any more."""
    folders = (folder for cache in caches_of(roots) for folder in files.folders_in(cache))
    with contextlib.suppress(InputError):
        delete_unshown(folder for folder in folders if files.state_of(folder) == files.FREED)


def clean(roots: list[bpy.types.Object]) -> int:
    """Delete the unused stills, and the bakes of these models that later ones have replaced."""
    entries = []
    baked = {name.partition("_")[0] for name in _remembered()}
    for cache in caches_of(roots):
        entries += [f for f in files.listing(cache / files.STILLS) if files.entry_of(f)]
        for folder in files.folders_in(cache):
            state = files.state_of(folder)
            if state == files.FREED or (not state and folder.name.partition("_")[0] in baked):
                entries.append(folder)
    outcome = delete_unshown(entries)
    outcome.tell("unused item", "Clean again when no saved file needs them.")
    return outcome.deleted

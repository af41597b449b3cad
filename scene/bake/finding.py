"""Finding a model's files again after they, or its .blend, were moved."""

import os
from pathlib import Path

import bpy

from ...core.errors import InputError, notify
from ..blender import scenes
from ..model import arguments, roots
from . import files, models, records, review
from .stores import Store


def find_cache(root: bpy.types.Object, folder: str | os.PathLike[str]) -> int:
    """Look for the model's lost frames and stills in `folder`, and up to three levels below it.
    Returns how many volumes and images show their files again. The next save takes them along."""
    roots.check(root)
    start = arguments.file_path(folder)
    start = start.parent if start.is_file() else start
    if not start.is_dir():
        raise InputError(f"There is no folder '{start}'. Choose the one that holds the cache.")
    stores = filter(review.is_lost, models.built(root))
    lost = {block: _folder_name(s, block) for s in stores for block in s.blocks() if block.filepath}
    if not lost:
        notify(f"'{root.name}' has all its files.")
    found = {b: path for b in lost if scenes.is_local(b) and (path := _search(start, b, lost[b]))}
    if lost and not found:
        name = next(iter(lost.values()))
        raise InputError(
            f"The files of '{root.name}' are not in '{start}'. Choose the folder that holds "
            f"'{name}', or bake again."
        )
    for block, path in found.items():
        block.filepath = files.stored_path(path, root)
    review.update(root)
    return len(found)


def _folder_name(store: Store, block: bpy.types.ID) -> str:
    """Unpacking points a sequence away from its folder, but the record still names that."""
    path, record = files.path_of(block), records.every(store.output).get(store.name)
    return (
        record.folder
        if record and store.is_playing and not files.entry_of(path)
        else path.parent.name
    )


def _folders(place: Path) -> list[Path]:
    return [place / name for name in next(os.walk(place), ("", [], []))[1]]


def _search(start: Path, block: bpy.types.ID, name: str) -> Path | None:
    """The block's file in the fullest folder of this name, if that is better than its own."""
    path = files.path_of(block)
    places, level = [start], [start]
    for _ in range(3):
        level = [below for place in level for below in _folders(place)]
        places += level
    twins = [place for place in places if place.name == name]
    if name in files.SHELVES:
        return next((twin / path.name for twin in twins if (twin / path.name).is_file()), None)
    # Among equals, the cache of the same name wins.
    best = max(
        [path.parent, *twins],
        key=lambda f: (len(files.frame_files(f)), f.parent.name == path.parent.parent.name),
    )
    return None if best == path.parent else best / path.name

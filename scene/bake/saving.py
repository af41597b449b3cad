"""Saving: each .blend gets the files that it shows in a cache folder of its own."""

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core import atomic
from ...core.errors import InputError
from ..blender import scenes
from ..model import outputs
from . import blends, cleaning, files, models, records


@dataclass(frozen=True)
class _Move:
    """A datablock's path `before` a save, and the one that the saved file should hold `after`."""

    before: str
    after: str


_moves: dict[int, _Move] = {}  # During a save, by session_uid.
_saving_again: list[bool] = []


def _cached_blocks() -> Iterator[tuple[bpy.types.ID, Path, bpy.types.Object | None]]:
    """Each local volume and image that shows an entry, with the entry and the model it is of."""
    choosers = (root for root in models.every_root() if root.fractal_vapour.bake.folder)
    owners = {b: root for root in choosers for store in models.built(root) for b in store.blocks()}
    for block in (*bpy.data.volumes, *bpy.data.images):
        entry = files.entry_of(files.path_of(block))
        if entry is not None and block.users and scenes.is_local(block):
            yield block, entry, owners.get(block)


def _file_in(entry: Path, block: bpy.types.ID) -> Path:
    return entry if entry.parent.name in files.SHELVES else entry / files.path_of(block).name


def _mark(entry: Path) -> None:
    """Note that a .blend which need not lie beside the entry's cache shows it."""
    mark = files.cache_of(entry) / files.SAVED / entry.name
    if not mark.exists():
        with contextlib.suppress(InputError), atomic.writing(mark) as scratch:
            scratch.touch()


def _copy(entry: Path, cache: Path) -> Path:
    """`files.copy_entry`, unless that would leave the .blend itself no room."""
    target = cache / entry.relative_to(files.cache_of(entry))
    disk = next(folder for folder in target.parents if folder.exists())
    if not target.exists() and disk.stat().st_dev != entry.stat().st_dev:
        size = sum(file.stat().st_size for file in files.frame_files(entry) or [entry])
        if size + _blend_size() > shutil.disk_usage(disk).free:
            raise InputError(f"'{disk}' has no room for it. Make room, and save again.")
    return files.copy_entry(entry, cache)


def _blend_size() -> float:
    """Ample room for the open .blend."""
    meshes = sum(100 * len(mesh.loops) + 50 * len(mesh.vertices) for mesh in bpy.data.meshes)
    return 5e6 + meshes + sum(i.packed_file.size for i in bpy.data.images if i.packed_file)


def _rescued(entry: Path) -> Path:
    """An entry that cannot go beside the .blend, in a place that is not temporary if possible."""
    with contextlib.suppress(InputError, OSError):
        if files.is_unsaved(entry):
            home = Path(bpy.utils.user_resource("DATAFILES", path="fractal_vapour"))
            return _copy(entry, home / f"rescued{files.SUFFIX}")
    return entry


def _take_unplayed(blend: str) -> None:
    """Frames that wait for the next bake would be lost with the temporary folder."""
    for root in models.every_root():
        made = outputs.every(root).values()
        names = {record.folder for output in made for record in records.every(output).values()}
        for folder in files.folders_in(files.unsaved_folder(), root):
            is_spare = files.state_of(folder) == files.SPARE
            if is_spare or folder.name in names:
                copy = _copy(folder, files.cache_folder(root, blend))
                files.set_state(copy, files.SPARE * is_spare)


@persistent
def _resume_bakes(*_: Any) -> None:
    """A file plays its bakes where the add-on is missing, even if it was edited since."""
    for store in (store for root in models.every_root() for store in models.built(root)):
        if store.root.is_editable:
            store.resume()


@persistent
def _after_load(*_: Any) -> None:
    if not bpy.app.background:
        for _block, entry, _root in _cached_blocks():
            files.hold(entry)
    cleaning.sweep_sessions()


@persistent
def _before_save(blend: str, *_: Any) -> None:
    if _saving_again:
        return
    _moves.clear()
    if not blend:  # The startup file.
        return
    if not bpy.data.filepath:
        with contextlib.suppress(InputError, OSError):
            _take_unplayed(blend)
    for block, entry, root in list(_cached_blocks()):
        if not entry.exists():
            continue
        try:
            copy = _copy(entry, files.cache_folder(root, blend))
        except (InputError, OSError) as error:
            _mark(kept := _rescued(entry))
            if kept != entry:
                _set(block, str(_file_in(kept, block)))
            print(f"Warning: Fractal Vapour: '{block.name}' plays from '{kept}'. {error}")
            continue
        if root is not None:
            _mark(copy)
        target = _file_in(copy, block)
        after = files.stored_path(target, root, blend)
        _moves[block.session_uid] = _Move(block.filepath, after)
        # Blender rebases relative paths from the old place of the .blend, if there is one.
        _set(block, files.stored_path(target, root) if bpy.data.filepath else after)


def _set(block: bpy.types.ID, path: str) -> bool:
    """Change a path, unless it is that already, which would make Blender read the file again."""
    is_other = block.filepath.replace("\\", "/") != path.replace("\\", "/")
    if is_other:
        block.filepath = path
    return is_other


def _moved() -> list[tuple[bpy.types.ID, _Move]]:
    blocks = (*bpy.data.volumes, *bpy.data.images)
    return [(block, _moves[block.session_uid]) for block in blocks if block.session_uid in _moves]


@persistent
def _restore(*_: Any) -> None:
    for block, move in () if _saving_again else _moved():
        _set(block, move.before)


@persistent
def _after_save(blend: str, *_: Any) -> None:
    """With Remap Relative off, Blender has written the paths without rebasing them. A handler is
    not told of that option, so it looks at the result, and saves again if need be."""
    if _saving_again or not blend:
        return
    if Path(blend) == Path(bpy.data.filepath):
        changes = [_set(block, move.after) for block, move in _moved()]
        if any(changes):
            _save_again(blend, copy=False)
        cleaning.sweep(models.every_root())
        return
    try:  # Save Copy leaves the open file as it was.
        written = blends.paths_in(Path(blend)) if _moves else None
        wanted = {move.after.replace("\\", "/") for move in _moves.values()}
        if written is not None and wanted - {path.replace("\\", "/") for path in written}:
            for block, move in _moved():
                _set(block, move.after)
            _save_again(blend, copy=True)
    finally:
        _restore()


def _save_again(blend: str, copy: bool) -> None:
    """Save without turning the save just made into the backup."""
    paths = bpy.context.preferences.filepaths
    versions, paths.save_version = paths.save_version, 0
    _saving_again.append(True)
    try:
        bpy.ops.wm.save_as_mainfile(
            filepath=blend,
            copy=copy,
            relative_remap=False,
            compress=blends.is_compressed(Path(blend)),
        )
    finally:
        _saving_again.clear()
        paths.save_version = versions


@persistent
def _after_undo(*_: Any) -> None:
    """Undo can bring back a path from before a save. Point it at this file's own copy. And a volume
    keeps its open grids through undo, so close those that are of another file."""
    for block, entry, root in list(_cached_blocks()):
        is_open = isinstance(block, bpy.types.Volume) and block.grids.is_loaded
        if is_open and files.entry_of(Path(block.grids.frame_filepath)) != entry:
            block.grids.unload()
            block.update_tag()
        own = files.cache_folder(root) / entry.relative_to(files.cache_of(entry))
        if own != entry and own.exists():
            _set(block, files.stored_path(_file_in(own, block), root))


HANDLERS = (
    ("save_pre", _resume_bakes),
    ("save_pre", _before_save),
    ("load_post", _after_load),
    ("save_post", _after_save),
    ("save_post_fail", _restore),
    ("undo_post", _after_undo),
    ("redo_post", _after_undo),
)

"""The cache folder beside the .blend, and keeping it there when the .blend is saved elsewhere.

    <name>_vapour/stills/<digest>.vdb     never overwritten, so undo and duplicates are safe
    <name>_vapour/<uid>/<stem>_0001.*     one model's baked frames

Until the first save, the folder lies in Blender's temporary folder.
"""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core import atomic
from ...core.digest import digest
from ...core.errors import InputError
from ..model import roots

SUFFIX = "_vapour"
STILLS = "stills"

# During a save: for each moved datablock's session_uid, its path before and the file it should use.
_moves: dict[int, tuple[str, Path]] = {}


def cache_folder(blend: str | None = None) -> Path:
    """The cache folder of a .blend, by default the open one."""
    path = Path(blend or bpy.data.filepath)
    return path.with_name(path.stem + SUFFIX) if path.name else temporary_folder()


def temporary_folder() -> Path:
    """The cache folder for what is not saved yet."""
    return Path(os.path.normpath(bpy.app.tempdir), "unsaved" + SUFFIX)


def frames_folder(root: bpy.types.Object) -> Path:
    """The folder for the root's baked frames."""
    uid = root.fractal_vapour.uid
    return cache_folder() / (uid if re.fullmatch("[a-z0-9-]+-[0-9a-f]{8}", uid) else digest(uid))


def stored_path(path: Path) -> str:
    """A path as a datablock should hold it: relative, once the .blend is saved."""
    if bpy.data.filepath:
        with contextlib.suppress(ValueError):  # On another drive there is no relative path.
            return "//" + Path(os.path.relpath(path, Path(bpy.data.filepath).parent)).as_posix()
    return str(path)


def path_of(block: bpy.types.ID) -> Path:
    """The absolute path of a volume's or image's file."""
    path = bpy.path.abspath(block.filepath.replace("\\", "/"), library=block.library)
    return Path(os.path.normpath(path))


def cached_blocks() -> Iterator[bpy.types.ID]:
    """The local volumes and images whose files lie in some cache folder."""
    for block in (*bpy.data.volumes, *bpy.data.images):
        if block.is_editable and path_of(block).parent.parent.name.endswith(SUFFIX):
            yield block


def delete(paths: Iterable[Path]) -> None:
    """Delete files."""
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot delete '{path}': {error.strerror}. Check who uses it."
            ) from None


def clean_cache() -> int:
    """Delete the stills in this .blend's cache folder that nothing shows, and return how many.

    Baked frames, and files that the add-on did not name, stay.
    """
    used = {path_of(block) for block in (*bpy.data.volumes, *bpy.data.images) if block.users}
    unused = set((cache_folder() / STILLS).glob("*")) - used
    ours = [file for file in unused if re.fullmatch(r"[0-9a-f]{24}\.(vdb|exr)", file.name)]
    delete(ours)
    return len(ours)


def copy_folder(source: Path, target: Path) -> None:
    """Copy the finished files of one frames folder to another."""
    for file in source.glob("*"):
        if file.is_file() and not file.name.startswith(atomic.PARTIAL):
            atomic.duplicate(file, target / file.name)


def separate_duplicates() -> None:
    """Give each duplicate of a model its own frames folder, holding the frames that it plays.

    The first by name keeps the old one. Every process that opens the file decides alike.
    """
    seen = set()
    for root in sorted(bpy.data.objects, key=lambda obj: obj.name):
        settings = root.fractal_vapour
        if not root.is_editable or settings.kind not in roots.ROOT_KINDS:
            continue
        if settings.uid in seen:
            before = frames_folder(root).name
            settings.uid = f"{settings.uid[:-9]}-{digest(settings.uid, root.name)[:8]}"
            for output in roots.children(root, "OUTPUT"):
                if output.type == "VOLUME" and path_of(output.data).parent.name == before:
                    source = path_of(output.data)
                    copy_folder(source.parent, frames_folder(root))
                    if output.data.users > 1:
                        output.data = output.data.copy()
                    output.data.filepath = stored_path(frames_folder(root) / source.name)
        seen.add(settings.uid)


@persistent
def _before_save(blend: str, *_: Any) -> None:
    """Give the .blend being written its own copy of each file that it uses."""
    _moves.clear()
    copied = set()
    with contextlib.suppress(InputError):
        separate_duplicates()
        if blend and not bpy.data.filepath:  # Frames that nothing plays yet would be lost too.
            for root in (r for r in bpy.data.objects if r.fractal_vapour.kind in roots.ROOT_KINDS):
                copy_folder(frames_folder(root), cache_folder(blend) / frames_folder(root).name)
    for block in cached_blocks() if blend else ():
        source = path_of(block)
        target = cache_folder(blend) / source.parent.name / source.name
        if source == target and block.filepath.startswith("//"):
            continue
        try:
            if source.parent.name == STILLS:
                if not source.exists():
                    continue
                atomic.duplicate(source, target)
            elif source != target and source.parent not in copied:
                copy_folder(source.parent, target.parent)
                copied.add(source.parent)
        except InputError as error:
            print(f"Fractal Vapour: '{block.name}' keeps its old path. {error}")
            continue
        _moves[block.session_uid] = block.filepath, target
        # Blender rebases relative paths from the old place of the .blend, if there is one.
        fresh = "//" + target.relative_to(Path(blend).parent).as_posix()
        block.filepath = stored_path(target) if bpy.data.filepath else fresh


def _moved() -> list[tuple[bpy.types.ID, str, Path]]:
    blocks = (*bpy.data.volumes, *bpy.data.images)
    found = [(b, *_moves[b.session_uid]) for b in blocks if b.session_uid in _moves]
    _moves.clear()
    return found


@persistent
def _restore(*_: Any) -> None:
    for block, before, _target in _moved():
        block.filepath = before


@persistent
def _after_save(blend: str, *_: Any) -> None:
    if not blend or Path(blend) != Path(bpy.data.filepath):  # Save Copy leaves this file as it was.
        _restore()
        return
    # With Remap Relative off, Blender has written the paths without rebasing them.
    wanted = [(block, stored_path(target)) for block, _, target in _moved()]
    wrong = [(block, path) for block, path in wanted if block.filepath.replace("\\", "/") != path]
    for block, path in wrong:
        block.filepath = path
    if wrong:
        _save_again()


def _save_again() -> None:
    """Save without turning the save just made into the backup."""
    paths = bpy.context.preferences.filepaths
    versions, paths.save_version = paths.save_version, 0
    try:
        bpy.ops.wm.save_mainfile()
    finally:
        paths.save_version = versions


@persistent
def _after_undo(*_: Any) -> None:
    """Undo can bring back a path from before a save. Point it at this file's own copy."""
    for block in cached_blocks():
        source = path_of(block)
        own = cache_folder() / source.parent.name / source.name
        if own != source and own.exists():
            block.filepath = stored_path(own)


HANDLERS = (
    ("save_pre", _before_save),
    ("save_post", _after_save),
    ("save_post_fail", _restore),
    ("undo_post", _after_undo),
    ("redo_post", _after_undo),
)

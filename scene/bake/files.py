"""Where files lie in a cache folder, and how datablocks name them.

    <blend>_vapour/stills/<digest>.vdb      a built volume or image, named by its inputs
    <blend>_vapour/rendered/<digest>.vdb    the same, made for a render
    <blend>_vapour/<uid>_<random>/          the numbered frames of one bake of one model
    <blend>_vapour/saved/<entry>            marks what a .blend somewhere else was saved with
    <blend>_vapour/open/<process>           what a running Blender holds

A still, or a folder of frames, is an *entry*: what is copied and deleted as one.
What only the viewport shows lies in a cache of its own, in Blender's temporary folder.
"""

import contextlib
import os
import re
import secrets
from collections.abc import Callable
from pathlib import Path

import bpy

from ...core import atomic
from ...core.digest import digest
from . import leases

SUFFIX = "_vapour"
STILLS, RENDERED = SHELVES = "stills", "rendered"  # The folders of stills.
UNSAVED = "fractal-unsaved-"
SAVED = "saved"

# The state of a folder of frames. One that has none plays, or has played.
BAKING = "baking"  # A process is filling it, or was killed doing so.
SPARE = "spare"  # A stopped bake or a farm task left it for the next bake.
FREED = "freed"  # It goes as soon as nothing shows it.
STATE = "state.txt"

_UID = "[a-z0-9-]+-[0-9a-f]{8}"
MODEL = f"{_UID}|[0-9a-f]{{24}}"  # What `name_of` gives.
_FOLDER = re.compile(f"(?:{MODEL})_[0-9a-f]{{12}}")
STILL = re.compile(r"[0-9a-f]{24}\.(vdb|exr)")

# Each tells whether a file in a folder of frames is one that its subject writes.
RECOGNISERS: list[Callable[[Path], bool]] = []


def cache_folder(root: bpy.types.Object | None = None, blend: str | None = None) -> Path:
    """The cache folder of a .blend, by default the open one, or the one that `root` has chosen."""
    path = Path(blend or bpy.data.filepath)
    chosen = root.fractal_vapour.bake.folder if root else ""
    if chosen and (path.name or _is_absolute(chosen)):
        chosen = chosen if _is_absolute(chosen) else "//" + chosen.removeprefix("//")
        return resolve(chosen, path) / f"fractal{SUFFIX}"
    return path.with_name(path.stem + SUFFIX) if path.name else unsaved_folder()


def temporary_folder() -> Path:
    """The cache folder for what only the viewport shows. It goes when Blender closes."""
    return Path(
        os.path.normpath(bpy.app.tempdir), f"{atomic.PARTIAL}{atomic.process_tag()}{SUFFIX}"
    )


def unsaved_folder() -> Path:
    """The cache folder until the first save. With a window it lies beside Blender's own files for
    recovery, and outlasts the session as they do."""
    own = temporary_folder().parent
    return (own if bpy.app.background else own.parent) / f"{UNSAVED}{atomic.process_tag()}{SUFFIX}"


def is_unsaved(path: Path) -> bool:
    """Whether a path lies in a cache that no saved .blend can count on."""
    is_temporary = path.is_relative_to(temporary_folder())
    return is_temporary or any(part.startswith(UNSAVED) for part in path.parts)


def _is_absolute(text: str) -> bool:
    return not text.startswith("//") and (Path(text).is_absolute() or text.startswith("\\\\"))


def resolve(text: str, blend: Path) -> Path:
    r"""The file that a path in a .blend names. As in Blender, only `//` means beside the .blend,
    and `\\server\share` is a place on the network."""
    plain = text.replace("\\", "/")
    return Path(os.path.normpath(f"{blend.parent}/{plain[2:]}" if text[:2] == "//" else plain))


def path_of(block: bpy.types.ID) -> Path:
    """The absolute path of a volume's or image's file."""
    blend = Path(bpy.data.filepath)
    return resolve(
        block.filepath, resolve(block.library.filepath, blend) if block.library else blend
    )


def stored_path(path: Path, root: bpy.types.Object | None = None, blend: str | None = None) -> str:
    """A path as a datablock should hold it: relative to the .blend once that is saved, unless it
    is temporary or `root` has chosen its cache folder by an absolute path."""
    blend = blend or bpy.data.filepath
    fixed = root is not None and _is_absolute(root.fractal_vapour.bake.folder)
    if blend and not fixed and not is_unsaved(path):
        with contextlib.suppress(ValueError):  # On another drive there is no relative path.
            return "//" + Path(os.path.relpath(path, Path(blend).parent)).as_posix()
    return "/" + str(path).lstrip("/") if str(path).startswith("//") else str(path)


def point(block: bpy.types.ID, path: Path, root: bpy.types.Object | None) -> None:
    """Make a volume or image show a file, and drop the packed copy of its old one."""
    stored = stored_path(path, root)
    if path_of(block) != path:
        drop_packed(block)
    if block.filepath != stored:
        block.filepath = stored
    if (entry := entry_of(path)) is not None:
        hold(entry)


def hold(entry: Path) -> None:
    """Keep other processes from deleting an entry."""
    if cache_of(entry) != temporary_folder():
        leases.hold(cache_of(entry), entry.name)


def drop_packed(block: bpy.types.ID) -> None:
    """Forget the file that is packed into a volume or image, which packing again would keep."""
    if not block.packed_file:
        return
    if isinstance(block, bpy.types.Image):
        block.unpack(method="REMOVE")
        return
    # A volume lets go of its packed file only by writing it out.
    scratch = Path(bpy.app.tempdir, atomic.scratch_name(".vdb"))
    block.filepath, packing = str(scratch), bpy.data.use_autopack
    code = int.from_bytes(b"VO", "little")
    bpy.ops.file.unpack_item(method="WRITE_ORIGINAL", id_name=block.name, id_type=code)
    bpy.data.use_autopack = packing
    atomic.remove(scratch)


def still_path(
    cache: Path, key: str, suffix: str, is_whole: Callable[[Path], bool], shelf: str = STILLS
) -> Path:
    """Where a still lies whole, or else is to be written. Blender may remember a damaged file by
    its path, so such a one is passed over."""
    while (path := cache / shelf / f"{key}{suffix}").exists() and not is_whole(path):
        key = digest(key)
    return path


def entry_of(path: Path) -> Path | None:
    """The entry that a file is or lies in, if it is one of the add-on's."""
    if path.parent.name in SHELVES:
        return path if STILL.fullmatch(path.name) else None
    return path.parent if _FOLDER.fullmatch(path.parent.name) else None


def cache_of(entry: Path) -> Path:
    """The cache folder that holds an entry."""
    return entry.parent.parent if entry.parent.name in SHELVES else entry.parent


def name_of(root: bpy.types.Object) -> str:
    """How the names of a model's folders begin. Duplicates of a model share it."""
    uid = root.fractal_vapour.uid
    return uid if re.fullmatch(_UID, uid) else digest(uid)


def new_folder(root: bpy.types.Object) -> Path:
    """Make a folder of frames at a path that nothing has used before."""
    folder = cache_folder(root) / f"{name_of(root)}_{secrets.token_hex(6)}"
    set_state(folder, BAKING)
    hold(folder)
    return folder


def folders_in(cache: Path, root: bpy.types.Object | None = None) -> list[Path]:
    """The folders of frames in a cache: those of one model, or all."""
    found = (f for f in listing(cache) if _FOLDER.fullmatch(f.name))
    return [f for f in found if root is None or f.name.partition("_")[0] == name_of(root)]


def listing(folder: Path) -> list[Path]:
    """What a folder holds, if it can be read."""
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def state_of(folder: Path) -> str:
    """`BAKING`, `SPARE`, `FREED` or nothing."""
    try:
        return (folder / STATE).read_text("ascii", "replace").strip()
    except OSError:
        return ""


def set_state(folder: Path, state: str) -> None:
    """Give a folder of frames a state, or none."""
    if not state:
        atomic.remove(folder / STATE)
        return
    with atomic.writing(folder / STATE) as scratch:
        scratch.write_text(state, "ascii")


def frame_files(folder: Path) -> list[Path]:
    """The finished files that the add-on wrote into a folder of frames."""
    return [file for file in listing(folder) if any(ours(file) for ours in RECOGNISERS)]


def copy_entry(entry: Path, cache: Path) -> Path:
    """Give another cache its own copy of an entry, by hard links where it can, and return that."""
    if cache_of(entry) == cache:
        return entry
    if entry.parent.name in SHELVES:
        target = cache / entry.parent.name / entry.name
        pairs = [(entry, target)]
    else:
        target, found = cache / entry.name, frame_files(entry)
        pairs = [(file, target / file.name) for file in found]
    for source, copy in pairs:
        if not copy.is_file() or copy.stat().st_size < source.stat().st_size:
            atomic.duplicate(source, copy)
    return target

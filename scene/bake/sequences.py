"""Frames as numbered files.

Each bake fills a new folder, and links into it the frames that earlier ones have got right. So it
changes nothing that a saved .blend plays or that Blender has read, and tasks on a farm, each with
a folder of its own, need no locks.
"""

import contextlib
import shutil
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import bpy

from ...core import atomic
from ...core.errors import InputError
from ..blender.steps import Steps
from . import cleaning, files, records
from .records import Record
from .stores import Store


class FileStore(Store):
    """A store whose frames are files. A subject says what they are called, how to tell their key,
    how to compute them and how to show them."""

    shared = ""  # What `start_steps` has settled, for the record.

    def __init__(self, root: bpy.types.Object, kind: str) -> None:
        super().__init__(root, kind)
        self._folder: Path | None = None
        self._put: set[int] = set()
        self._places: dict[str, tuple[Path, int]] = {}  # By key: a folder and a frame in it.
        self._computed: list[int] = []
        self._sizes: dict[int, int] = {}
        self._keys: dict[int, str] = {}
        self._is_played = False

    @abstractmethod
    def names(self, frame: int) -> list[str]:
        """A frame's files, in the order in which they are written. Frames may share theirs."""

    def recorded_names(self, frame: int) -> list[str]:
        """The files that a frame had at the last bake."""
        return self.names(frame)

    @abstractmethod
    def key_in(self, folder: Path, frame: int) -> str | None:
        """The key of a frame in a folder, if all its files are whole."""

    @abstractmethod
    def compute_steps(self, folder: Path, frame: int, left: int) -> Steps[None]:
        """Write the current frame, whose key was just read, or have a worker start on it."""

    def wait_steps(self) -> Steps[None]:
        """Write the frames that workers still have."""
        yield from ()

    def pad_steps(self, folder: Path, record: Record) -> Steps[None]:
        """Add any other files that Blender needs to play a folder."""
        yield from ()

    @abstractmethod
    def show(self, folder: Path, record: Record) -> None:
        """Make the output play a folder."""

    def played_path(self) -> Path:
        """One of the files of the bake that the output plays."""
        return files.path_of(self.blocks()[0])

    @cached_property
    def home(self) -> Path:
        """The folder of the last bake. It need not exist."""
        if self.is_playing:
            return self.played_path().parent
        name = records.every(self.output).get(self.name, Record()).folder
        cache = files.cache_folder(self.root)
        folders = {folder.name: folder for folder in files.folders_in(cache, self.root)}
        return folders.get(name) or cache / "none"

    @cached_property
    def _others(self) -> list[tuple[Path, set[str]]]:
        """The model's other folders, with the names in each."""
        cleaning.reclaim(found := files.folders_in(files.cache_folder(self.root), self.root))
        usable = (f for f in found if f != self.home and files.state_of(f) != files.FREED)
        return [(folder, {file.name for file in files.listing(folder)}) for folder in usable]

    def played(self, frame: int) -> str | None:
        """The key in the last bake's folder."""
        return self.key_in(self.home, frame)

    def lost(self) -> list[int]:
        """The frames that the record lists and the folder does not."""
        there = {file.name for file in files.listing(self.home)}
        return [f for f in self.record.sources() if not there >= {*self.recorded_names(f)}]

    def find(self, frame: int, key: str) -> Path | None:
        """A folder that has the frame under this key."""
        last = self.names(frame)[-1]
        folders = (self.home, *(folder for folder, names in self._others if last in names))
        return next((folder for folder in folders if self.key_in(folder, frame) == key), None)

    def is_stored(self, frame: int, key: str) -> bool:
        """Whether some folder has it."""
        return key in self._places or self.find(frame, key) is not None

    @property
    def folder(self) -> Path:
        """This bake's own folder, made when it is first needed."""
        self._folder = self._folder or files.new_folder(self.root)
        return self._folder

    def put_steps(self, frame: int, key: str, left: int) -> Steps[str]:
        """Reuse the frame or compute it."""
        self._keys[frame] = key
        source = self.find(frame, key)
        if source == self.home:
            self._places.setdefault(key, (source, frame))
        elif key not in self._places:
            if source is not None:  # At once, since another process may be done with its folder.
                with contextlib.suppress(InputError):
                    self._copy(source, frame, self.folder, frame)
            if source is None or self.key_in(self.folder, frame) != key:
                yield from self.compute_steps(self.folder, frame, left)
                self._computed.append(frame)
            self._places[key] = self.folder, frame
            self._put.add(frame)
        return key

    def _copy(self, source: Path, number: int, target: Path, frame: int) -> None:
        for old, new in zip(self.names(number), self.names(frame), strict=True):
            atomic.duplicate(source / old, target / new)

    def frame_size(self) -> float:
        """The mean of the frames written so far."""
        for frame in list(self._computed):
            with contextlib.suppress(OSError):  # A worker may still have it.
                paths = (self.folder / name for name in self.names(frame))
                self._sizes[frame] = sum(path.stat().st_size for path in paths)
                self._computed.remove(frame)
        return sum(self._sizes.values()) / max(len(self._sizes), 1)

    def room(self, frames: Sequence[int]) -> float:
        """What the disk has free."""
        try:
            usage = shutil.disk_usage(self._folder or files.cache_folder(self.root))
        except OSError:
            return float("inf")
        return usage.free if usage.total else float("inf")

    def remedy(self) -> str:
        """What to do if the disk is too full."""
        return "Free some disk space, choose another Cache Folder, or bake fewer frames."

    def finish_steps(self, record: Record | None) -> Steps[None]:
        """Link each frame into this bake's folder, unless the last bake's will do as it is."""
        yield from self.wait_steps()
        sources = record.sources() if record else {frame: frame for frame in self._keys}
        keys = {frame: (record.keys if record else self._keys)[s] for frame, s in sources.items()}
        # Of frames that share their files, new goes before old, and old before held.
        ranked = sorted(keys, key=lambda f: (f in self._put, f in self._keys, sources[f] == f))
        keys = {f: keys[f] for f in {self.names(frame)[0]: frame for frame in ranked}.values()}
        absent = [frame for frame, key in keys.items() if self.played(frame) != key]
        if record is not None and self._folder is None and not absent and self._fits(record):
            return
        for frame in keys if record else absent:
            if frame not in self._put:
                place = self._places.get(keys[frame], (self.home, sources[frame]))
                self._copy(*place, self.folder, frame)
            yield 0.5
        yield from self._restore_steps()
        if record is not None:
            yield from self.pad_steps(self.folder, record)
            there = {file.name for file in files.listing(self.folder)}
            if not all(there >= {*self.names(frame)} for frame in keys):
                raise InputError(f"Files in '{self.folder}' were deleted meanwhile. Bake again.")
            # The .blend may have been saved elsewhere meanwhile.
            copy = files.copy_entry(self.folder, files.cache_folder(self.root))
            files.set_state(self.folder, files.FREED if copy != self.folder else "")
            self._folder = copy

    def _fits(self, record: Record) -> bool:
        """Whether the last bake's folder has just these frames, and lies where it should."""
        same = record.sources().keys() == self.record.sources().keys()
        same = same and record.stretch == self.record.stretch
        is_own = self.home.parent == files.cache_folder(self.root)
        return same and is_own and self.record.folder == self.home.name

    def _restore_steps(self) -> Steps[None]:
        """Put back the frames that the last bake's folder has lost, so that the .blend as it is
        saved plays them again. Only the very frame that was there will do."""
        is_own = self.home.parent == files.cache_folder(self.root)
        if not (is_own and self.is_playing and self.record.folder == self.home.name):
            return
        sources = self.record.sources()
        for frame in self.lost():
            place = self._places.get(self.record.keys[sources[frame]])
            names = self.recorded_names(frame)
            is_gone = not any((self.home / name).exists() for name in names)
            if place and is_gone and names == self.names(frame):
                self._copy(*place, self.home, frame)
                yield 1.0

    def play(self, record: Record) -> None:
        """Show the folder, keep the last one for undo, and let go of those before."""
        folder, before = self._folder or self.home, self.record
        previous = self.home.name if folder != self.home else before.previous
        self.show(folder, record)
        record = replace(record, folder=folder.name, previous=previous, shared=self.shared)
        records.write(self.output, self.name, record)
        self._is_played = True
        covered = {name for frame in self._keys for name in self.names(frame)} | {files.STATE}
        done = [
            other
            for other, names in self._others
            if (other.name == before.previous and folder != self.home)
            or (files.state_of(other) == files.SPARE and names <= covered)
        ]
        with contextlib.suppress(InputError):
            cleaning.discard(done)

    def close(self) -> None:
        """Leave what is done to the next bake."""
        if self._folder is not None and not self._is_played:
            with contextlib.suppress(InputError, OSError):
                is_empty = not files.frame_files(self._folder)
                files.set_state(self._folder, "" if is_empty else files.SPARE)
                if is_empty:
                    self._folder.rmdir()

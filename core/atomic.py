"""Writing files so that no reader ever sees half of one."""

import contextlib
import errno
import os
import platform
import re
import secrets
import shutil
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

from .errors import InputError

T = TypeVar("T")
PARTIAL = ".partial-"
_WEEK = 7 * 86400
PAUSES = (0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)  # Seconds between tries at a held file.


def process_tag() -> str:
    """This machine and process, as part of a file's name."""
    return f"{zlib.crc32(platform.node().encode()):08x}-{os.getpid()}"


def scratch_name(suffix: str = "") -> str:
    """A new name for unfinished work, which `sweep` removes if this process is killed."""
    return f"{PARTIAL}{process_tag()}-{secrets.token_hex(4)}{suffix}"


def scratch_folder(parent: str | None) -> tempfile.TemporaryDirectory[str]:
    """A temporary folder with a `scratch_name`."""
    return tempfile.TemporaryDirectory("", scratch_name("-"), parent, ignore_cleanup_errors=True)


def is_abandoned(path: Path) -> bool:
    """Whether the process whose tag is in the path's name has ended. Of one on another machine, or
    on Windows, that is assumed once the path has not changed for a week."""
    tag = re.search(r"([0-9a-f]{8})-(\d{1,9})", path.name)
    try:
        if tag and os.name == "posix" and process_tag().startswith(tag[1]):
            os.kill(int(tag[2]), 0)
            return False
        return time.time() - path.stat().st_mtime > _WEEK
    except OSError as error:
        return isinstance(error, ProcessLookupError)


def sweep(folder: Path) -> None:
    """Remove the unfinished files and folders that killed processes left in a folder."""
    for path in filter(is_abandoned, folder.glob(f"{PARTIAL}*")):
        with contextlib.suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def _is_held(error: OSError) -> bool:
    """Windows tells of a file that is open elsewhere as a denied permission."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def patiently(action: Callable[[], T], path: Path) -> T:
    """Do something to a file that a virus scanner or sync client may hold for a moment.

    If it stays held, that is an `InputError`. The system's other errors pass.
    """
    for pause in (*PAUSES, 0):
        try:
            return action()
        except OSError as error:
            if not _is_held(error):
                raise
        time.sleep(pause)
    raise InputError(
        f"'{path}' is held by another program, or is protected. Close that program, or have the "
        "virus scanner or sync client skip the folder, and try again."
    )


def remove(path: Path) -> None:
    """Delete a file, if it exists."""
    patiently(partial(path.unlink, missing_ok=True), path)


@contextlib.contextmanager
def _inside(folder: Path) -> Iterator[None]:
    """Make the folder, and turn the system's errors into a message."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        remedy = "Save to a folder that you can write to."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None):
            remedy = "Free some disk space, or save to a folder that you can write to."
        raise InputError(
            f"Cannot write to '{folder}': {error.strerror or error}. {remedy}"
        ) from None


def check_writable(folder: Path) -> None:
    """Raise now if the folder cannot be written, and not after long work."""
    sweep(folder)
    with _inside(folder):
        probe = folder / scratch_name()
        probe.touch()
        remove(probe)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which becomes `path` when the block succeeds."""
    scratch = path.with_name(scratch_name(path.suffix))
    with _inside(path.parent):
        try:
            yield scratch
            patiently(partial(scratch.replace, path), path)
        finally:
            with contextlib.suppress(OSError):
                scratch.unlink()


def duplicate(source: Path, target: Path) -> None:
    """Copy a file, as a hard link where possible. Files are replaced, never edited, so the two
    stay independent."""
    with writing(target) as scratch:
        try:
            os.link(source, scratch)
        except OSError:
            patiently(partial(shutil.copyfile, source, scratch), source)

"""Writing files so that no reader ever sees half of one."""

import contextlib
import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

from .errors import InputError

T = TypeVar("T")
PARTIAL = ".partial-"
PAUSES = (0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)  # Seconds between tries at a held file.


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
    with _inside(folder):
        probe = folder / f"{PARTIAL}{secrets.token_hex(6)}"
        probe.touch()
        remove(probe)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which becomes `path` when the block succeeds."""
    scratch = path.with_name(f"{PARTIAL}{secrets.token_hex(6)}{path.suffix}")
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

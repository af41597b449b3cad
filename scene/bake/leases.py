"""Leases: which entries a running Blender shows or makes, so that no other one deletes them.

Each process lists them in a file of its own in the cache folder, which ends with the process.
"""

import atexit
import contextlib
from pathlib import Path
from typing import Any

from bpy.app.handlers import persistent

from ...core import atomic

FOLDER = "open"
_held: dict[Path, set[str]] = {}  # The names of entries, by their cache folder.


def hold(cache: Path, name: str) -> None:
    """Keep other processes from deleting an entry, until this one closes its .blend."""
    names = _held.setdefault(cache, set())
    if name not in names:
        names.add(name)
        with contextlib.suppress(OSError):  # Nobody can delete from a protected folder either.
            (cache / FOLDER).mkdir(exist_ok=True)
            with (cache / FOLDER / atomic.process_tag()).open("a", encoding="utf-8") as lease:
                lease.write(f"{name}\n")


def held_elsewhere(cache: Path) -> set[str]:
    """The names of the entries that other processes hold. Leases of dead ones are removed."""
    names: set[str] = set()
    for lease in (cache / FOLDER).glob("*"):
        with contextlib.suppress(OSError):
            if atomic.is_abandoned(lease):
                lease.unlink()
            elif lease.name != atomic.process_tag():
                names.update(lease.read_text("utf-8", "replace").split())
    return names


def held_here(cache: Path) -> set[str]:
    """The names of the entries that this process holds."""
    return _held.get(cache, set())


@atexit.register
@persistent
def unregister(*_: Any) -> None:
    """Give up all leases."""
    while _held:
        folder = _held.popitem()[0] / FOLDER
        with contextlib.suppress(OSError):
            (folder / atomic.process_tag()).unlink()
            folder.rmdir()


HANDLERS = (("load_pre", unregister),)

"""Where an export goes, and writing all of its files or none."""

import json
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ...core import atomic
from ...core.arrays import Floats
from ...core.errors import InputError, notify
from ..model.arguments import file_path
from . import pictures


def target(path: Any, suffixes: Collection[str]) -> Path:
    """The absolute path of an export, which must end in one of `suffixes`."""
    found = file_path(path)
    if found.suffix.lower() not in suffixes or "\0" in str(found):
        raise InputError(f"Cannot export to {found.name!r}. End it in {' or '.join(suffixes)}.")
    return found.absolute()


def sibling(path: Path, *words: str) -> Path:
    """`path` with those `words` that are not empty added to its name."""
    return path.with_name("_".join(filter(None, (path.stem, *words))) + path.suffix)


def size_text(size: float) -> str:
    """A number of bytes, to two digits."""
    unit, name = next(u for u in ((1e9, "GB"), (1e6, "MB"), (1e3, "kB")) if max(size, 1e3) >= u[0])
    return f"{float(f'{max(size / unit, 1):.2g}'):,g} {name}"


def check_room(path: Path, size: float) -> None:
    """Raise now if about `size` bytes cannot be written beside `path`."""
    atomic.check_writable(path.parent)
    if size > (free := shutil.disk_usage(path.parent).free):
        raise InputError(
            f"The export needs about {size_text(size)}, and '{path.parent}' has {size_text(free)} "
            "free. Make room, or export fewer or smaller frames."
        )


def set_aside(path: Path, older: Collection[Path]) -> None:
    """Move an earlier export's files, which an importer would add to the new sequence at `path`,
    into a folder beside it."""
    folder = path.with_name(f"{path.stem}_older")
    for file in older:
        atomic.duplicate(file, folder / file.name)
        atomic.remove(file)
    if older:
        count = f"{len(older)} file{'s' * (len(older) > 1)}"
        notify(f"Moved {count} of an earlier export to '{folder.name}', out of the new sequence.")


class Batch:
    """Files that wait under scratch names. `paths` lists what they will be called."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self.paths: list[Path] = []

    def scratch(self, path: Path) -> Path:
        """Where to write the file that becomes `path`."""
        scratch = self._stack.enter_context(atomic.writing(path))
        if path.is_dir():
            raise InputError(f"'{path}' is a folder. Export under another name.")
        self.paths.append(path)
        return scratch

    def picture(self, path: Path, pixels: Floats, deep: bool) -> None:
        """Add a PNG or an EXR."""
        pictures.save(self.scratch(path), pixels, deep)

    def describe(self, path: Path, facts: Mapping[str, Any]) -> None:
        """Add the JSON that goes with the pictures named after `path`."""
        text = json.dumps(facts, indent=2, allow_nan=False, default=lambda value: value.tolist())
        self.scratch(path.with_suffix(".json")).write_text(text + "\n", encoding="utf-8")


@contextmanager
def batch() -> Iterator[Batch]:
    """Files that all take their names when the block ends, or vanish if it fails or is stopped."""
    with ExitStack() as stack:
        yield Batch(stack)

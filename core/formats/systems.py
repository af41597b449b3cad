"""Reading and writing files of systems, whatever their format."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from .. import atomic
from ..errors import InputError
from ..fractal import IFS, View
from . import flame, fractint
from .choice import choose, readable
from .entries import Design
from .text import read_text, unique_name

FLAME_SUFFIXES = (".flame", ".flam3")

FilePath = str | os.PathLike[str]


def read_entries(path: FilePath) -> dict[str, Callable[[], Design]]:
    """Every entry of a Fractint or flame file by name, as a function that reads it.

    Repeated names are numbered. There is always an entry.
    """
    text, file = read_text(path), Path(path)
    if file.suffix.lower() == ".l":
        raise InputError(f"{file.name} holds L-systems, not maps. Read it with `read_lsystems`.")
    is_flame = re.search(
        r"^\s{0,80}<(flame|jwf-flame|\?xml|!doctype)", text, re.IGNORECASE | re.MULTILINE
    )
    if is_flame or (file.suffix.lower() in FLAME_SUFFIXES and "{" not in text):
        found = flame.entries(text, file.name)
    else:
        found = fractint.entries(text, file.name)
    taken: dict[str, int] = {}
    return {unique_name(entry.name, taken): entry.load for entry in found}


def read_systems(path: FilePath) -> dict[str, IFS]:
    """Every system in a Fractint .ifs or a flam3 .flame file, by name.

    A bad entry is skipped with a `Notice`; if all are bad, the first one's error is raised.
    """
    designs = readable(read_entries(path))
    return {name: design.ifs for name, design in designs.items()}


def read_design(path: FilePath, name: str | None = None) -> tuple[str, Design]:
    """The entry called `name`, in any letter case, or else the first that can be read."""
    return choose(read_entries(path), name, Path(path).name)


def write_system(ifs: IFS, path: FilePath, name: str = "", view: View | None = None) -> None:
    """Write `ifs` as a .ifs or .flame file, by the suffix of `path`."""
    write_design(Design(ifs, view or View()), path, name)


def write_design(design: Design, path: FilePath, name: str = "") -> None:
    """`write_system` for a design. An existing file is replaced only once the new one is whole."""
    file = Path(path)
    suffix = file.suffix.lower()
    if suffix != ".ifs" and suffix not in FLAME_SUFFIXES:
        raise InputError(f"Cannot tell a format from '{file.name}'. End it in .ifs or .flame.")
    if design.ifs.condensation is not None:
        raise InputError(f"A {suffix} file cannot hold Copy sketches. Remove them first.")
    text = (fractint.write if suffix == ".ifs" else flame.write)(design, name or file.stem)
    with atomic.writing(file) as scratch:
        scratch.write_text(text, encoding="utf-8")

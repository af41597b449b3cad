"""Checking what scripts pass, and storing settings that are given as keywords."""

import dataclasses
import os
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.errors import InputError
from ..blender.steps import Steps, T
from . import roots

LARGEST = 1e30  # what single precision holds, with room to add


def number(value: Any, what: str, low: float = -LARGEST, high: float = LARGEST) -> float:
    """`value`, which is `what`, as a float within limits. Blender would clamp it without a word."""
    if not (isinstance(value, Real | np.bool_) and low <= float(value) <= high):
        raise InputError(f"{what} is {value!r}. Use a number from {low:g} to {high:g}.")
    return float(value)


def whole_number(value: Any, what: str, low: int, high: int) -> int:
    """`value`, which is `what`, as an int within limits."""
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(f"{what} is {value!r}. Use a whole number from {low:,} to {high:,}.")
    return int(value)


def one_of(value: Any, what: str, keys: Collection[str]) -> str:
    """The upper-case key that `value` spells, in any letter case and with blanks for "_"."""
    key = str(value).upper().replace(" ", "_").replace("-", "_")
    if key not in keys:
        raise InputError(f"There is no {what} {value!r}. Use one of {', '.join(keys)}.")
    return key


def file_path(path: Any) -> Path:
    """`path`, which may be relative to the .blend (//)."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError("No file was given. Choose one.")
    return Path(bpy.path.abspath(os.fspath(path)))


def with_settings(
    root: bpy.types.Object, subject: str, given: Mapping[str, Any], work: Steps[T]
) -> Steps[T]:
    """Store `given` in one of a system's groups and do `work`. If that fails, put them back."""
    roots.check(root, "SYSTEM", "LSYSTEM")
    if given and root.fractal_vapour.kind == "LSYSTEM":
        raise InputError(
            f"'{root.name}' is an L-system, which has no setting '{next(iter(given))}'. "
            "Set its own in fractal_vapour.lsystem."
        )
    group = getattr(root.fractal_vapour, subject)
    values = {name: _checked(group, name, value) for name, value in given.items()}
    before = {name: getattr(group, name) for name in values}
    try:
        for name, value in values.items():
            setattr(group, name, value)
        return (yield from work)
    except (InputError, MemoryError, GeneratorExit):
        for name, value in before.items():
            setattr(getattr(root.fractal_vapour, subject), name, value)
        raise


def _checked(group: Any, name: str, value: Any) -> Any:
    """`value` as the property takes it."""
    known = [p.identifier for p in group.bl_rna.properties if not p.is_hidden]
    known = [other for other in known if other in type(group).__annotations__]
    if name not in known:
        raise InputError(f"There is no setting '{name}'. Use one of {', '.join(known)}.")
    prop, what = group.bl_rna.properties[name], f"The setting '{name}'"
    if prop.type == "ENUM":
        return one_of(value, name, prop.enum_items.keys())
    if prop.type == "INT":
        return whole_number(value, what, prop.hard_min, prop.hard_max)
    if prop.type == "FLOAT":  # its limits were rounded to single precision
        return number(value, what, prop.hard_min * (1 - 1e-7), prop.hard_max * (1 + 1e-7))
    if prop.type == "BOOLEAN" and value in (True, False):
        return bool(value)
    if prop.type == "POINTER" and (value is None or isinstance(value, bpy.types.Object)):
        return value
    wanted = "True or False" if prop.type == "BOOLEAN" else "an object or None"
    raise InputError(f"{what} is {value!r}. Use {wanted}.")


def from_settings(cls: type[T], group: Any, **given: Any) -> T:
    """A dataclass with the `given` fields. Each other one takes the setting of its name in a
    property group, if there is one."""
    names = {field.name for field in dataclasses.fields(cls)} - given.keys()  # type: ignore[arg-type]
    for name in names & set(group.bl_rna.properties.keys()):
        value = getattr(group, name)
        given[name] = (
            value[:] if getattr(group.bl_rna.properties[name], "is_array", False) else value
        )
    return cls(**given)


def remove_item(items: Any, index: int, what: str) -> None:
    """Remove `what` from a list of settings, which an override cannot do to its library's."""
    try:
        items.remove(index)
    except TypeError:
        raise from_library(items.id_data, what) from None


def from_library(obj: bpy.types.Object, what: str) -> InputError:
    """The error for removing or moving an item that an override has from its library."""
    return InputError(
        f"'{obj.name}' has this {what} from its library. Change that in its own file."
    )

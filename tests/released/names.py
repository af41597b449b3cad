"""The names that the manual shows, as lines of text. Run it to add new ones to names.txt.

A name is removed only with an upgrade step in the changelog.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import bpy

import fractal_vapour
from fractal_vapour import api, core

TOP = Path(__file__).resolve().parents[2]
PINNED = Path(__file__).with_name("names.txt")


class Manual:
    """Tells whether the user docs show a name in code, or a control's label anywhere."""

    def __init__(self):
        pages = {TOP / "README.md", *(TOP / "docs").glob("*.md")} - {TOP / "docs/architecture.md"}
        self.text = "\n".join(page.read_text("utf-8") for page in pages)
        code = " ".join(re.findall(r"```.*?```|`[^`]+`", self.text, re.DOTALL))
        self.words = set(re.findall(r"\w+", code))

    def __call__(self, name, label=""):
        return name in self.words or bool(
            label and re.search(rf"\b{re.escape(label)}\b", self.text)
        )


def _callable(path, value, shows):
    """Arguments are pinned by name and place, so that adding one at the end breaks nothing."""
    for place, item in enumerate(inspect.signature(value).parameters.values()):
        where = "" if item.kind in (item.KEYWORD_ONLY, item.VAR_KEYWORD) else f" at {place}"
        if shows(item.name):
            yield f"{path}({item.name}){where}"


def _properties(path, rna, shows):
    for item in (item for item in rna.properties if item.is_runtime):
        own, group = f"{path}.{item.identifier}", getattr(item, "fixed_type", None)
        if group is not None and "name_full" not in group.properties:
            yield from _properties(own, group, shows)
        elif shows(item.identifier, item.name):
            yield f"{own} {item.type}"
            for choice in item.enum_items if item.type == "ENUM" else ():
                number = f" = {choice.value}" * path.startswith("Object")  # Files hold that.
                yield f"{own}: {choice.identifier}{number}"


def current(shows=lambda *_: True):
    """The names that exist, of those that the test `shows`."""
    settings = bpy.types.Object.bl_rna.properties["fractal_vapour"].fixed_type
    names = set(_properties("Object.fractal_vapour", settings, shows))
    for label, module in (("api", api), ("core", core)):
        for name in filter(shows, module.__all__):
            path, value = f"{label}.{name}", getattr(module, name)
            names.add(path)
            if inspect.isfunction(value) or dataclasses.is_dataclass(value):
                names.update(_callable(path, value, shows))
            if dataclasses.is_dataclass(value):
                names.update(f"{path}.{m}" for m in dir(value) if m[0] != "_" and shows(m))
    names.update(f"core.presets[{name}]" for name in core.presets)
    for name in filter(shows, dir(bpy.ops.fractal_vapour)):
        rna = getattr(bpy.ops.fractal_vapour, name).get_rna_type()
        names.update([f"ops.{name}", *_properties(f"ops.{name}", rna, shows)])
    return names


def pinned():
    return set(PINNED.read_text("utf-8").splitlines()) if PINNED.exists() else set()


if __name__ == "__main__":
    fractal_vapour.register()
    PINNED.write_text(
        "".join(f"{name}\n" for name in sorted(pinned() | current(Manual()))), "utf-8"
    )

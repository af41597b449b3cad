"""Jobs and answers as .npz files, for passing between processes. They hold data, never code."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from .. import atomic
from ..fractal import IFS, Colouring, Term, Warp
from ..lattice import Field, Lattice
from ..morph.recipe import Recipe, Sketch
from ..morph.rules import Rules
from ..morph.searches import Reach, Search
from ..shapes import Shape

_KINDS = Colouring, Field, IFS, Lattice, Reach, Recipe, Rules, Search, Shape, Sketch, Term, Warp
_TYPES = {kind.__name__: kind for kind in _KINDS}


def save(value: Any, path: Path) -> None:
    """Write arrays, plain values, and tuples and known dataclasses of them."""
    arrays: dict[str, Any] = {}

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays[name := f"a{len(arrays)}"] = item
            return {"array": name}
        if dataclasses.is_dataclass(item):
            fields = {f.name: plain(getattr(item, f.name)) for f in dataclasses.fields(item)}
            return {"type": type(item).__name__, "fields": fields}
        if isinstance(item, tuple | list):
            return [plain(part) for part in item]
        return item.item() if isinstance(item, np.generic) else item

    layout = json.dumps(plain(value))
    with atomic.writing(path) as scratch:
        np.savez(scratch, layout=layout, **arrays)


def load(path: Path) -> Any:
    """The inverse of `save`."""
    with np.load(path) as arrays:

        def built(item: Any) -> Any:
            if isinstance(item, list):
                return tuple(map(built, item))
            if not isinstance(item, dict):
                return item
            if "array" in item:
                return arrays[item["array"]]
            value: Any = object.__new__(_TYPES[item["type"]])
            vars(value).update({name: built(field) for name, field in item["fields"].items()})
            return value

        return built(json.loads(arrays["layout"].item()))

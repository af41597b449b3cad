"""Jobs and answers as files, for passing between processes. They hold data, never code.

A file is a line of JSON, and then the bytes of the arrays that it names.
"""

import dataclasses
import importlib
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from .. import atomic

_ALIGN = 64
_CORE = __name__.rsplit(".", 2)[0]


def save(value: Any, path: Path) -> None:
    """Write arrays, plain values, and tuples, dicts and the core's dataclasses of them."""
    arrays: list[Any] = []
    ends = [0]
    seen: dict[int, int] = {}  # A dataclass that occurs again is only named by its number.

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays.append(np.ascontiguousarray(item).reshape(-1).view(np.uint8))
            ends.append(ends[-1] + item.nbytes + -item.nbytes % _ALIGN)
            return {"array": item.dtype.str, "shape": item.shape, "start": ends[-2]}
        if id(item) in seen:
            return {"again": seen[id(item)]}
        if dataclasses.is_dataclass(item):
            fields = {f.name: plain(getattr(item, f.name)) for f in dataclasses.fields(item)}
            seen[id(item)] = len(seen)
            module = type(item).__module__.removeprefix(_CORE)
            return {"module": module, "type": type(item).__name__, "fields": fields}
        if isinstance(item, dict):
            return {"items": plain(list(item.items()))}
        if isinstance(item, tuple | list):
            return [plain(part) for part in item]
        return item.item() if isinstance(item, np.generic) else item

    layout = json.dumps(plain(value)).encode()
    with atomic.writing(path) as scratch, scratch.open("wb") as file:
        file.write(layout + b"\n")
        for array in arrays:
            file.write(array.data)
            file.write(bytes(-len(array) % _ALIGN))


def load(path: Path) -> Any:
    """The inverse of `save`."""
    with atomic.patiently(lambda: path.open("rb"), path) as file:
        layout = json.loads(file.readline())
        data = np.empty(os.fstat(file.fileno()).st_size - file.tell(), np.uint8)
        file.readinto(data.data)

    seen: list[Any] = []

    def built(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(built, item))
        if not isinstance(item, dict):
            return item
        if "array" in item:
            dtype, shape = np.dtype(item["array"]), item["shape"]
            return (
                data[item["start"] :][: dtype.itemsize * math.prod(shape)]
                .view(dtype)
                .reshape(shape)
            )
        if "again" in item:
            return seen[item["again"]]
        if "items" in item:
            return dict(built(item["items"]))
        module = importlib.import_module(_CORE + item["module"])
        value: Any = object.__new__(getattr(module, item["type"]))
        vars(value).update({name: built(field) for name, field in item["fields"].items()})
        seen.append(value)
        return value

    return built(layout)

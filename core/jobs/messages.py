"""Jobs and answers as files, for passing between processes. They hold data, never code:
the core's functions and dataclasses go by name.

A file is a line of JSON, and then the bytes of the arrays that it names.
"""

import dataclasses
import importlib
import json
import math
import os
from functools import partial
from operator import attrgetter
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from .. import atomic
from ..arrays import Bits

_ALIGN = 64
_CORE = __name__.rsplit(".", 2)[0]


def save(value: Any, path: Path) -> None:
    """Write arrays, plain values, the core's functions, and tuples, dicts, partial applications
    and the core's dataclasses of them. Lists come back as tuples."""
    writer = _Writer()
    layout = json.dumps(writer.plain(value)).encode()
    with atomic.writing(path) as scratch, scratch.open("wb") as file:
        file.write(layout + b"\n")
        for array in writer.arrays:
            file.write(array.data)
            file.write(bytes(-len(array) % _ALIGN))


def load(path: Path) -> Any:
    """The inverse of `save`."""
    with atomic.patiently(lambda: path.open("rb"), path) as file:
        layout = json.loads(file.readline())
        data = np.empty(os.fstat(file.fileno()).st_size - file.tell(), np.uint8)
        file.readinto(data.data)
    return _Reader(data).built(layout)


def _name_of(item: Any) -> tuple[str, str]:
    if not item.__module__.startswith(_CORE) or "<" in item.__qualname__:
        raise TypeError(f"{item.__qualname__} is not at the top of a module of the core")
    return item.__module__.removeprefix(_CORE), item.__qualname__


def _named(module: str, name: str) -> Any:
    return attrgetter(name)(importlib.import_module(_CORE + module))


# These are classes because a nested function that calls itself is a cycle of references, which
# would hold the arrays until Python next collects garbage.
class _Writer:
    """Turns a value into plain JSON, and gathers the bytes of its `arrays`."""

    def __init__(self) -> None:
        self.arrays: list[Bits] = []
        self._end = 0
        self._seen: dict[int, int] = {}  # A dataclass that occurs again is named by its number.

    def plain(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            self.arrays.append(np.ascontiguousarray(item).reshape(-1).view(np.uint8))
            start, self._end = self._end, self._end + item.nbytes + -item.nbytes % _ALIGN
            return {"array": item.dtype.str, "shape": item.shape, "start": start}
        if id(item) in self._seen:
            return {"again": self._seen[id(item)]}
        if dataclasses.is_dataclass(item):
            fields = {f.name: self.plain(getattr(item, f.name)) for f in dataclasses.fields(item)}
            self._seen[id(item)] = len(self._seen)
            return {"type": _name_of(type(item)), "fields": fields}
        if isinstance(item, FunctionType):
            return {"function": _name_of(item)}
        if isinstance(item, MethodType):
            return {"method": item.__name__, "of": self.plain(item.__self__)}
        if isinstance(item, partial):
            return {"partial": self.plain((item.func, item.args, item.keywords))}
        if isinstance(item, slice):
            return {"slice": self.plain((item.start, item.stop, item.step))}
        if isinstance(item, dict):
            return {"items": self.plain(list(item.items()))}
        if isinstance(item, tuple | list):
            return [self.plain(part) for part in item]
        return item.item() if isinstance(item, np.generic) else item


class _Reader:
    """Turns plain JSON back into a value, whose arrays are views of `data`."""

    def __init__(self, data: Bits) -> None:
        self._data = data
        self._seen: list[Any] = []

    def built(self, item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(self.built, item))
        if not isinstance(item, dict):
            return item
        if "array" in item:
            dtype, shape = np.dtype(item["array"]), item["shape"]
            own = self._data[item["start"] :][: dtype.itemsize * math.prod(shape)]
            return own.view(dtype).reshape(shape)
        if "again" in item:
            return self._seen[item["again"]]
        if "items" in item:
            return dict(self.built(item["items"]))
        if "function" in item:
            return _named(*item["function"])
        if "method" in item:
            return getattr(self.built(item["of"]), item["method"])
        if "partial" in item:
            function, arguments, keywords = self.built(item["partial"])
            return partial(function, *arguments, **keywords)
        if "slice" in item:
            return slice(*item["slice"])
        value: Any = object.__new__(_named(*item["type"]))
        vars(value).update({name: self.built(field) for name, field in item["fields"].items()})
        self._seen.append(value)
        return value

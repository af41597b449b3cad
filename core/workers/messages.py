"""Jobs and answers as .npz files, for passing between processes. They hold data, never code."""

import dataclasses
import importlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from .. import atomic

_CORE = __name__.rsplit(".", 2)[0]


def save(value: Any, path: Path) -> None:
    """Write arrays, plain values, and tuples, dicts and the core's dataclasses of them."""
    arrays: dict[str, Any] = {}

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays[name := f"a{len(arrays)}"] = item
            return {"array": name}
        if dataclasses.is_dataclass(item):
            fields = {f.name: plain(getattr(item, f.name)) for f in dataclasses.fields(item)}
            module = type(item).__module__.removeprefix(_CORE)
            return {"module": module, "type": type(item).__name__, "fields": fields}
        if isinstance(item, dict):
            return {"items": plain(list(item.items()))}
        if isinstance(item, tuple | list):
            return [plain(part) for part in item]
        return item.item() if isinstance(item, np.generic) else item

    layout = json.dumps(plain(value))
    with atomic.writing(path) as scratch:
        np.savez(scratch, layout=layout, **arrays)


def load(path: Path) -> Any:
    """The inverse of `save`."""
    with atomic.patiently(lambda: np.load(path), path) as arrays:

        def built(item: Any) -> Any:
            if isinstance(item, list):
                return tuple(map(built, item))
            if not isinstance(item, dict):
                return item
            if "array" in item:
                return arrays[item["array"]]
            if "items" in item:
                return dict(built(item["items"]))
            module = importlib.import_module(_CORE + item["module"])
            value: Any = object.__new__(getattr(module, item["type"]))
            vars(value).update({name: built(field) for name, field in item["fields"].items()})
            return value

        return built(json.loads(arrays["layout"].item()))

"""The cache of intermediate results: least recently used, and counted in bytes.

Each process has its own. No result depends on what it holds.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")
BUDGET = 1.5e9  # Bytes, for the work of all cores together.
_OVERHEAD = 10_000  # Bytes counted for an entry's Python objects.
_CORE = __name__.rsplit(".", 2)[0]


@dataclass(frozen=True)
class _Entry:
    key: Hashable
    value: Any
    size: int


_entries: dict[Hashable, _Entry] = {}  # By slot. The latest comes last.
_budget = BUDGET


def get(key: Hashable, compute: Callable[[], T], slot: Hashable = None) -> T:
    """The value under `key`, computed if it is not kept. Its arrays are made read-only.

    A `slot` holds one value at a time, so that results which follow an edit replace each other.
    """
    if (found := find(key, slot)) is not None:
        return cast(T, found)
    _entries.pop(slot or key, None)
    value = compute()
    for array in _arrays(value):
        array.flags.writeable = False
    put(key, value, slot)
    return value


def find(key: Hashable, slot: Hashable = None) -> Any:
    """The value under `key`, or None if it is not kept."""
    if (entry := _entries.get(slot or key)) is None or entry.key != key:
        return None
    _entries[slot or key] = _entries.pop(slot or key)
    return entry.value


def take(key: Hashable, slot: Hashable = None) -> Any:
    """Empty a slot, and give its value if that is under `key`, to be changed and `put` back."""
    entry = _entries.pop(slot or key, None)
    return entry.value if entry and entry.key == key else None


def put(key: Hashable, value: Any, slot: Hashable = None) -> None:
    """Keep a value, however large, and drop the oldest others until all fit the budget."""
    _entries.pop(slot or key, None)
    bytes_held = sum(array.nbytes for array in _arrays(value) if _owns_memory(array))
    entry = _Entry(key, value, bytes_held + _OVERHEAD)
    excess = size() + entry.size - _budget
    while _entries and excess > 0:
        excess -= _entries.pop(next(iter(_entries))).size
    _entries[slot or key] = entry


def size() -> int:
    """The bytes that are kept."""
    return sum(entry.size for entry in _entries.values())


def set_budget(budget: float = BUDGET) -> None:
    """Limit the bytes that this process keeps."""
    global _budget
    _budget = budget


def clear() -> None:
    """Drop everything."""
    _entries.clear()


def _owns_memory(array: np.ndarray) -> bool:
    return not isinstance(array.base, np.ndarray)


def _arrays(value: Any) -> Iterator[np.ndarray]:
    """Each array in containers and in the core's objects, and each that those are views of."""
    seen: set[int] = set()
    stack = [value]
    while stack:
        item = stack.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            yield item
            stack.append(item.base)
        elif isinstance(item, dict):
            stack += item.values()
        elif isinstance(item, list | tuple):
            stack += item
        elif type(item).__module__.startswith(_CORE):
            stack += getattr(item, "__dict__", {}).values()

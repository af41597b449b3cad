"""What an output remembers of its bake, in the .blend."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import bpy


@dataclass(frozen=True)
class Record:
    """`keys` holds a digest of the inputs of each frame that was computed. The `held` frames show
    the one before them. `stretch` is the scene's Time Stretching at the time.

    A store of files also names its `folder`, and the `previous` one, which is kept for undo.
    `shared` is its own note of what it settled for all frames, such as a voxel size.
    """

    keys: Mapping[int, str] = field(default_factory=dict)
    held: frozenset[int] = frozenset()
    stretch: float = 1.0
    folder: str = ""
    previous: str = ""
    shared: str = ""

    def sources(self) -> dict[int, int]:
        """For each frame that plays, in order, the computed frame that it shows."""
        found, last = {}, None
        for frame in sorted({*self.keys, *self.held}):
            last = frame if frame in self.keys else last
            if last is not None:
                found[frame] = last
        return found

    @property
    def span(self) -> range:
        """From the first frame that plays to the last."""
        return range(min(self.keys), max(*self.keys, *self.held, min(self.keys)) + 1)


def _record(saved: Mapping[str, Any]) -> Record:
    keys = {int(frame): str(key) for frame, key in saved["keys"].items()}
    held, stretch = frozenset(map(int, saved["held"])), float(saved["stretch"])
    texts = (str(saved.get(name, "")) for name in ("folder", "previous", "shared"))
    return Record(keys, held, stretch, *texts)


def every(output: bpy.types.Object | None) -> dict[str, Record]:
    """An output's records, by the name of their store."""
    try:
        saved = json.loads(output.fractal_vapour.bake.records) if output else {}
        return {name: _record(item) for name, item in saved.items()}
    except (ValueError, TypeError, KeyError, AttributeError):
        return {}


def write(output: bpy.types.Object, name: str, record: Record | None) -> None:
    """Store one record, or drop it."""
    kept = {**every(output), name: record}
    plain = {key: {**vars(r), "held": sorted(r.held)} for key, r in kept.items() if r is not None}
    output.fractal_vapour.bake.records = json.dumps(plain, separators=(",", ":")) if plain else ""

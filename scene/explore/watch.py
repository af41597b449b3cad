"""The dimension and the mutations that the window shows.

Drawing only asks for them. A timer computes them once the system has stopped changing, and they
are kept here, not in the file.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent

from ...core.arrays import Floats
from ...core.digest import digest
from ...core.errors import InputError, Notice
from ...core.explore import measure_dimension
from ...core.explore.glance import OBLIQUE
from ...core.explore.thumbnails import thumbnails
from ...core.explore.turns import rotation
from ...core.fractal import IFS
from ..fractal import read_ifs
from ..fractal.picture import read_view
from ..model import live, roots
from .systems import read_parent

COUNT = 9
_PAUSE = 0.15


@dataclass
class Findings:
    """The `results` so far for the root with this `uid`, or the `problem` that stopped them."""

    uid: int = 0
    results: list[Any] = field(default_factory=list)
    problem: str = ""
    signature: str = ""
    work: Iterator[Any] | None = None
    asked: bool = False
    doubtful: bool = True  # whether the scene has changed since the inputs were read


def seeds(root: bpy.types.Object) -> range:
    """The seeds of the mutations on show."""
    first = COUNT * root.fractal_vapour.explore.page
    return range(first, first + COUNT)


def _camera(root: bpy.types.Object, size: int) -> Floats:
    """Right and up (2, D). A 3D flame is seen as its picture is, and a flat system from the side
    that faces the world's front or top."""
    axes = np.array(root.matrix_world.to_3x3().normalized())
    if size == 3 and (tilt := (view := read_view(root)).tilt) is not None:
        return np.diag([1, -1 if view.y_down else 1]) @ rotation(view.angle) @ tilt.matrix()[:2, :3]
    if size == 3:
        return OBLIQUE @ axes
    seen = (axes[rows, :2] for rows in ([0, 2], [0, 1], [1, 2]))
    return np.matmul(*np.linalg.svd(max(seen, key=lambda m: abs(np.linalg.det(m))))[::2])


def _dimensions(ifs: IFS) -> Iterator[Any]:
    yield measure_dimension(ifs)


def _mutation_inputs(root: bpy.types.Object) -> tuple[Any, ...]:
    ifs = read_parent(root)
    return ifs, seeds(root), root.fractal_vapour.explore.strength, _camera(root, ifs.dimension)


_JOBS: dict[str, tuple[Callable[..., tuple[Any, ...]], Callable[..., Iterator[Any]]]] = {
    "MUTATIONS": (_mutation_inputs, thumbnails),
    "DIMENSION": (lambda root: (read_ifs(root, copies=False),), _dimensions),
}
_found = {topic: Findings() for topic in _JOBS}


def ask(root: bpy.types.Object, topic: str) -> Findings:
    """What is known of the root's MUTATIONS or DIMENSION. It is brought up to date soon after."""
    if _found[topic].uid != root.session_uid:
        _found[topic] = Findings(root.session_uid)
    found = _found[topic]
    found.asked = found.doubtful
    if found.asked and not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick, first_interval=0.02)
    return found


def tick() -> float | None:
    """Do one short piece of what was asked for. Returns the time until the next."""
    screens = (window.screen for window in bpy.context.window_manager.windows)
    if live.is_held() or any(screen.is_animation_playing for screen in screens):
        return 0.5
    by_uid = {root.session_uid: root for root in roots.roots_in(bpy.context.scene)}
    for topic, found in _found.items():
        if found.uid in by_uid and (found.asked or found.work):
            with warnings.catch_warnings(action="ignore", category=Notice):
                return _advance(by_uid[found.uid], topic, found)
    return None


def _advance(root: bpy.types.Object, topic: str, found: Findings) -> float:
    read, compute = _JOBS[topic]
    found.asked = found.doubtful = False
    try:
        inputs = read(root)
        if found.signature != (signature := digest(inputs)):
            found.signature, found.work, found.problem = signature, compute(*inputs), ""
            found.results = []
            redraw()
            return _PAUSE
        if found.work is not None:
            found.results.append(next(found.work))
            redraw()
    except StopIteration:
        found.work = None
    except InputError as error:
        if found.problem != str(error):
            redraw()
        found.problem, found.results = str(error), []
        found.signature, found.work = found.signature if found.work else "", None
    return 0.0


def redraw() -> None:
    """Draw the 3D views again."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


@persistent
def doubt(*_: Any) -> None:
    """Note that the results may be out of date."""
    for found in _found.values():
        found.doubtful = True


@persistent
def forget(*_: Any) -> None:
    """Stop the timer, and drop all results."""
    _found.update({topic: Findings() for topic in _JOBS})
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)

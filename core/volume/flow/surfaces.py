"""Smoke from a mesh: a skin that shows its form, and ribbons from its veins."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...arrays import Floats, Ints
from ...digest import digest
from ...jobs.progress import SILENT, Progress
from ...shapes import Shape
from .blurred import Blurred
from .eddies import Waves, eddies_of, generator
from .emission import SHIMMER, Emitter, Outlets, fade, fury
from .figure import Figure, split_steps
from .smoke import Smoke
from .veins import Veins, smoothstep, veins_on

_SKIN_LOAD = 0.0027
_FREED_LOAD = 0.0042
_RUFFLE = 0.9  # How much more a skin that smokes is stirred, away from its features.
_FEATURE = 0.025  # The size of what counts as one.
_FACES = 30_000  # A mesh with more is thinned before veins are sought on it.
_MOST_KEPT = 8  # Each takes about a megabyte.
_Result = TypeVar("_Result")
RECENT: dict[tuple[Any, ...], Any] = {}


def surface_steps(
    emitter: Emitter, figure: Figure, body: float, progress: Progress = SILENT
) -> list[Smoke]:
    """All the smoke of a figure whose skin is as thick as `body`."""
    smokes, light = [], figure.thinned(0.012) if len(figure.triangles) > _FACES else figure
    if not len(light.triangles):
        light = figure
    shape = digest(light.vertices, light.triangles)
    features = _kept((shape,), lambda: _features(light))
    progress()
    eddies_of(emitter.air.seed, emitter.air.history.period)  # A step of its own, the first time.
    progress()
    if body > 0 or emitter.front is not None:
        dense = len(figure.triangles) * emitter.cell**2 > 2
        thinned = figure.thinned(emitter.cell) if dense else figure
        smokes.append(_skin_steps(emitter, thinned, body, features, progress=progress.held))
        progress()
    seed, spacing = emitter.air.seed, emitter.spacing
    both = _kept((shape, seed, spacing), lambda: veins_on(light, seed, spacing))
    long, short = (_outlets(emitter, light, veins) for veins in both)
    progress()
    if long is not None:
        smokes += emitter.burst_steps(long, progress=progress.held)
        smokes += emitter.stream_steps(_spared(long, light, features), progress=progress.held)
    if short is not None:
        steps = emitter.stream_steps(
            _spared(short, light, features), life=0.3, lee=0.25, load=1.15, progress=progress.held
        )
        smokes += steps
    return smokes


def _kept(key: tuple[Any, ...], make: Callable[[], _Result]) -> _Result:
    """What depends on the figure at rest alone serves every frame, and every step of a drag."""
    found: _Result = RECENT.pop(key) if key in RECENT else make()
    RECENT[key] = found
    if len(RECENT) > _MOST_KEPT:
        del RECENT[next(iter(RECENT))]
    return found


def _features(figure: Figure) -> Blurred:
    """From 0 to 1, how much more the surface turns about a place than it does on the whole. Ears,
    horns and faces stand out. They are drawn thicker and smoke less, so the figure stays known."""
    shape = Shape(figure.vertices, figure.triangles)
    corners, shares = shape.places(generator(0, 6).random((3, 12_000)))
    a, b, c = figure.vertices[corners.T]
    normals, points = np.cross(b - a, c - a), shape.points_at(corners, shares)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)
    first = points.min(axis=0)
    cell = max(_FEATURE, float(np.ptp(points, axis=0).max()) / 64)
    index = np.rint((points - first) / cell).astype(np.intp)
    size = tuple(index.max(axis=0) + 1)
    flat = np.ravel_multi_index(tuple(index.T), size)
    sums = (np.bincount(flat, each, np.prod(size)).reshape(size) for each in (None, *normals.T))
    count, *parts = (
        Blurred(each.astype(np.float32), first[:, None], cell).widened(_FEATURE) for each in sums
    )
    turning = 1 - np.linalg.norm([p.values for p in parts], axis=0) / count.values.clip(1e-9)
    usual = float(np.median(replace(count, values=turning).at(points.T)))
    return replace(count, values=smoothstep((turning - usual) / 0.3).astype(np.float32))


def _spared(outlets: Outlets, figure: Figure, features: Blurred) -> Outlets:
    """Smoking only where the artist says or, if not said, less on the features."""
    veins = outlets.veins
    if figure.only is None or veins.faces is None or veins.shares is None:
        loads = veins.loads * (1 - 0.7 * features.at(veins.rest))
    else:
        loads = veins.loads * figure.blend(figure.only, veins.faces, veins.shares)
    return replace(outlets, veins=replace(veins, loads=loads))


def _outlets(emitter: Emitter, figure: Figure, veins: Veins) -> Outlets | None:
    faces, shares, poses = veins.faces, veins.shares, emitter.poses
    if faces is None or shares is None:
        return None
    corners, whole = figure.corners(faces), np.ones((1, 1), np.float32)
    a, b, c = (poses.tracks(figure.vertices[own].T, own[None], whole) for own in corners)
    normals = np.cross(b - a, c - a, axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-20)
    tracks = poses.tracks(veins.rest, corners, shares)
    passed = _passed(emitter, figure, faces, shares)
    return Outlets(veins, tracks, normals, figure.colours(faces, shares), passed)


def _passed(emitter: Emitter, figure: Figure, faces: Ints, shares: Floats) -> Floats | None:
    if emitter.front is None:
        return None
    marks = figure.blend(figure.vertices if figure.marks is None else figure.marks, faces, shares)
    given = None if figure.order is None else figure.blend(figure.order, faces, shares)
    return emitter.front.lived(marks, given)


def _skin_steps(
    emitter: Emitter, figure: Figure, body: float, features: Blurred, progress: Progress
) -> Smoke:
    """The surface, barely stirred and mottled by the passing air or, behind a front, blown away
    as a sheet of lace."""
    history = emitter.air.history
    side = float(np.clip(6 * emitter.cell, 0.016, np.clip(5 * emitter.cell, 0.09, 0.18)))
    streaming = min(float(emitter.air.amount_at(np.array(history.now))), 1.0)
    lace = Waves.scalar(generator(emitter.air.seed, 4), 3, 11)

    def values_at(faces: Ints, shares: Floats) -> Floats:
        rest = figure.blend(figure.vertices, faces, shares)
        passed = _passed(emitter, figure, faces, shares)
        lived = np.zeros(1, np.float32) if passed is None else passed.clip(0, 1)
        ages = lived * emitter.reach
        rows = history.rows_at(history.now - ages)
        places, moves = emitter.poses.at(rows, rest, figure.corners(faces), shares)
        phases = None if passed is None else emitter.freed_phase(ages)
        marked = features.at(rest)
        loose = streaming * (1 - marked)
        vigour = np.maximum(1 + _RUFFLE * (loose + 0.4 * streaming), fury(lived))
        carried = emitter.air.carry(places, ages, phases, SHIMMER, vigour)
        mottle = (0.7 + 0.6 * loose) * np.tanh(carried.puffs / 1.5)
        loads = body * _SKIN_LOAD * np.exp(mottle + 0.45 * marked - 0.25 * loose - 0.1)
        velocities, sides = moves * history.fps, np.full_like(loads, side)
        if passed is not None and emitter.front is not None:
            threads = 1.9 * np.exp(-np.square(lace(rest)[0] / 0.4))
            torn = _FREED_LOAD * fade(lived) * (threads + 0.04 + 0.5 * (1 - smoothstep(lived * 4)))
            loads += (torn * emitter.front.left - loads) * smoothstep(passed / 0.08)
            velocities += (carried.velocities - velocities) * smoothstep(passed / 0.05)
            sides *= 1 - 0.4 * (passed > 0) + 1.3 * lived  # Old smoke is faint and blurred.
            sides = np.maximum(sides, 5 * emitter.widths(lived))
        own = np.array([sides, loads, np.broadcast_to(lived, loads.shape)])
        return np.concatenate([carried.points, own, velocities], dtype=np.float32)

    areas = np.linalg.norm(figure.spans(), axis=0)
    pieces = split_steps(
        len(areas), values_at, (side / 16) ** 2 / areas.clip(1e-20), progress=progress.held
    )
    areas = areas[pieces.faces[pieces.triangles[:, 0]]] * pieces.parts
    sides, loads, lived = pieces.values[3:6]
    owned = np.bincount(pieces.triangles.ravel(), np.repeat(areas / 3, 3), len(loads))
    return Smoke(
        pieces.values[:3],
        pieces.values[6:],
        loads * owned.astype(np.float32),
        lived.clip(1e-3),
        emitter.widths(lived),
        sides / 3,
        figure.colours(pieces.faces, pieces.shares),
        triangles=pieces.triangles,
        areas=areas,
        loads=loads,
    )

"""Sparks and ash: points that leave the source and ride the same flow as its smoke."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.noise import hashed, uniform
from .air import Manner
from .emission import Emitter
from .source import Source, births_of, evenly

_RADIUS = 0.0018  # In figure lengths.


@dataclass(frozen=True, eq=False)
class Sparks:
    """`points` and `velocities` (3, N), `radii` and `ages` from 0 to 1 (N,), and the `numbers` (N,)
    that they keep for life."""

    points: Floats
    velocities: Floats
    radii: Floats
    ages: Floats
    numbers: np.ndarray


def sparks_of(emitter: Emitter, source: Source, count: int) -> Sparks:
    """About `count` sparks at an Amount of 1, in figure lengths. A dissolve frees as many more."""
    air, history, reach = emitter.air, emitter.air.history, emitter.reach
    births, numbers = births_of(history, 4 * count / reach, reach)
    kept = evenly(numbers, air.seed)[0] * 4 < air.amount_at(births)
    ages, numbers = history.now - births[kept], numbers[kept]
    streaming = len(numbers)
    if emitter.front is not None:
        numbers = np.r_[numbers, -1 - np.arange(2 * count)]
    sites, stamps = source.sites(evenly(numbers, air.seed)[1:4]), hashed(numbers, air.seed, 1)
    weights = sites.weights
    if sites.passed is not None and emitter.front is not None:
        ages = np.r_[ages, sites.passed[streaming:].clip(0, 1) * reach]
        whole = smoothstep(-sites.passed[:streaming] / 0.1 + 0.1)
        weights = weights * np.r_[whole, np.full(2 * count, emitter.front.left)]
    ages, (life, size, lift) = ages.astype(np.float32), uniform(stamps, 1)
    throws = 0.5 * (uniform(stamps, 2) - 0.5) + air.up[:, None] * (0.2 + 1.3 * lift**2)
    throws *= 0.4 + emitter.flame_height
    rows = history.rows_at(history.now - ages.astype(float))
    places = emitter.poses.at(rows, sites.rest, sites.corners, sites.shares)[0]
    manner = Manner(2, 0.0, lambda lived: throws * (0.5 * np.log1p(lived / 0.5)))
    carried = air.carry(places, ages, vigour=1.3, manner=manner, margins=0.01)
    lived = ages / (reach * (0.3 + 0.7 * life**2))
    radii = _RADIUS * (0.5 + size**3) * weights * smoothstep(lived, 1, 0.6) * smoothstep(lived * 30)
    shown = radii * (1 if carried.contact is None else carried.contact.free > 0.5) > 0
    found: tuple[np.ndarray, ...] = carried.points, carried.velocities, radii, lived, numbers
    return Sparks(*(row[..., shown] for row in found))

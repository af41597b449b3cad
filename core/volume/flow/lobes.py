"""Thick smoke as lobes: billows that ride the flow, roll and swell. Lengths are in figure lengths.

A plume widens in step with the way that it has come, and so do its lobes (Morton, Taylor and
Turner). Ever fewer are needed to fill it, so most are soon swallowed by their neighbours. Lobes
that are born as the Amount surges form a vortex ring, which is the cap of a mushroom.
"""

from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats, Ints, magnitudes, smoothstep
from ...grid.noise import hashed, uniform
from .air import Manner, lifted
from .course import INSTANT
from .emission import Emitter
from .history import RISE, SIZE, SPEED
from .smoke import FAINTEST, Smoke
from .source import Source, births_of, evenly

MEMORY = 0.6  # The time over which the Amount is averaged, to tell a surge.
_RATE = 1500  # Births a second, of which most are not needed.
_FILL = 1.25  # How many times over the lobes fill the plume.
_SMALLEST, _LARGEST = 0.03, 0.115  # The radius at birth, for a tiny and for a wide source.
_THINNING = 2.8  # Thick smoke turns translucent only at a few hundredths of its density.
_SURGE_RATE = 260
_STEM = 0.36  # The share of a surge's lobes that lag behind.
_MARKS = np.indices((3, 3, 3), np.float32).reshape(3, -1) * 0.7 - 0.7


@dataclass(frozen=True)
class Column:
    """Thick smoke of some `density`. It widens by `spread` of the way that it has come, has an edge
    from crisp to misty by `softness`, and glows for about `heat` seconds."""

    density: float = 0.0
    spread: float = 0.25
    softness: float = 0.0
    heat: float = 0.0


@dataclass(frozen=True, eq=False)
class Lobes:
    """N lobes, with the last axis for them. `turns` (3, 3, N) takes offsets to a lobe's own axes,
    which spin at the angular velocities `spins` (3, N) while it grows by the share `growths` in a
    second. `peaks` is the density inside, `decays` how far from whole to torn it is, `heats` its
    temperature against the hottest, and `clearances` its distance from obstacles."""

    centres: Floats
    radii: Floats
    turns: Floats
    velocities: Floats
    spins: Floats
    growths: Floats
    lived: Floats
    peaks: Floats
    decays: Floats
    heats: Floats
    clearances: Floats
    stamps: Ints
    colours: Floats | None = None

    def where(self, chosen: np.ndarray) -> "Lobes":
        """Only the chosen ones."""
        rows = {own.name: getattr(self, own.name) for own in fields(self)}
        return replace(self, **{n: row[..., chosen] for n, row in rows.items() if row is not None})


@dataclass(frozen=True, eq=False)
class _Swell:
    """The growth of N lobes from the radius `first`. They rise at `rises`, pass through the air at
    `paces`, belong to a surge by `surges`, and are thrown apart by `bursts`. Those of a stem have
    `lags` and are `slim`."""

    first: Floats
    rises: Floats
    paces: Floats
    surges: Floats
    bursts: Floats
    lags: Floats
    slim: Floats
    spread: float

    def travel(self, ages: Floats) -> Floats:
        return abs(self.rises) * lifted(ages) + (0.45 * np.minimum(self.paces, 2) + 0.06) * ages

    def thrown(self, ages: Floats) -> Floats:
        return self.bursts * self.slim * (1 - np.exp(-ages / 0.2))

    def widened(self, ages: Floats) -> Floats:
        return self.spread * self.travel(ages) * self.slim + self.thrown(ages)

    def radii(self, ages: Floats) -> Floats:
        return self.first + 0.56 * self.widened(ages) - 0.16 * self.thrown(ages)

    def roll(self, ages: Floats) -> Floats:
        return (1.7 + 0.5 * self.bursts) * np.log1p(self.travel(ages) / 0.8)

    def offsets(self, axes: Floats, phases: Floats, inward: Floats, ages: Floats) -> Floats:
        """The displacement (3, N) about a ring with the `axes` outward and up (2, 3, N). Lobes rise
        through its middle and sink outside. Rising ones settle `inward` (3, N): a wide
        source necks, and they take up the wind only by and by."""
        angles, widths = phases + self.roll(ages), self.widened(ages)
        out = widths * (0.7 + 0.42 * np.sin(angles)) + 0.05 * self.thrown(ages)
        up = (0.42 * widths - 0.14 * self.thrown(ages)) * np.cos(angles) + 0.6 * self.thrown(ages)
        up -= self.lags * self.rises * lifted(ages)
        return axes[0] * out + axes[1] * up + inward * (1 - np.exp(-abs(self.rises) * ages / 0.7))


def lobes_of(emitter: Emitter, source: Source, column: Column) -> Lobes:
    """The lobes that show now. Each number is a function of a lobe's place in the births."""
    air, history, area = emitter.air, emitter.air.history, max(source.area, 1e-6)
    births, numbers, alive = _survivors(emitter, column, area)
    ages, stamps = (history.now - births).astype(np.float32), hashed(numbers, air.seed)
    swell, even = _swell_of(emitter, column, area, births, stamps), evenly(numbers, air.seed)
    (size, phase, _), (_, warmth, life) = uniform(stamps, 1), uniform(stamps, 2)

    sites = source.sites(even[1:4])
    places = emitter.poses.at(history.rows_at(births), sites.rest, sites.corners, sites.shares)[0]
    up, turn = np.broadcast_to(air.up[:, None], places.shape), 2 * np.pi * even[4]
    out = np.linalg.svd(air.up[None])[2][1:].T @ [np.cos(turn), np.sin(turn)]
    inward = 0.3 * emitter.toward_axis(places, births)
    inward -= 0.6 * air.wind_at(births) / np.maximum(abs(swell.rises), 1)
    ring = partial(swell.offsets, np.array([out, up], np.float32), 2 * np.pi * phase, inward)
    borne = emitter.updraught(places, births)
    opening = 0.5 + 0.5 * smoothstep(swell.travel(ages) / (1.2 * swell.first) + ages)
    radii: Floats = swell.radii(ages) * (0.72 + 0.6 * size) * opening * (0.6 + 0.4 * alive)
    carried = air.carry(
        places,
        ages,
        vigour=0.45 + 0.3 * column.softness,
        manner=Manner(path=lambda lived: ring(lived) + borne(lived)),
        margins=0.3 * (1 - air.flatten) * radii,
    )

    lived, contact = np.minimum(ages / (emitter.reach * (0.62 + 0.38 * life)), 1), carried.contact
    peaks = column.density * air.amount_at(births) * sites.weights * alive * emitter.sooting(ages)
    peaks *= np.exp(-_THINNING * lived**2) * smoothstep(lived, 1, 0.7)
    peaks *= (swell.first + 0.1 + swell.bursts) / (swell.radii(ages) + 0.1 + swell.bursts)
    peaks *= smoothstep(ages / (0.04 + 0.2 * emitter.reach * column.softness**2))
    if sites.passed is not None:
        peaks *= smoothstep(-sites.passed / 0.1 + 0.1)
    axes, speed = np.cross(up, out, axis=0), float(history.settings[-2, SPEED]) / INSTANT
    turns = Rotation.from_quat(np.c_[uniform(stamps, 3).T, uniform(stamps, 4)[0]] - 0.5).as_matrix()
    turns = turns @ Rotation.from_rotvec((axes * -swell.roll(ages)).T).as_matrix()
    cooled = ages / (max(column.heat, 1e-6) * (0.4 + 0.9 * warmth) * (0.5 + 0.5 * swell.slim))
    return Lobes(
        centres=carried.points,
        radii=radii,
        turns=turns.transpose(1, 2, 0).astype(np.float32),
        velocities=carried.velocities,
        spins=axes * ((swell.roll(ages + INSTANT) - swell.roll(ages)) * speed),
        growths=(swell.radii(ages + INSTANT) / swell.radii(ages) - 1) * speed,
        lived=lived,
        peaks=peaks if contact is None else peaks * contact.free,
        decays=column.softness + (1 - column.softness) * lived**1.6,
        heats=np.exp(-cooled * (1 + 0.25 * np.minimum(cooled, 9))) * bool(column.heat),
        clearances=np.full_like(radii, np.inf) if contact is None else contact.distances,
        stamps=stamps,
        colours=sites.colours,
    ).where(peaks > FAINTEST)


def _survivors(emitter: Emitter, column: Column, area: float) -> tuple[Floats, Ints, Floats]:
    """The births and numbers (N,) of the lobes that are needed now, and how far each is, from 0
    to 1. Each has a rank, and as fewer are needed the last in rank fade."""
    air, rate = emitter.air, _RATE * 2.0 ** np.floor(np.log2(max(area / 4, 1)))
    births, numbers = births_of(air.history, rate, emitter.reach)
    swell = _swell_of(emitter, column, area, births, hashed(numbers, air.seed))
    needed = _needed(swell, (air.history.now - births).astype(np.float32), area, emitter.reach)
    needed *= (1 + 4 * air.flatten) / (
        1 + min(1.6 * emitter.fire, 1.2)
    )  # Flames gather their soot.
    needed = np.maximum(needed, _SURGE_RATE * swell.surges)
    alive = smoothstep(needed / (evenly(numbers, air.seed)[0] * rate + 1e-9), 0.6, 1.6)
    kept = (alive > 0) & (air.amount_at(births) > 0)
    return births[kept], numbers[kept], alive[kept]


def _swell_of(
    emitter: Emitter, column: Column, area: float, births: Floats, stamps: Ints
) -> _Swell:
    air, history, amounts = emitter.air, emitter.air.history, emitter.air.amount_at(births)
    lately = air.amount_at(births - np.linspace(0.2, MEMORY, 5)[:, None]).mean(axis=0)
    surges = (1 - lately / (amounts + 1e-6)).clip(0) * np.minimum(amounts, 1)
    lag, is_stem = uniform(stamps, 1)[2], surges * (uniform(stamps, 2)[0] < _STEM)
    first = np.float32(np.clip(0.3 * area**0.5, _SMALLEST, _LARGEST))
    return _Swell(
        first=history.setting(SIZE, births) * first,
        rises=history.setting(RISE, births),
        paces=magnitudes(air.wind_at(births) - emitter.source_velocity(births)),
        surges=surges,
        bursts=0.36 * surges * np.sqrt(np.minimum(amounts, 25)),
        lags=is_stem * (0.12 + 0.88 * lag),
        slim=1 - is_stem * (0.62 + 0.2 * lag),
        spread=column.spread,
    )


def _needed(swell: _Swell, ages: Floats, area: float, reach: float) -> Floats:
    """The births a second (N,) that fill the plume at each lobe's age: its flow through a section
    over a lobe's volume, and what covers the source if nothing flows."""
    radii, width = swell.radii(ages), np.sqrt(area / 4.5)
    speeds = np.hypot(swell.rises / (1 + ages / 2), swell.paces / max(3 * width, 1))
    flow = np.square(width + swell.widened(ages) + 0.3 * radii) * speeds / radii**3
    return _FILL * (flow + 0.8 * area / (np.square(radii) * reach))


def marks(lobes: Lobes) -> Smoke:
    """Points throughout the lobes, which give their age, velocity and colour to the grids."""
    offsets = _MARKS[..., None] * lobes.radii
    turning = np.cross(lobes.spins[:, None], offsets, axis=0) + offsets * lobes.growths
    count = _MARKS.shape[1]
    return Smoke(
        points=(lobes.centres[:, None] + offsets).reshape(3, -1),
        velocities=(lobes.velocities[:, None] + turning).reshape(3, -1).astype(np.float32),
        masses=np.tile(lobes.peaks * lobes.radii**3 * (4 / count), count).astype(np.float32),
        ages=np.tile(lobes.lived.clip(1e-3), count),
        widths=np.zeros(count * len(lobes.radii), np.float32),
        gaps=np.tile(0.25 * lobes.radii, count),
        colours=None if lobes.colours is None else np.tile(lobes.colours, count),
        raster=None,
    )

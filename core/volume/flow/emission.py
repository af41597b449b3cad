"""What all smoke of one frame shares, and the ribbons that leave a figure's veins.

Lengths are in figure lengths. A load is mass for an area, so it is a sheet's density times its
thickness.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter

from ...arrays import Bools, Floats, smoothstep
from ...grid.noise import Waves, generator
from . import poses
from .air import Air, Carried, Manner
from .course import Contact
from .elements import side_lengths
from .form import Form
from .front import Front
from .history import RISE, SPEED
from .poses import Poses
from .smoke import Emission, Smoke
from .veins import Veins

SHIMMER = 0.1  # New smoke is already stirred as if it were this old.
_LOAD = 0.0036
_THINNEST = 0.0006
_SPREAD = 0.008  # The blur at the end of a life of one second.
_BURST = 0.3  # The share of a life for which a vein smokes after a front has passed.
_WAKE = 1.0  # The most that running adds to the turbulence.
_NODES = 24_000  # In one batch of ribbons.
_OVERLAP = 4


@dataclass(frozen=True, eq=False)
class Clearing:
    """Smoke loses the `share` of its mass while it crosses the figure of this `form`, which it
    would hide. `to_rest` (3, 3) turns a step on this frame into one at rest."""

    form: Form
    to_rest: Floats
    share: float

    def kept(self, rest: Floats, steps: Floats) -> Floats:
        """The share (R, S) that smoke keeps at `steps` (3, R, S) from places at `rest` (3, S)."""
        points = rest[:, None] + np.tensordot(self.to_rest.astype(np.float32), steps, 1)
        inside = self.form.inside(points.reshape(3, -1)).reshape(steps.shape[1:])
        return np.float32(1) - inside * self.share


@dataclass(frozen=True, eq=False)
class Outlets:
    """Veins on a figure: their `tracks` and outward `normals` (F, 3, S) on each frame, their
    `colours` (3, S), and how long ago a front has `passed` them (S,), as in `Front.lived`.
    `sizes` (F,) is how large the figure is on each frame, against its size at rest. A thread from
    a small source has an `evenness` near 1, and does not come in puffs."""

    veins: Veins
    tracks: Floats
    normals: Floats
    colours: Floats | None = None
    passed: Floats | None = None
    clearing: Clearing | None = None
    sizes: Floats | None = None
    evenness: float = 0.0


@dataclass(frozen=True, eq=False)
class Emitter:
    """What all emissions of a frame share. Smoke lives for `reach` seconds, and a voxel is `cell`
    figure lengths wide. `threads` scales its ribbons, and `fire` the height of its flames. What
    smokes lies within about `radius` of its `centres` (F, 3), or (1, 3) if it stands still."""

    air: Air
    poses: Poses
    reach: float
    cell: float
    front: Front | None = None
    threads: float = 1.0
    fire: float = 0.0
    centres: Floats = field(default_factory=lambda: np.zeros((1, 3)))
    radius: float = 0.4

    @property
    def spacing(self) -> float:
        """The distance between the nodes of a vein."""
        return float(np.clip(2.2 * self.cell, 1 / 200, 1 / 28))

    @property
    def interval(self) -> float:
        """The time between births, which divides a loop. A figure that moves needs more."""
        interval = (1.2 if self.poses.count else 2.0) * self.spacing * min(1.0, 2 * self.reach)
        return self.air.history.dividing(interval)

    @property
    def flame_height(self) -> float:
        """How far the longest flames reach."""
        return 0.75 * self.fire

    @property
    def flame_life(self) -> float:
        """The time for which they burn, which goes with the root of their height."""
        return min(0.55 * self.fire**0.5, self.reach)

    def centres_at(self, times: Floats) -> Floats:
        """The middle (3, ...) of what smokes, at `times` (...)."""
        history = self.air.history
        return history.at(np.broadcast_to(self.centres, (len(history.clock), 3)), times).astype(
            "f4"
        )

    def source_velocity(self, times: Floats) -> Floats:
        """Its mean velocity (3, ...) just before `times` (...)."""
        return (self.centres_at(times) - self.centres_at(times - 0.2)) / 0.2

    def toward_axis(self, places: Floats, times: Floats) -> Floats:
        """The level vectors (3, ...) from `places` at `times` to the vertical through it."""
        offsets, up = self.centres_at(times) - places, self.air.up
        return offsets - np.multiply.outer(up, np.tensordot(up, offsets, 1))

    def necking(self, places: Floats, times: Floats) -> Floats:
        """The displacement (3, ...) by which flames from `places` lean in. Tall ones meet."""
        height = self.flame_height
        return self.toward_axis(places, times) * min(height / (height + 2 * self.radius), 0.85)

    def updraught(self, places: Floats, times: Floats) -> Callable[[Floats], Floats]:
        """For smoke from `places` (3, ...) at `times`: how far flames have borne it at its ages."""
        lifts = self.necking(places, times)
        lifts += self.air.up.reshape(3, *[1] * (places.ndim - 1)) * (0.6 * self.flame_height)
        return lambda ages: lifts * smoothstep(ages / (1.3 * self.flame_life + 1e-6))

    def sooting(self, ages: Floats) -> Floats | float:
        """The share of smoke that shows at these `ages`. It begins where the flames end."""
        return smoothstep(ages / self.flame_life, 0.8, 2.2) if self.fire else 1.0

    def margins(self, widths: Floats | float) -> Floats | float:
        """The distance from obstacles at which a blur of these `widths` does not cross them."""
        return 2 * self.cell + 1.5 * widths

    def widths(self, lived: Floats) -> Floats:
        """The standard deviation of the blur, in figure lengths, at ages from 0 to 1."""
        return _THINNEST + _SPREAD * self.reach**0.5 * lived * lived * lived

    def freed_phase(self, ages: Floats) -> Floats:
        """The `phases` for `Air.carry` in a dissolve. They advance slowly, except in a loop."""
        history = self.air.history
        return (history.now if history.cycle else 0.2 * history.now) - ages.astype(float)

    def wake(self, ages: Floats) -> Floats | float:
        """The factor on turbulence for smoke of these `ages`, from the figure's speed then."""
        if not self.poses.count:
            return 1.0
        history = self.air.history
        steps = np.linalg.norm(np.gradient(self.poses.centres(), axis=0), axis=1) * history.fps
        steps[-1], steps[0] = steps[-2], steps[1]
        speed = history.at(steps[:, None], history.now - ages.astype(float))[0]
        return (1 + _WAKE * np.tanh(speed / 1.5) * smoothstep(ages / 0.3)).astype(np.float32)


def streams(
    emitter: Emitter, outlets: Outlets, *, life: float = 1.0, lee: float = 0.9, load: float = 1.0
) -> list[Emission]:
    """The veins' ribbons in batches. They last for the share `life` of the reach, and the side
    that faces the wind gives less, by the share `lee`.

    Births come from one lattice on the clock, so a node is the same matter on every frame.
    """
    now, reach, step = emitter.air.history.now, emitter.reach, emitter.interval
    first, last = np.floor(np.array([now - life * reach, now]) / step)
    births = np.minimum(np.arange(first - 1, last + 4) * step, now)[:, None]
    ages = (now - births).astype(np.float32)
    rates = emitter.air.amount_at(births) * (step * load * emitter.threads * _LOAD)
    rates *= smoothstep(ages / min(0.18 * life, reach / 4))
    rates *= fade(np.minimum(ages / (life * reach), 1))
    rates *= emitter.sooting(ages)
    loads = streaked(emitter, outlets) * rates.any()
    if outlets.passed is not None:
        loads *= smoothstep(-outlets.passed / 0.1 + 0.1)
    return [
        partial(_stream, emitter, outlets, cut, births, loads=rates * loads[cut], lee=lee)
        for cut in batches(loads, len(births))
    ]


def _stream(
    emitter: Emitter, outlets: Outlets, cut: slice, births: Floats, loads: Floats, lee: float
) -> Smoke:
    """The ribbons of some columns, with a row for each of the `births` (R, 1)."""
    history = emitter.air.history
    ages, rows = (history.now - births).astype(np.float32), history.rows_at(births)
    frames = history.fps / history.at(history.settings[:, [SPEED]], births)[0].clip(0.05)
    places, moves = poses.along(outlets.tracks[..., cut], rows)
    passing = emitter.air.wind_at(births) - moves * frames.astype(np.float32)
    passing += np.multiply.outer(emitter.air.up, history.setting(RISE, births))
    speed = np.sqrt(np.square(passing).sum(axis=0))
    facing = (poses.along(outlets.normals[..., cut], rows)[0] * passing).sum(axis=0)
    masses = loads * 0.68 * (0.1 + speed) ** 0.4
    masses *= 1 - lee * (1 - outlets.evenness) * smoothstep(0.3 - 0.75 * facing / (speed + 0.05))
    manner = Manner(path=emitter.updraught(places, births) if emitter.fire else None)
    margins = emitter.margins(emitter.widths(np.minimum(ages / emitter.reach, 1)))
    carried = emitter.air.carry(
        places, ages, head_start=SHIMMER, vigour=emitter.wake(ages), manner=manner, margins=margins
    )
    if outlets.sizes is not None:
        masses *= np.interp(rows, np.arange(len(outlets.sizes)), outlets.sizes)
    if outlets.clearing is not None:
        steps = carried.points - outlets.tracks[-2:][0, :, None, cut]
        masses *= outlets.clearing.kept(outlets.veins.rest[:, cut], steps)
    return ribbons(emitter, outlets, cut, carried, ages, masses)


def bursts(emitter: Emitter, outlets: Outlets) -> list[Emission]:
    """The ribbons that the veins give off as a front passes them, in batches."""
    if (passed := outlets.passed) is None or emitter.front is None:
        return []
    count = max(round(_BURST / emitter.spacing / 1.5), 6)
    delays = (np.arange(-2, count + 3, dtype=np.float32) / count).clip(0, 1)[:, None]
    rates = np.square(1 - delays) * smoothstep(delays * 8) * (3 * _LOAD * _BURST / count)
    loads = streaked(emitter, outlets) * (passed > 0) * smoothstep((1 - passed) / _BURST)
    loads *= emitter.front.left * emitter.threads
    lived = (passed - _BURST * delays).clip(0, 1)
    return [
        partial(_burst, emitter, outlets, cut, lived=lived[:, cut], loads=rates * loads[cut])
        for cut in batches(loads, len(delays))
    ]


def _burst(emitter: Emitter, outlets: Outlets, cut: slice, lived: Floats, loads: Floats) -> Smoke:
    """The ribbons of some columns, whose nodes have `lived` (R, S) a share of their life."""
    history, ages = emitter.air.history, lived * emitter.reach
    places = poses.along(outlets.tracks[..., cut], history.rows_at(history.now - ages))[0]
    phases, masses = emitter.freed_phase(ages), loads * smoothstep(lived / 0.05) * fade(lived)
    margins = emitter.margins(emitter.widths(lived))
    carried = emitter.air.carry(
        places, ages, phases=phases, head_start=SHIMMER, vigour=fury(lived), margins=margins
    )
    return ribbons(emitter, outlets, cut, carried, ages, masses)


def streaked(emitter: Emitter, outlets: Outlets) -> Floats:
    """The veins' loads (S,) with thick and thin stretches, which become streaks in the ribbons."""
    veins = outlets.veins
    noise = Waves.scalar(generator(emitter.air.seed, 3), 4, 26)(veins.rest)[0]
    return veins.loads * np.exp((0.65 * noise - 0.2) * (1 - outlets.evenness))


def ribbons(
    emitter: Emitter,
    outlets: Outlets,
    cut: slice,
    carried: Carried,
    ages: Floats,
    masses: Floats,
    widths: Floats | None = None,
) -> Smoke:
    """Some columns of carried veins. Unless their blur's `widths` are given they are smoke, which
    comes in puffs and blurs with age."""
    joined, colours = outlets.veins.joined[cut], outlets.colours
    lived = np.broadcast_to(np.minimum(ages / emitter.reach, 1), masses.shape)
    if widths is None:
        masses = masses * smoothstep(0.45 + 0.55 * (1 - 0.9 * outlets.evenness) * carried.puffs)
        widths = emitter.widths(lived)
    down, across = side_lengths(carried.points, joined)
    down[1:] = np.maximum(down[1:], down[:-1])
    across[:, 1:] = np.maximum(across[:, 1:], across[:, :-1])
    # A net that is torn far apart no longer follows the eddies, so it turns to haze.
    widths = np.hypot(widths, np.maximum(across - 5 * emitter.spacing, 0) * 0.1)
    if carried.contact is not None:
        masses = masses * carried.contact.free * _unparted(carried.points, carried.contact, joined)
        widths = np.minimum(widths, carried.contact.distances / 2)
    columns = np.arange(cut.start, cut.start + len(joined))
    own = (columns >= cut.start + _OVERLAP * bool(cut.start)) & (columns < cut.stop - _OVERLAP)
    return Smoke(
        points=carried.points.reshape(3, -1),
        velocities=carried.velocities.reshape(3, -1),
        masses=masses.ravel().astype(np.float32),
        ages=lived.ravel().clip(1e-3),
        widths=widths.ravel(),
        gaps=np.maximum(down, across).ravel(),
        colours=None if colours is None else np.tile(colours[:, cut], len(masses)),
        joined=joined,
        own=own,
    )


def _unparted(points: Floats, contact: Contact, joined: Bools) -> Floats:
    """The share (R, S) that the nodes of a net (3, R, S) keep. It is 0 about a node whose neighbour
    lies behind the surface before it, since their patch would cut through the obstacle."""
    normals, behind = contact.normals, np.zeros_like(contact.distances)
    down, across = np.diff(points, axis=1), np.diff(points, axis=2) * joined[:-1]
    for steps, one, other in (
        (down, np.s_[..., :-1, :], np.s_[..., 1:, :]),
        (across, np.s_[..., :-1], np.s_[..., 1:]),
    ):
        np.maximum(behind[one], -(steps * normals[one]).sum(axis=0), out=behind[one])
        np.maximum(behind[other], (steps * normals[other]).sum(axis=0), out=behind[other])
    return smoothstep(maximum_filter(behind / (contact.distances + 1e-6), 3), 1.5, 0.8)


def fade(lived: Floats) -> Floats:
    """The share of its mass that smoke keeps at an age from 0 to 1."""
    return np.square(1 - lived) * (1 + 1.5 * lived)


def fury(lived: Floats) -> Floats:
    """The factor on turbulence for matter that a front has freed. That must tear at once, or the
    figure would seem to melt."""
    return 1 + 2.6 * smoothstep(lived / 0.06) / (1 + 9 * lived)


def batches(loads: Floats, rows: int) -> list[slice]:
    """Runs of the veins' columns that carry some load. Each starts `_OVERLAP` before its own
    columns and ends as many after them, since a patch depends on its neighbours."""
    size = max(_NODES // rows // 2, 8) * 2
    runs = (slice(max(n - _OVERLAP, 0), n + size + _OVERLAP) for n in range(0, len(loads), size))
    return [run for run in runs if loads[run].any()]

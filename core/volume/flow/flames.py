"""Flames, and the temperature of all that glows. Lengths are in figure lengths.

A flame is a thin sheet, so flames are ribbons from the same veins as smoke. They speed up, lean
toward their axis, and burn out after a time that varies with a noise which passes upward. That
cuts them into tongues, and pinches these off.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Bools, Floats, chunks, smoothstep
from ...grid.halves import to_half, to_single
from ...grid.sparse import Grids, SparseGrid, added
from . import poses
from .air import Manner
from .elements import side_lengths
from .emission import Emitter, Outlets, batches, ribbons, streaked
from .history import SPEED, TURBULENCE
from .smoke import Emission, Smoke

_LOAD = 0.0021
_WIDTH = 0.003  # The blur of a sheet.
_STAND_OFF = 0.07  # How far flames stand off the surface, against their height.
_CLING = 0.5  # The share of a moving source's velocity that its flames keep.
_GRIP = 0.06  # The time for which they follow the very limb that they leave.
_SOOT = 0.035  # The density of a flame whose glow is 1.
_SHARE = 0.3  # The density follows this power of the glow, and the heat makes up the rest.


def flames(emitter: Emitter, outlets: Outlets, share: float = 1.0) -> list[Emission]:
    """The flames of the veins, in batches. They burn for this `share` of a flame's life.
    A dissolve's front burns whatever the Amount is."""
    if not emitter.fire:
        return []
    history, life = emitter.air.history, emitter.flame_life
    step = history.dividing(life / float(np.clip(emitter.flame_height / emitter.spacing, 16, 90)))
    first, last = np.floor(np.array([history.now - share * life, history.now]) / step)
    births = np.minimum(np.arange(first - 1, last + 4) * step, history.now)[:, None]
    feeds, passed = emitter.air.amount_at(births), outlets.passed
    if passed is not None and emitter.front is not None:
        burning = smoothstep(passed, -0.07, 0.0) * smoothstep(passed, 0.3, 0.05)
        feeds = feeds * smoothstep(-passed / 0.1 + 0.1) + 1.3 * emitter.front.left * burning
    loads = streaked(emitter, outlets) * feeds * (step / life * emitter.flame_height * _LOAD)
    loads *= smoothstep((history.now - births) / (0.06 * life))
    return [
        partial(_flame, emitter, outlets, cut, births, loads[:, cut].astype(np.float32), share)
        for cut in batches(loads.max(axis=0), len(births))
    ]


def _flame(
    emitter: Emitter, outlets: Outlets, cut: slice, births: Floats, loads: Floats, share: float
) -> Smoke:
    air, life, height = emitter.air, emitter.flame_life, emitter.flame_height
    ages, rows = (air.history.now - births).astype(np.float32), air.history.rows_at(births)
    places, moves = poses.along(outlets.tracks[..., cut], rows)
    flicker, up = smoothstep(air.history.setting(TURBULENCE, births)), air.up[:, None, None]
    # A calm flame is one smooth body, which ends in a point.
    calm = np.square(1 - flicker)
    inward = (
        emitter.necking(places, births) * (1 - calm) + emitter.toward_axis(places, births) * calm
    )
    normals = poses.along(outlets.normals[..., cut], rows)[0]
    outward = normals - up * np.minimum((normals * up).sum(axis=0), 0) * 0.6
    outward *= _STAND_OFF * height

    along = _CLING * emitter.source_velocity(births)
    swung = moves * (air.history.fps / air.history.setting(SPEED, births).clip(0.05)) - along

    def path(lived: Floats) -> Floats:
        part = lived / life
        risen = up * (height * part**1.35) + along * lived
        risen = risen + swung * (_GRIP * (1 - np.exp(-lived / _GRIP)))
        return risen + inward * _leaning(part) + outward * _bulge(part)

    fine = max(round(2.0 / height**0.5), 1)
    manner, vigour = Manner(fine, 0.45 * fine * height / life, path), 1.25 * height**0.5
    girth = 1 - 0.8 * _leaning(ages / life)
    widths = _WIDTH + 0.055 * height * calm * girth
    carried = air.carry(
        places, ages, head_start=0.2, vigour=vigour, manner=manner, margins=emitter.margins(widths)
    )
    gusts = np.tanh(0.8 * carried.puffs)
    burnt = ages / (share * life * (1 + 0.47 * flicker * (gusts - 1)))
    masses = loads * smoothstep(burnt, 1, 0.88) * (1.3 - 0.95 * np.minimum(burnt, 1))
    masses *= np.exp(0.7 * flicker * gusts) + 30 * calm * girth**2 * smoothstep(ages / life, 0, 0.4)
    paces = height / life * np.ptp(births[:2])
    masses *= _stretch(carried.points, places, paces, outlets.veins.joined[cut]) ** 0.8
    smoke = ribbons(emitter, outlets, cut, carried, ages, masses, widths)
    return replace(smoke, raster="glow", colours=None)


def _leaning(shares: Floats) -> Floats:
    """How far a flame has leant in, from 0 to 1, at these shares of its life."""
    return np.square(shares.clip(0, 1)) * (2 - shares.clip(0, 1))


def _bulge(shares: Floats) -> Floats:
    """How far it stands off the surface."""
    return (1 - np.exp(-shares / 0.1)) * (1 - _leaning(shares))


def _stretch(points: Floats, places: Floats, pace: float, joined: Bools) -> Floats:
    """The factor (R, S) by which a net (3, R, S) has grown, whose rows left the `places` about
    `pace` apart. A flame burns as brightly when it is stretched, where smoke would thin."""
    (down, across), first = side_lengths(points, joined), side_lengths(places, joined)[1]
    return (down / pace).clip(1, 3) * (across / (first + 1e-6)).clip(0.6, 4)


def core_gain(emitter: Emitter) -> float:
    """The factor that takes the glow in a flame's core to 1. Coarse voxels spread a sheet, and so
    dim it, but by less where many sheets overlap."""
    return 11 * float(np.hypot(_WIDTH, emitter.cell)) ** 0.5


def with_fire(grids: Grids, embers: SparseGrid | None, kelvin: float, gain: float) -> Grids:
    """The grids with the flames' soot and a `temperature`, in place of their `glow`.

    Matter gives off its density times (T / `kelvin`)⁴, by Kirchhoff's and Stefan's laws. `embers`
    is that product for smoke which is in the density already. The glow times `gain` is 1 in the
    core of a flame.
    """
    grids = dict(grids)
    density = SparseGrid.of(grids["density"])
    if "glow" in grids:
        glow = SparseGrid.of(grids.pop("glow"))
        values = to_single(glow.values)
        heats = np.clip(values * np.float32(gain), 1e-3, 3) ** (1 - _SHARE)
        soot = _SOOT * values / heats * smoothstep(values * gain, 0.008, 0.1)
        density = _cleared(density, replace(glow, values=smoothstep(heats, 0.02, 0.5)))
        grids["density"] = density = added(density, replace(glow, values=soot))
        glow = replace(glow, values=soot * heats)
        embers = glow if embers is None else added(glow, embers)
    if embers is None:
        return grids
    density, values = density.untiled(), np.empty(embers.values.shape, np.float16)
    leaves = density.addresses(*embers.origins.T) >> 9
    for some in chunks(len(leaves), 256) if len(leaves) else ():
        matter = to_single(density.values[leaves[some].clip(0)]).clip(1e-4, 1)
        values[some] = to_half(kelvin * np.sqrt(np.sqrt(to_single(embers.values[some]) / matter)))
    return {**grids, "temperature": replace(embers, values=values).where(leaves >= 0)}


def _cleared(density: SparseGrid, shares: SparseGrid) -> SparseGrid:
    """The density less these shares of it. Smoke inside a flame would cool it to red."""
    density = density.untiled()
    if not len(density.origins):
        return density
    leaves, values = density.addresses(*shares.origins.T) >> 9, to_single(density.values).copy()
    values[leaves[leaves >= 0]] *= 1 - shares.values[leaves >= 0]
    return replace(density, values=values)

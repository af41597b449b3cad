"""Flames, and the temperature of all that glows. Lengths are in figure lengths.

A flame is a thin sheet, so flames are ribbons from the same veins as smoke. They speed up, lean
toward their axis, and burn out after a time that varies with a noise which passes upward. That
cuts them into tongues, and pinches these off.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Floats, chunks, smoothstep
from ...grid.halves import to_half, to_single
from ...grid.sparse import Grids, SparseGrid, added
from . import poses
from .air import Manner
from .emission import Emitter, Outlets, batches, ribbons, streaked
from .history import TURBULENCE
from .smoke import Emission, Smoke

_LOAD = 0.0021
_WIDTH = 0.003  # The blur of a sheet.
_STAND_OFF = 0.07  # How far flames stand off the surface, against their height.
_SOOT = 0.035  # The density of a flame whose glow is 1.
_SHARE = 0.35  # The density follows this power of the glow, and the heat makes up the rest.


def flames(emitter: Emitter, outlets: Outlets) -> list[Emission]:
    """The flames of the veins, in batches. A dissolve's front burns whatever the Amount is."""
    if not emitter.fire:
        return []
    history, life = emitter.air.history, emitter.flame_life
    step = history.dividing(life / float(np.clip(emitter.flame_height / emitter.spacing, 16, 90)))
    first, last = np.floor(np.array([history.now - life, history.now]) / step)
    births = np.minimum(np.arange(first - 1, last + 4) * step, history.now)[:, None]
    feeds, passed = emitter.air.amount_at(births), outlets.passed
    if passed is not None and emitter.front is not None:
        burning = smoothstep(passed, -0.07, 0.0) * smoothstep(passed, 0.3, 0.05)
        feeds = feeds * smoothstep(-passed / 0.1 + 0.1) + 1.3 * emitter.front.left * burning
    loads = streaked(emitter, outlets) * feeds * (step / life * emitter.flame_height * _LOAD)
    loads *= smoothstep((history.now - births) / (0.06 * life))
    return [
        partial(_flame, emitter, outlets, cut, births, loads[:, cut].astype(np.float32))
        for cut in batches(loads.max(axis=0), len(births))
    ]


def _flame(emitter: Emitter, outlets: Outlets, cut: slice, births: Floats, loads: Floats) -> Smoke:
    air, life, height = emitter.air, emitter.flame_life, emitter.flame_height
    ages, rows = (air.history.now - births).astype(np.float32), air.history.rows_at(births)
    places = poses.along(outlets.tracks[..., cut], rows)[0]
    inward, up = emitter.necking(places, births), air.up[:, None, None]
    normals = poses.along(outlets.normals[..., cut], rows)[0]
    outward = (normals - up * np.minimum((normals * up).sum(axis=0), 0) * 0.6) * (
        _STAND_OFF * height
    )

    def path(lived: Floats) -> Floats:
        share = lived / life
        clear = (1 - np.exp(-share / 0.1)) * smoothstep(share, 1.1, 0.3)
        return up * (height * share**1.35) + inward * smoothstep(share, 0.08, 1) + outward * clear

    fine = max(round(1.3 / height**0.5), 1)
    manner, vigour = Manner(fine, 0.5 * fine * height / life, path), 1.5 * height**0.5
    flicker = smoothstep(air.history.setting(TURBULENCE, births))
    widths = _WIDTH + 0.05 * height * np.square(1 - flicker)  # A calm flame is one smooth body.
    carried = air.carry(
        places, ages, head_start=0.2, vigour=vigour, manner=manner, margins=emitter.margins(widths)
    )
    gusts = np.tanh(0.8 * carried.puffs)
    burnt = ages / (life * (0.85 + flicker * (0.42 * gusts - 0.28)))
    masses = loads * smoothstep(burnt, 1, 0.8) * (1.2 - 0.55 * np.minimum(burnt, 1))
    masses *= np.exp(0.7 * flicker * gusts) * (1 + 9 * np.square(1 - flicker))
    smoke = ribbons(emitter, outlets, cut, carried, ages, masses, widths)
    return replace(smoke, raster="glow", colours=None)


def with_fire(grids: Grids, embers: SparseGrid | None, kelvin: float) -> Grids:
    """The grids with the flames' soot and a `temperature`, in place of their `glow`.

    Matter gives off its density times (T / `kelvin`)⁴, by Kirchhoff's and Stefan's laws. `embers`
    is that product for smoke which is in the density already.
    """
    grids = dict(grids)
    density = SparseGrid.of(grids["density"])
    if "glow" in grids:
        glow = SparseGrid.of(grids.pop("glow"))
        values = to_single(glow.values)
        soot = _SOOT * values**_SHARE * smoothstep(values, 0.0, 0.02)
        grids["density"] = density = added(density, replace(glow, values=soot))
        glow = replace(glow, values=soot * np.minimum(values, 3) ** (1 - _SHARE))
        embers = glow if embers is None else added(glow, embers)
    if embers is None:
        return grids
    density, values = density.untiled(), np.empty(embers.values.shape, np.float16)
    leaves = density.addresses(*embers.origins.T) >> 9
    for some in chunks(len(leaves), 256) if len(leaves) else ():
        matter = to_single(density.values[leaves[some].clip(0)]).clip(1e-4, 1)
        values[some] = to_half(kelvin * np.sqrt(np.sqrt(to_single(embers.values[some]) / matter)))
    return {**grids, "temperature": replace(embers, values=values).where(leaves >= 0)}

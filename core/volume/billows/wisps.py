"""Wisps: strands of tracers that the wind and its eddies draw out of the soft edge.

Each anchor carries its own strands, whose masses fade in and out, so wisps ride and never pop.
"""

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import DenseGrid
from ...grid.filters import decimated, gaussian
from ...grid.noise import hashed, torn, uniform
from ...grid.sampling import gradient, sample
from ...grid.splat import add_points
from .body import inward_of
from .seeds import Anchors
from .style import Style
from .weather import NoiseSpace, drift, frozen

_STRANDS = 20  # About each anchor. Most have no mass.
_TRACERS = 128  # In each strand.
_MASS = 6e-5  # Of a typical strand, in cubic figure lengths at full density.


def wisps_of(
    anchors: Anchors,
    hull: DenseGrid,
    soft: DenseGrid,
    *,
    space: NoiseSpace,
    style: Style,
    likeness: float,
    heights: tuple[float, float],
) -> DenseGrid:
    """Their density on the nodes of the `hull`. They fade out below the first of the `heights`,
    and above the second they are ice, whose fibres are straight and level."""
    owners, numbers = np.divmod(np.arange(len(anchors.stamps) * _STRANDS), _STRANDS)
    stamps = hashed(anchors.stamps[owners], style.seed, 11, numbers)
    aside = np.einsum("nij,jn->in", anchors.frames[owners], 0.2 * uniform(stamps, 4) - 0.1)
    feet = (anchors.places + anchors.shifts)[owners].T + aside
    for _ in range(2):
        inward = inward_of(gradient(hull, feet, 0.03))
        feet = feet - inward * sample(hull, feet)
    luck, length, weight = uniform(stamps, 0)
    urge = sample(soft, feet) * _exposure(hull, feet, inward, style.wind)
    urge *= smoothstep(torn(space.homes(feet) / 2), -2, 0.3)
    masses = anchors.shares[owners] * smoothstep(urge - 0.6 * luck, 0, 0.2) * (0.25 + 4 * weight**4)

    own = np.flatnonzero(masses).repeat(_TRACERS)
    stamps, freedom = hashed(stamps[own], np.arange(len(own)) % _TRACERS), 1 - 0.7 * likeness**16
    # A short strand hangs on, and a long one has torn off as a scrap.
    torn_off = smoothstep(length[own], 0.6, 0.9)
    ages = 0.55 * torn_off + (1 - 0.75 * torn_off) * uniform(stamps, 1)[0]
    widths = (1 + 1.3 * torn_off) * np.array([[0.02], [0.02], [0.012]])
    places = feet[:, own] + (uniform(stamps, 2) - 0.5) * widths
    water = 1 - 0.9 * frozen(feet[2, own], heights[1])
    wind = (0.6 * style.wind[:, None] - inward * [[0.85], [0.85], [0.25]])[:, own]
    wind[:2] /= water
    times = ages * (0.04 + 0.085 * length[own]) * freedom * water
    places += drift(space.homes(places), times, 5, wind)
    masses = (
        masses[own]
        * (0.12 + 1.6 * np.square(1 - ages))
        * (1 - 0.3 * torn_off)
        * freedom**2
        * water**0.5
    )
    masses *= smoothstep(places[2] - heights[0], -0.025, 0.015)
    masses *= smoothstep(sample(hull, places), -0.16, -0.1)  # Before the nodes end.
    found = hull.holding(np.zeros(hull.shape, np.float32))
    add_points(found, places / hull.voxel, masses * (_MASS / _TRACERS / hull.voxel**3))
    return found


def _exposure(hull: DenseGrid, feet: Floats, inward: Floats, wind: Floats) -> Floats:
    """How readily the `wind` tears the places `feet` (3, N): most on tips, on sides and in the lee,
    and not at all off the surface."""
    tip = -sample(gaussian(decimated(hull), 0.07, closed=True), feet)
    facing = (0.65 - 0.35 * (wind @ inward)) * smoothstep(abs(inward[2]), 1.1, 0.6)
    near = smoothstep(abs(sample(hull, feet)), 0.03, 0.01)
    return (0.3 + 1.2 * smoothstep(tip, 0.015, 0.05)) * facing * near

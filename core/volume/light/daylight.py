"""The colours of the clear sky and of hot bodies, as Blender's Sky Texture and Blackbody give them.

The sky is Nishita's single scattering at four wavelengths. The wavelengths, their colours and the
estimate of multiple scattering are from Fernando García Liñán's spectral sky.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from .sources import panorama

_XYZ_TO_RGB = np.array(
    [[3.2405, -1.5371, -0.4985], [-0.9693, 1.8760, 0.0416], [0.0556, -0.2040, 1.0572]]
)
# At 630, 560, 490 and 430 nm.
_BANDS_TO_XYZ = np.array(
    [[53.39, 22.98, 0], [43.90, 71.35, 0.1], [1.61, 18.42, 31.74], [20.76, 2.36, 110.48]]
)
_SOLAR = np.array([1.679, 1.828, 1.986, 1.307])
_EARTH, _TOP, _STEPS = 6360.0, 6420.0, 24  # Kilometres.


@dataclass(frozen=True)
class _Air:
    """Scattering by molecules and aerosols and absorption by ozone, per km at their densest.
    The RGB `gain` is fitted to Cycles' renders."""

    molecules: tuple[float, ...]
    aerosols: tuple[float, ...]
    ozone: tuple[float, ...]
    aerosol_height: float
    aerosol_anisotropy: float
    gain: tuple[float, ...] = (1.0, 1.0, 1.0)


_SINGLE = _Air(
    (0.00719, 0.0115, 0.0196, 0.0331),
    (0.02,) * 4,
    (0.00187, 0.00209, 5e-4, 5e-5),
    1.2,
    0.76,
    (0.765, 0.74, 0.76),
)
_MULTIPLE = _Air(
    (0.00661, 0.01067, 0.01842, 0.03156),
    (0.0218, 0.0242, 0.0287, 0.0329),
    (0.00187, 0.00211, 7e-4, 6e-5),
    0.73,
    0.8,
    (0.75, 0.77, 0.79),
)


@dataclass(frozen=True)
class Daylight:
    """A sky whose `sun` is a unit vector. `disc` scales the sun itself, and `size` is its angular
    diameter. The `densities` of air, aerosols and ozone are 1 on a clear day. `altitude` is in km.
    It may have `multiple` scattering. Below the horizon it `fades` to black, or stays."""

    sun: tuple[float, ...]
    disc: float = 1.0
    size: float = 0.0095
    densities: tuple[float, ...] = (1.0, 1.0, 1.0)
    altitude: float = 0.0
    multiple: bool = False
    fades: bool = True


@lru_cache(maxsize=8)
def radiance_of(day: Daylight) -> Floats:
    """An equirectangular image (H, 2H, 3), as `panorama` lays it out."""
    directions, areas = panorama()
    rows, air = round((len(areas) / 2) ** 0.5), _MULTIPLE if day.multiple else _SINGLE
    # The sky is smooth, so it is computed at few heights, most near the horizon, and few azimuths.
    heights, turns = np.linspace(-1, 1, 25), np.linspace(0, np.pi, 19)
    table = _scattered(day, air, np.sin(heights * abs(heights) * np.pi / 2), turns)
    up = np.arcsin(directions[:, 2]) / (np.pi / 2)
    turn = np.arctan2(directions[:, 1], directions[:, 0]) - np.arctan2(day.sun[1], day.sun[0])
    places = [(np.sign(up) * abs(up) ** 0.5 + 1) * 12, np.arccos(np.cos(turn)) * 18 / np.pi]
    bands = np.transpose([ndimage.map_coordinates(each, places, order=1) for each in table])
    if day.fades:
        bands *= (1 + 2.5 * directions[:, 2:]).clip(0, 1) ** 3
    # The disc's light goes to the pixels around it, and fades as it sets.
    dip = np.arccos(_EARTH / (_EARTH + day.altitude))
    risen = np.clip((np.arcsin(day.sun[2]) + dip) / day.size + 0.5, 0, 1)
    depth = _depth_to_space(day, air, np.array(_EARTH + day.altitude), np.array(day.sun[2]))
    spot = np.exp((directions @ day.sun - 1) / (max(day.size / 4, 0.6 * np.pi / rows)) ** 2)
    bands += np.outer(spot / (spot @ areas), day.disc * risen * _SOLAR * np.exp(-depth))
    return (bands @ _BANDS_TO_XYZ @ _XYZ_TO_RGB.T * air.gain).clip(0, None).reshape(rows, -1, 3)


def _densities(day: Daylight, air: _Air, radius: Floats) -> Floats:
    """Of molecules, aerosols and ozone (..., 3), at distances from the Earth's centre."""
    height = (radius - _EARTH).clip(0, None)
    ozone = (1 - abs(height - 25) / 15).clip(0, None)
    each = np.exp(-height / 8), np.exp(-height / air.aerosol_height), ozone
    return np.stack(each, axis=-1) * day.densities


def _extinction(air: _Air) -> Floats:
    return np.array([air.molecules, np.multiply(air.aerosols, 1.11), air.ozone])


def _march(radius: Floats, cosine: Floats, length: Floats) -> tuple[Floats, Floats, Floats]:
    """Along rays (...): distances, their steps and their radii (..., _STEPS), denser at first."""
    middles = (np.arange(_STEPS) + 0.5) / _STEPS
    radius, cosine, length = radius[..., None], cosine[..., None], length[..., None]
    along = length * middles**2
    radii = np.sqrt(radius**2 + along * (along + 2 * radius * cosine))
    return along, length * 2 * middles / _STEPS, radii


def _way_out(radius: Floats, cosine: Floats) -> Floats:
    return np.sqrt((_TOP**2 - radius**2 * (1 - cosine**2)).clip(0, None)) - radius * cosine


def _depth_to_space(day: Daylight, air: _Air, radius: Floats, cosine: Floats) -> Floats:
    _, steps, radii = _march(radius, cosine, _way_out(radius, cosine))
    return (_densities(day, air, radii) * steps[..., None]).sum(axis=-2) @ _extinction(air)


def _scattered(day: Daylight, air: _Air, heights: Floats, turns: Floats) -> Floats:
    """The radiance (4, heights, turns) from directions with these sines and azimuths to the sun."""
    start, rise = np.array(_EARTH + day.altitude + 1e-3), day.sun[2]
    up = heights.clip(0, None)[:, None]
    facing = up * rise + np.sqrt((1 - up**2) * (1 - rise**2)) * np.cos(turns)
    along, steps, radii = _march(start, up, _way_out(start, up))
    amounts = _densities(day, air, radii) * steps[..., None]
    depths = amounts @ _extinction(air)
    seen = np.exp(depths / 2 - depths.cumsum(axis=-2))
    sun_up = (start * rise + along * facing[..., None]) / radii
    is_lit = (sun_up > 0) | (radii**2 * (1 - sun_up**2) > _EARTH**2)
    sunlight = np.exp(-_depth_to_space(day, air, radii + 0 * sun_up, sun_up)) * is_lit[..., None]
    g, facing = air.aerosol_anisotropy, facing[..., None, None]
    rayleigh = 3 / (16 * np.pi) * (1 + facing**2)
    mie = (1 - g * g) / (4 * np.pi) / (1 + g * g - 2 * g * facing) ** 1.5
    again = np.zeros(4)
    if day.multiple:
        ground = (
            0.3 / np.pi * max(rise, 0) * np.exp(-_depth_to_space(day, air, start, np.array(rise)))
        )
        twilight = 1 + 5 * np.exp(-17.92 * sun_up[..., None])
        again = 0.5 * ground + np.array([0.0065, 0.0104, 0.0178, 0.03]) / twilight
    added = amounts[..., :1] * air.molecules * (rayleigh * sunlight + again)
    added += amounts[..., 1:2] * air.aerosols * (mie * sunlight + again)
    found = (seen * added).sum(axis=-2)
    return np.moveaxis(found * _SOLAR, -1, 0)


def blackbody(kelvin: Floats) -> Floats:
    """Linear RGB (..., 3) of luminance 1 for temperatures (..., 1), by Planck's law and the colour
    matching functions as Wyman, Sloan and Shirley fit them."""
    nm = np.arange(380.0, 781, 5)

    def lobe(peak: float, below: float, above: float) -> Floats:
        return np.exp(-0.5 * ((nm - peak) / np.where(nm < peak, below, above)) ** 2)

    x = (
        1.056 * lobe(599.8, 37.9, 31)
        + 0.362 * lobe(442, 16, 26.7)
        - 0.065 * lobe(501.1, 20.4, 26.2)
    )
    y = 0.821 * lobe(568.8, 46.9, 40.5) + 0.286 * lobe(530.9, 16.3, 31.1)
    z = 1.217 * lobe(437, 11.8, 36) + 0.681 * lobe(459, 26, 13.8)
    xyz = (
        nm**-5 / np.expm1(1.4388e7 / (nm * np.clip(kelvin, 800, 12_000))) @ np.transpose([x, y, z])
    )
    return (xyz / xyz[..., 1:2] @ _XYZ_TO_RGB.T).clip(0, None)

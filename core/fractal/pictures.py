"""Pictures of systems: a histogram of samples, shown on a log scale as flames are."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..jobs.progress import SILENT, Progress
from .binning import Binning
from .colours import to_srgb
from .curves import graded
from .filters import estimated, filter_taps, gathered
from .measure import typical
from .shares import shared_sums
from .system import IFS
from .view import MAX_FILTER, MAX_SMOOTHING, WHITE_LEVEL, View
from .walk import drawn_share

_TYPICAL_LIGHT = 0.6  # what automatic brightness gives a typical pixel, before gamma
_FLAME_GAIN = 268 / 256  # flam3's constant factor on brightness
_MOST_CELLS = 2**25  # a larger picture is oversampled less


def _fitted(ifs: IFS, view: View, count: int) -> View:
    if ifs.dimension != 2 and view.tilt is None:
        raise InputError(
            "Only a flat system gives an image without a 3D view. Turn on Flat or 3D View."
        )
    if count < 1:
        raise InputError("An image needs at least one sample.")
    return view.fitted(ifs)


def _binning(ifs: IFS, view: View, count: int, seed: int, finer: int = 1, rim: int = 0) -> Binning:
    """The samples on cells `finer` than the pixels, with `rim` more on every side."""
    shape = (view.size[1] * finer + 2 * rim, view.size[0] * finer + 2 * rim)
    return Binning(ifs, count, seed, shape, view.camera() * finer + [0, 0, rim], view.tilt)


def histogram(ifs: IFS, view: View, count: int, seed: int = 0) -> Floats:
    """How many of `count` samples fall in each pixel: (rows, columns), top row first."""
    return shared_sums(_binning(ifs, _fitted(ifs, view, count), count, seed))[3]


def picture(
    ifs: IFS, view: View, count: int, seed: int = 0, processes: int = 0, progress: Progress = SILENT
) -> Floats:
    """A picture from `count` samples: sRGB and straight alpha (rows, columns, 4), top row first.

    With d a cell's count over the mean count, its light is b log(1 + d / knee). The knee is the
    area in view, as in flam3, or the typical d when brightness is automatic. The light is then
    smoothed, gathered into pixels, and raised to 1 / gamma. Many samples are shared among
    `processes`, or with 0 among all cores.
    """
    view = _fitted(ifs, view, count)
    pixels = view.size[0] * view.size[1]
    finer = max(min(view.oversample, int((_MOST_CELLS / pixels) ** 0.5)), 1)
    taps = filter_taps(view.filter_shape, min(max(view.filter, 0), MAX_FILTER), finer)
    radius = min(max(view.smoothing, 0), MAX_SMOOTHING)
    spill = int(np.ceil(radius * finer))
    rim = (len(taps) - finer) // 2 + spill
    counting, smoothing = progress.split([count, 8 * pixels * finer**2 * bool(radius)])
    sums = shared_sums(_binning(ifs, view, count, seed, finer, rim), processes, counting)
    light = _light(ifs, view, sums, pixels * finer**2 / count)
    if radius:
        radii = min(max(view.smoothing_minimum, 0), radius), radius
        light = estimated(light, sums[3], radii, max(view.smoothing_curve, 0), finer, smoothing)
        light = light[:, spill:-spill, spill:-spill]
    return _toned(np.maximum(gathered(light, taps, finer), 0), view)


def _light(ifs: IFS, view: View, sums: Floats, per_sample: float) -> Floats:
    """(4, H, W): each cell's display colour times its light, and the light."""
    density = sums[3] * np.float32(per_sample)
    if view.brightness is None:
        gain, knee = _TYPICAL_LIGHT / np.log(2), typical(density)
    else:
        gain, knee = _FLAME_GAIN * view.brightness, _flame_knee(ifs, view)
    gain = min(max(gain * view.exposure * view.contrast, 0), 1e30)
    light = sums / np.maximum(sums[3], 1e-12)
    if ifs.colouring.palette is None:
        light[:3] = to_srgb(light[:3])
    light *= np.float32(gain) * np.log1p(
        density / np.float32(np.clip(knee * view.contrast, 1e-20, 1e30))
    )
    return light


def _toned(light: Floats, view: View) -> Floats:
    """RGBA (H, W, 4) for the result (4, H, W) of `_light`."""
    power, toe = 1 / max(view.gamma, 0.01), max(view.toe, 1e-12)
    gains = [*np.multiply(view.balance, WHITE_LEVEL / view.white_level), 1]
    light = light * np.array(gains, np.float32)[:, None, None]
    light = np.minimum(light, 1e30 ** min(1 / power, 1))
    blend = np.minimum(light[3] / toe, 1)
    alpha = (1 - blend) * light[3] * toe ** (power - 1) + blend * light[3] ** power
    colour = light[:3] / np.maximum(light[3], 1e-30) * (view.vibrancy * alpha)
    if view.highlight_power > -1:
        excess = np.maximum(colour.max(axis=0), 1)
        if view.highlight_power < 0:
            colour *= (1 + view.highlight_power) / excess - view.highlight_power
        else:
            colour = 1 - (1 - colour / excess) * excess**-view.highlight_power
    if view.vibrancy != 1:
        colour += (1 - view.vibrancy) * light[:3] ** power
    behind = view.background[3] * (1 - np.minimum(alpha, 1))
    alpha = np.minimum(alpha, 1) + behind
    colour = np.minimum(colour, 1) + np.array(view.background[:3], "f4")[:, None, None] * behind
    if any(view.curves):
        colour = graded(colour, view.curves)
    return np.dstack([*(colour / np.maximum(alpha, 1e-12)), alpha]).clip(0, 1).astype(np.float32)


def _flame_knee(ifs: IFS, view: View) -> float:
    """The area in view, allowing for the hidden samples that flam3 counts and we skip."""
    return view.area / drawn_share(ifs)


def flame_brightness(ifs: IFS, view: View) -> float:
    """The flam3 brightness that lights a typical pixel as the fitted `view` does."""
    if view.brightness is not None:
        return view.brightness * view.exposure
    count = 2**21
    counts = histogram(ifs, view, count)
    light = _FLAME_GAIN * np.log1p(typical(counts) * counts.size / count / _flame_knee(ifs, view))
    return float(_TYPICAL_LIGHT * view.exposure / light)

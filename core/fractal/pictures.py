"""Pictures of flat systems: a histogram of samples, shown on a log scale as flames are."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..steps import Steps, finish, part
from .colours import to_srgb
from .convergence import map_shares
from .measure import extent, tally, typical
from .strata import suits, tally_strata
from .system import IFS

MAX_SIDE = 8192
MAX_SMOOTHING = 30.0
_TYPICAL_LIGHT = 0.6  # what automatic brightness gives a typical pixel, before gamma
_FLAME_GAIN = 268 / 256  # flam3's constant factor on brightness


@dataclass(frozen=True)
class View:
    """How a flat system is framed and exposed.

    The picture has `size` (columns, rows) and is `width` wide about `centre`, with the system
    turned by `angle` radians from X toward Y. A `width` of None fits the attractor.
    `brightness` is flam3's, or None for automatic; `exposure` multiplies either.
    Below the light `toe`, gamma fades into a straight line, which keeps stray samples dim.
    `smoothing` is the radius in pixels over which a lone sample is spread. `background` is
    display RGBA.
    """

    size: tuple[int, int] = (1024, 1024)
    centre: tuple[float, float] = (0.0, 0.0)
    width: float | None = None
    angle: float = 0.0
    y_down: bool = False
    brightness: float | None = None
    exposure: float = 1.0
    gamma: float = 2.2
    toe: float = 0.01
    smoothing: float = 0.0
    background: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)

    def __post_init__(self) -> None:
        if not all(1 <= side <= MAX_SIDE for side in self.size):
            raise InputError(f"Each side of the picture must have 1 to {MAX_SIDE} pixels.")
        positive = [value for value in (self.width, self.gamma) if value is not None]
        others = [*self.centre, self.angle, self.brightness or 0, self.exposure, *self.background]
        if not (np.abs(positive + others) < 1e30).all() or min(positive) < 1e-30:
            raise InputError("The view needs finite numbers, and a width and gamma above zero.")

    def fitted(self, ifs: IFS) -> "View":
        """This view with a `width`: its own, or one that frames the attractor."""
        if self.width is not None:
            return self
        low, high = extent(ifs)
        across, up = np.abs(self._turn()) @ (high - low)
        width = 1.06 * max(across, up * self.size[0] / self.size[1], 1e-9 * np.abs(high).max())
        x, y = (low + high).tolist()
        return replace(self, centre=(x / 2, y / 2), width=float(width) if width > 1e-20 else 1.0)

    def camera(self) -> Floats:
        """(2, 3): takes (x, y, 1) to (row from the top, column), in pixels."""
        assert self.width is not None
        linear = np.array([[0, 1 if self.y_down else -1], [1, 0]]) @ self._turn()
        linear = linear * self.size[0] / self.width
        return np.c_[linear, np.array(self.size[::-1]) / 2 - linear @ self.centre]

    @property
    def area(self) -> float:
        """The area in view."""
        assert self.width is not None
        return self.width**2 * self.size[1] / self.size[0]

    def _turn(self) -> Floats:
        c, s = np.cos(self.angle), np.sin(self.angle)
        return np.array([[c, -s], [s, c]])


def histogram_steps(ifs: IFS, view: View, count: int, seed: int = 0) -> Steps[Floats]:
    """(4, rows, columns), top row first: each pixel's sums of red, green, blue and 1."""
    if ifs.dimension != 2:
        raise InputError("Only a flat system gives an image. Turn on Flat, or render its points.")
    if count < 1:
        raise InputError("An image needs at least one sample.")
    camera, shape = view.fitted(ifs).camera(), (view.size[1], view.size[0])
    if suits(ifs) and count >= max(2**20, shape[0] * shape[1]):
        return (yield from tally_strata(ifs, count, seed, shape, camera))
    return (yield from tally(ifs, count, seed, shape, lambda p: camera[:, :2] @ p + camera[:, 2:]))


def histogram(ifs: IFS, view: View, count: int, seed: int = 0) -> Floats:
    """How many of `count` samples fall in each pixel: (rows, columns), top row first."""
    return finish(histogram_steps(ifs, view, count, seed))[3]


def picture_steps(ifs: IFS, view: View, count: int, seed: int = 0) -> Steps[Floats]:
    """Display (sRGB) RGBA (rows, columns, 4) with straight alpha, top row first.

    With d a pixel's count over the mean count, its light is (b log(1 + d / knee))^(1 / gamma).
    The knee is the area in view, as in flam3, or the typical d when brightness is automatic.
    """
    if ifs.dimension == 2:
        view = view.fitted(ifs)
    palette = ifs.colouring.palette
    if palette is not None:  # flam3 averages display values
        ifs = replace(ifs, colouring=replace(ifs.colouring, palette=to_srgb(palette)))
    sums = yield from part(histogram_steps(ifs, view, count, seed), 0, 0.9)
    if view.smoothing > 0:
        sums = yield from part(_smoothed(sums, min(view.smoothing, MAX_SMOOTHING)), 0.9, 1)
    density = sums[3] * (sums[3].size / count)
    if view.brightness is None:
        light = _TYPICAL_LIGHT * np.log2(1 + density / typical(density))
    else:
        light = _FLAME_GAIN * view.brightness * np.log1p(density / _flame_knee(ifs, view))
    light = np.maximum(light * view.exposure, 0)
    toe = max(view.toe, 1e-12)
    blend = np.minimum(light / toe, 1)
    light = (1 - blend) * light * toe ** (1 / view.gamma - 1) + blend * light ** (1 / view.gamma)
    colour = sums[:3] / np.maximum(sums[3], 1e-12)
    colour = np.minimum((to_srgb(colour) if palette is None else colour) * light, 1)
    behind = view.background[3] * (1 - np.minimum(light, 1))
    alpha = np.minimum(light, 1) + behind
    colour += np.array(view.background[:3], np.float32)[:, None, None] * behind
    return np.dstack([*(colour / np.maximum(alpha, 1e-12)), alpha]).clip(0, 1).astype(np.float32)


def _flame_knee(ifs: IFS, view: View) -> float:
    """The area in view, allowing for the transparent samples that flam3 counts and we skip."""
    return view.area / float(map_shares(ifs) @ ifs.colouring.opacities)


def _smoothed(sums: Floats, radius: float) -> Steps[Floats]:
    """Spread each pixel of n samples over radius / n^0.4 pixels, so only thin parts blur."""
    from scipy.ndimage import gaussian_filter

    bands = np.log2(np.maximum(sums[3], 1)).astype(int) // 2  # n from 4^k to 4^(k + 1)
    sigmas = radius / 3 / (2 * 4.0 ** np.arange(8)) ** 0.4
    sigmas = sigmas[sigmas > 0.4]
    result = sums * (bands >= len(sigmas))
    for band, sigma in enumerate(sigmas):
        result += gaussian_filter(sums * (bands == band), (0, sigma, sigma), truncate=3)
        yield (band + 1) / len(sigmas)
    return result


def picture(ifs: IFS, view: View, count: int, seed: int = 0) -> Floats:
    """A picture from `count` samples: display RGBA (rows, columns, 4), top row first."""
    return finish(picture_steps(ifs, view, count, seed))


def flame_brightness(ifs: IFS, view: View) -> float:
    """The flam3 brightness that lights a typical pixel as the fitted `view` does."""
    if view.brightness is not None:
        return view.brightness * view.exposure
    count = 2**21
    counts = histogram(ifs, view, count)
    light = _FLAME_GAIN * np.log1p(typical(counts) * counts.size / count / _flame_knee(ifs, view))
    return float(_TYPICAL_LIGHT * view.exposure / light)

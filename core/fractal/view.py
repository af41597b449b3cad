"""How a system is framed and exposed in a picture."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .curves import Curve
from .filters import FILTERS
from .measure import box_of
from .system import IFS
from .variations.base import mapped, polar
from .walk import sample

MAX_SIDE = 8192
MAX_SMOOTHING = 30.0
MAX_FILTER = 10.0
MAX_OVERSAMPLE = 4
MAX_TOE = 1000.0
WHITE_LEVEL = 200.0  # at which JWildfire shows a palette's own colours
FOCUS_MODES = ("PLANE", "FAR", "POINT")


@dataclass(frozen=True)
class Tilt:
    """The 3D camera of Apophysis and JWildfire, which takes a point p to the plane.

    With c = Rx(pitch) Ry(bank) Rz(-yaw) (p - (0, 0, height)) + shift, that place is
    (c.x, c.y) / (1 - perspective c.z). `blur` is their depth of field: before the division, a
    point strays by a random part of blur d / 10. In JWildfire's modes only the share `blur_fade`
    of the points does, and the others stray by all of it.

    By `focus_mode`, d is c.z (Apophysis's "PLANE"), focus.z - c.z where that is positive
    (JWildfire's "FAR"), or |c - `focus`|^(2 / `focus_exponent`) (its "POINT"), which fades out
    once it is below `focus_area`.
    """

    pitch: float = 0.0
    yaw: float = 0.0
    bank: float = 0.0
    perspective: float = 0.0
    height: float = 0.0
    blur: float = 0.0
    shift: tuple[float, float] = (0.0, 0.0)
    focus_mode: str = "PLANE"
    focus: tuple[float, ...] = (0.0, 0.0, 0.0)
    focus_area: float = 0.5
    focus_exponent: float = 2.0
    blur_fade: float = 1.0

    def __post_init__(self) -> None:
        if self.focus_mode not in FOCUS_MODES:
            raise InputError(
                f"There is no focus {self.focus_mode!r}. Use {', '.join(FOCUS_MODES)}."
            )
        numbers = np.hstack([value for value in astuple(self) if not isinstance(value, str)])
        if not (np.abs(numbers) < 1e30).all() or self.focus_exponent <= 0:
            raise InputError("The 3D view needs finite numbers, and a focus exponent above zero.")

    def mirrored(self) -> "Tilt":
        """The same view of a system that is mirrored in Y, itself mirrored."""
        shift, (x, y, z) = (self.shift[0], -self.shift[1]), self.focus
        return replace(self, pitch=-self.pitch, yaw=-self.yaw, shift=shift, focus=(x, -y, z))

    def matrix(self) -> Floats:
        """(3, 4): takes (x, y, z, 1) to c."""
        angles = self.pitch, self.bank, -self.yaw
        (cx, cy, cz), (sx, sy, sz) = np.cos(angles), np.sin(angles)
        turn = np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
        turn = (
            turn @ [[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]] @ [[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]]
        )
        return np.c_[turn, np.array([*self.shift, 0]) - self.height * turn[:, 2]]

    def project(self, points: Floats, rng: np.random.Generator | None = None) -> Floats:
        """(2, N) for `points` (D, N); NaN behind the eye. With `rng`, they are blurred."""
        matrix = self.matrix()
        seen = mapped(matrix[:, : len(points)], matrix[:, 3], points)
        if self.blur and rng is not None:
            reach, turn = rng.random((2, points.shape[1]), seen.dtype)
            if self.focus_mode != "PLANE":
                reach = np.where(reach < self.blur_fade, reach / (self.blur_fade or 1), 1)
            seen[:2] += polar(reach * self._defocus(seen) * (self.blur / 10), 2 * np.pi * turn)
        if not self.perspective:
            return seen[:2]
        distance = 1 - self.perspective * seen[2]
        return seen[:2] / np.where(distance > 1e-9, distance, np.nan)

    @np.errstate(over="ignore", invalid="ignore")
    def _defocus(self, seen: Floats) -> Floats:
        """d (N,) for c (3, N)."""
        if self.focus_mode != "POINT":
            return seen[2] if self.focus_mode == "PLANE" else np.maximum(self.focus[2] - seen[2], 0)
        offsets = seen - np.array(self.focus, seen.dtype)[:, None]
        distance = (offsets * offsets).sum(axis=0) ** (1 / self.focus_exponent)
        t = (1 + 2.25 * (distance / max(self.focus_area, 1e-12) - 1)).clip(0, 1)
        return distance * t**3 * (10 + t * (6 * t - 15))


@dataclass(frozen=True)
class View:
    """How a system is framed and exposed. A 3D one needs a `tilt`.

    The picture has `size` (columns, rows) and is `width` wide about `centre`, with the system
    turned by `angle` radians from X toward Y. A `width` of None fits the attractor.
    `brightness` is flam3's, or None for automatic; `exposure` multiplies either.
    Below the light `toe`, gamma fades into a straight line, which keeps stray samples dim.
    `smoothing` is the radius in pixels over which a lone sample is spread. That of n samples is
    about 1 / n^`smoothing_curve` of it, and at least `smoothing_minimum`. `background` is display
    RGBA.

    The rest is as in flam3. Samples are binned `oversample` times finer, and gathered by a
    `filter_shape` of radius `filter` pixels. At `vibrancy` 0, gamma acts on each channel, and at
    1 on their brightness. A `highlight_power` of -1 clips bright colours by channel, 0 keeps
    their hue, and more whitens them. `quality` is the samples for each pixel that a file asks for.

    Before gamma, colours are multiplied by `balance` and by 200 / `white_level`, as in JWildfire.
    Last come the tone `curves`: for all channels, then for red, green and blue.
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
    vibrancy: float = 1.0
    highlight_power: float = -1.0
    contrast: float = 1.0
    smoothing_minimum: float = 0.0
    smoothing_curve: float = 0.4
    filter: float = 0.0
    filter_shape: str = "gaussian"
    oversample: int = 1
    quality: float = 100.0
    tilt: Tilt | None = None
    balance: tuple[float, ...] = (1.0, 1.0, 1.0)
    white_level: float = WHITE_LEVEL
    curves: tuple[Curve, ...] = ((), (), (), ())

    def __post_init__(self) -> None:
        if not all(1 <= side <= MAX_SIDE for side in self.size):
            raise InputError(f"Each side of the picture must have 1 to {MAX_SIDE} pixels.")
        positive = [self.gamma, self.contrast, 1 if self.width is None else self.width]
        positive.append(self.white_level)
        others = [*self.centre, self.angle, self.brightness or 0, self.exposure, *self.background]
        others += [self.vibrancy, self.highlight_power, self.filter, self.quality]
        others += [self.smoothing, self.smoothing_minimum, self.smoothing_curve, *self.balance]
        others += [value for curve in self.curves for point in curve for value in point]
        if not (np.abs(positive + others) < 1e30).all() or min(positive) < 1e-30:
            raise InputError("The view needs finite numbers, and a width and gamma above zero.")
        if (len(self.balance), len(self.curves)) != (3, 4):
            raise InputError("The view needs a balance of three numbers, and four curves.")
        if self.filter_shape not in FILTERS:
            raise InputError(f"There is no filter {self.filter_shape!r}. Use {', '.join(FILTERS)}.")
        if self.oversample not in range(1, MAX_OVERSAMPLE + 1):
            raise InputError(f"Oversample must be a whole number from 1 to {MAX_OVERSAMPLE}.")

    def fitted(self, ifs: IFS) -> "View":
        """This view with a `width`: its own, or one that frames the attractor."""
        if self.width is not None:
            return self
        points = sample(ifs, 100_000)
        if self.tilt is not None:
            points = self.tilt.project(points.T).T
            points = points[np.isfinite(points).all(axis=1)]
            if not len(points):
                raise InputError("All of the fractal is behind the eye. Lower the perspective.")
            ifs = replace(ifs, condensation=None)
        low, high = box_of(ifs, points)
        across, up = np.abs(self._turn()) @ (high - low)
        width = 1.06 * max(across, up * self.size[0] / self.size[1], 1e-9 * np.abs(high).max())
        x, y = (low + high).tolist()
        return replace(self, centre=(x / 2, y / 2), width=float(width) if width > 1e-20 else 1.0)

    def framed(self, box: Floats) -> Floats:
        """`box` (2, 3), cut along X and Y to the frame if they overlap."""
        assert self.width is not None
        half = np.abs(self._turn()) @ self.size * self.width / self.size[0] / 2
        cut = box[:, :2].clip(self.centre - half, self.centre + half)
        return np.c_[cut, box[:, 2]] if (cut[1] > cut[0]).all() else box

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

"""The air's recent past: keyed settings, summed over time so that any frame stands alone."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats

TILE = 2.25  # The length after which eddies of size 1 repeat, in figure lengths.
# The columns of `settings`.
WIND, SPEED, TURBULENCE, SIZE, AMOUNT, RISE = slice(0, 3), 3, 4, 5, 6, 7
_CREEP = np.array([0.045, -0.035, 0.06])  # Eddies pass at this speed even in still air.
_SHORTEST = 0.2  # The least period of a loop's eddies, in tiles.


@dataclass(frozen=True, eq=False)
class History:
    """Rows for F successive frames, of which the last but one is now.

    `clock` (F,) is the smoke's own time in seconds. `rates` (F, 7) holds the wind, its length, and
    the eddies' drift in tiles, each for a second of that clock, and `sums` (F, 7) their integrals.
    `settings` (F, 8) is as given. Before the first row, nothing changes. Smoke rises along the unit
    vector `up`, and `first_rise` is its Rise on the row where sums start.

    Eddies live in the frame whose axes are the rows of `axes`, and repeat along the last after
    `period` tiles. `cycle` is a loop's length on the clock, or 0.
    """

    fps: float
    clock: Floats
    rates: Floats
    sums: Floats
    settings: Floats
    axes: Floats
    period: float = 1.0
    cycle: float = 0.0
    up: tuple[float, ...] = (0.0, 0.0, 1.0)
    first_rise: float = 0.0

    @classmethod
    def of(
        cls,
        settings: Floats,
        zero: int,
        now: int,
        fps: float,
        reach: float,
        loop: int = 0,
        up: tuple[float, ...] = (0.0, 0.0, 1.0),
    ) -> "History":
        """From `settings` (N, 8) on successive frames. Sums start at the row `zero`, which must be
        the same frame whatever `now` is. A `loop` is the rows from `zero` to `zero + loop`."""
        wind = settings[:, WIND]
        drift = (wind + np.outer(0.7 * settings[:, RISE], up) + _CREEP) / (
            TILE * settings[:, SIZE, None]
        )
        rates = np.column_stack([wind, np.linalg.norm(wind, axis=1), drift])
        speed = settings[:, SPEED, None] / fps
        clock, sums = _integral(speed, zero)[:, 0], _integral(np.multiply(rates, speed), zero)
        axes, period, cycle = np.eye(3), 1.0, float(clock[zero + loop])
        if cycle > 0:
            passed = sums[zero + loop, 4:]
            length = float(np.linalg.norm(passed))
            axes = _axes_about(passed if length > 1e-9 else _CREEP)
            extra = axes[2] * max(_SHORTEST - length, 0) / cycle
            rates[:, 4:] += extra
            sums[:, 4:] += extra * clock[:, None]
            period = max(length, _SHORTEST) / max(round(length), 1)
        # Two rows more than the smoke remembers, for the splines through them.
        first = np.searchsorted(clock, clock[now] - reach - 0.15, side="right") - 3
        kept = slice(max(min(int(first), now - 1), 0), now + 2)
        rows = clock[kept], rates[kept], sums[kept], settings[kept]
        return cls(fps, *rows, axes, period, cycle, up, float(settings[zero, RISE]))

    @property
    def now(self) -> float:
        """The clock on the current frame."""
        return float(self.clock[-2])

    def dividing(self, interval: float) -> float:
        """An interval of the clock, shortened so that it divides a loop."""
        return self.cycle / float(np.ceil(self.cycle / interval)) if self.cycle else interval

    def setting(self, column: int, times: Floats) -> Floats:
        """One of the `settings` at `times` (...), as float32."""
        return np.interp(times, self.clock, self.settings[:, column]).astype(np.float32)

    def rows_at(self, times: Floats) -> Floats:
        """The fractional row indices at the clock's `times`."""
        rows = np.interp(times, self.clock[:-1], np.arange(len(self.clock) - 1))
        return np.where(times >= self.now, len(self.clock) - 2, rows)

    def at(self, table: Floats, times: Floats) -> Floats:
        """The columns (C, ...) of a `table` (F, C) at `times` (...)."""
        return np.array([np.interp(times, self.clock, column) for column in table.T])

    def sums_at(self, times: Floats) -> Floats:
        """The integrals (7, ...) at `times` (...), which may be before the first row."""
        earlier = np.minimum(times - self.clock[0], 0)
        return self.at(self.sums, times) + np.multiply.outer(self.rates[0], earlier)


def _integral(rates: Floats, zero: int) -> Floats:
    steps = (rates[1:] + rates[:-1]) / 2
    after, before = np.cumsum(steps[zero:], axis=0), -np.cumsum(steps[:zero][::-1], axis=0)
    return np.concatenate([before[::-1], np.zeros((1, rates.shape[1])), after])


def _axes_about(direction: Floats) -> Floats:
    z = direction / np.linalg.norm(direction)
    x = np.cross(np.eye(3)[np.argmin(abs(z))], z)
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])

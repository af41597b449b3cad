"""Summing palette colours in the cells of a picture, with one scattered addition for a sample."""

import numpy as np

from ..arrays import Floats, Ints

_LANE = 2.0**26  # Two sums of colours share the 53 bits of a double.
_FULL = 2**17  # samples in a cell: half of what a lane holds
_STRIDE = 61


def packed(red: Floats, green: Floats, blue: Floats) -> Floats:
    """Whole-numbered colours (N,) and a count of 1, two to a double (2, N), to be summed so."""
    return np.array([red + _LANE * green, blue + _LANE])


def lanes(both: Floats | Ints) -> tuple[Floats, Floats]:
    """The two sums that sums of a row of `packed` hold."""
    upper = np.floor(both * (1 / _LANE))
    return both - _LANE * upper, upper


class Paints:
    """The sums of red, green, blue and 1 in `size` cells, for the display `colours` (T, 3).

    A cell is one complex number with four lanes. Every 61st sample looks whether its cell is half
    full, and then moves it to `_spilled`. One of the next 60,000 that fall there is sure to.
    """

    def __init__(self, colours: Floats, size: int) -> None:
        real, imaginary = packed(*np.rint(colours.clip(0, 1) * 255).T)
        self._paints = real + 1j * imaginary
        self._cells = np.zeros(size, complex)
        self._spilled = np.zeros((4, size), np.float32)

    def add(self, cells: Ints, places: Floats) -> None:
        """Count up to 65,536 samples, with their `places` in the palette from 0 to 1."""
        entries = (places * len(self._paints)).astype(np.intp)
        np.add.at(self._cells, cells, self._paints.take(entries, mode="clip"))
        some = cells[::_STRIDE]
        if len(full := some[self._cells.take(some).imag >= _FULL * _LANE]):
            self._spill(np.unique(full))

    def sums(self) -> Floats:
        """(4, size), once all is added."""
        for start in range(0, len(self._cells), 2**16):
            self._spill(slice(start, start + 2**16))
        self._spilled[:3] /= 255
        return self._spilled

    def _spill(self, cells: Ints | slice) -> None:
        held = self._cells[cells]
        for total, sums in zip(self._spilled, (*lanes(held.real), *lanes(held.imag)), strict=True):
            total[cells] += sums
        self._cells[cells] = 0

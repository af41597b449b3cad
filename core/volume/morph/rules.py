"""The maps of a system of sets, apart from its sketches' shapes and all weights."""

from dataclasses import dataclass

from ...fractal import IFS
from ...grid.lattice import Lattice

Word = tuple[int, ...]
"""An address. Its letters run from the map applied last to the sketch that it starts from.
Sketches are the first letters of the alphabet, and point maps follow them."""


@dataclass(frozen=True, eq=False)
class Rules:
    """Sketch i is the map X -> M(X, sketch), or X -> sketch if i is in `copies`.

    With `align`, medians are taken with the centres of the bounding boxes superposed. Each median
    then turns about `axis` by `twist` radians times the distance between its two sets over the
    sketches' joint length. The point `maps` act on sets in the space of `lattice`.
    """

    copies: tuple[int, ...] = ()
    align: bool = False
    twist: float = 0.0
    axis: tuple[float, ...] = (0.0, 0.0, 1.0)
    maps: IFS | None = None
    lattice: Lattice | None = None

    @property
    def plain(self) -> bool:
        """Whether medians stay where they are."""
        return not self.align and not self.twist

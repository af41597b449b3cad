"""What a stage of a volume is: measure, then billows, flow and light, each optional."""

from collections.abc import Callable
from typing import Protocol

from ..grid.lattice import Lattice
from ..grid.sparse import Grids
from ..steps import Steps

Source = Callable[[], Steps[Grids]]
"""Computes the grids of the stage before, which the caller must not change."""


class Stage(Protocol):
    """A frozen dataclass of plain data: numbers, text, arrays, tuples and other such dataclasses
    of the core. Its fields go into the volume's fingerprint, and to worker processes."""

    @property
    def uses_source(self) -> bool:
        """Whether it needs the stage before. If not, that is never computed."""

    @property
    def quick(self) -> bool:
        """Whether it takes a small share of a build's time."""

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""

    def steps(self, lattice: Lattice, source: Source) -> Steps[Grids]:
        """The volume after this stage. `lattice` covers the figure, and gives the density's voxel
        size; the result may reach beyond it."""

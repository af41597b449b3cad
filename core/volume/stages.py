"""What a stage of a volume is: a source of grids, or a filter of those before it."""

from abc import ABC, abstractmethod

from ..grid.lattice import Lattice
from ..grid.sparse import Grids
from ..jobs.progress import SILENT, Progress


class Stage(ABC):
    """A frozen dataclass of plain data: numbers, text, arrays, tuples and other such dataclasses
    of the core. Its fields go into the volume's fingerprint, and to worker processes.

    It declares its traits by overriding these members, so no other code asks what kind it is.
    """

    is_quick = False  # Whether it takes a small share of a build's time.

    @property
    def is_source(self) -> bool:
        """Whether it needs no grids. The stages before a source are never computed."""
        return False

    @property
    def preview_voxel(self) -> float:
        """The least voxel size at which it is quick enough for a first picture."""
        return 0.0

    def coarsened(self, voxel: float) -> "Stage":
        """The stage for a preview of this voxel size."""
        return self

    @abstractmethod
    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""

    @abstractmethod
    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The volume after this stage, from the read-only `grids` before it. `lattice` covers the
        figure, and gives the density's voxel size. The result may reach beyond it."""

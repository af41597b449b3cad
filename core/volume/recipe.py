"""All that one frame's volume depends on, as plain data, and its evaluation."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

from ..arrays import Floats
from ..digest import digest
from ..grid.lattice import Lattice
from ..grid.sparse import Grids
from ..grid.vdb import FORMAT
from ..jobs import cache
from ..jobs.progress import SILENT, Progress
from .morph.sketches import Sketch, extent
from .morph.stage import Morph
from .stages import Stage

PROCESS_BYTES = 1e8


@dataclass(frozen=True, eq=False)
class Recipe:
    """The `morph` of a system's sketches and maps, the `stages` that act on it in turn, and the
    `lattice` to compute them on. By default it is an empty volume."""

    morph: Morph = Morph()
    stages: tuple[Stage, ...] = ()
    lattice: Lattice = Lattice((0.0,) * 3, 1.0, (1, 1, 1))

    @property
    def sketches(self) -> tuple[Sketch, ...]:
        """The system's sketches, whether or not their morph is computed."""
        return self.morph.sketches

    @property
    def extent(self) -> Floats:
        """A box (2, 3) that holds the morph of the sketches."""
        return extent(self.sketches, self.morph.rules)

    def on(self, lattice: Lattice) -> "Recipe":
        """The same recipe on a lattice."""
        return replace(self, lattice=lattice)

    def then(self, stage: Stage) -> "Recipe":
        """The same recipe with one more stage."""
        return replace(self, stages=(*self.stages, stage))

    @cached_property
    def chain(self) -> tuple[Stage, ...]:
        """The stages that are computed: the last source, and the filters after it."""
        every = (self.morph, *self.stages)
        return every[max(place for place, stage in enumerate(every) if stage.is_source) :]

    @cached_property
    def keys(self) -> list[str]:
        """For each stage of the chain, a digest of all that its grids depend on."""
        keys = [digest(FORMAT, self.lattice)]
        for stage in self.chain:
            own = self.morph.key if stage is self.morph else stage
            keys.append(digest(keys[-1], type(stage).__name__, own))
        return keys[1:]

    @property
    def fingerprint(self) -> str:
        """A digest of all that the volume depends on. Names do not count."""
        return self.keys[-1]

    @property
    def only_mixes(self) -> bool:
        """Whether little more than a weighted sum is left to do once its sets are cached."""
        return self.morph.is_mix and all(stage.is_quick for stage in self.stages)

    @property
    def slow_key(self) -> str:
        """A digest of the part that takes long. Once that is cached, the rest is quick."""
        if self.only_mixes:
            return digest(self.morph.sets_key, self.lattice)
        return [key for key, s in zip(self.keys, self.chain, strict=True) if not s.is_quick][-1]

    @property
    def memory(self) -> float:
        """An estimate of the bytes that its evaluation holds at its peak."""
        return PROCESS_BYTES + sum(stage.memory(self.lattice) for stage in self.chain)

    def evaluate(self, progress: Progress = SILENT) -> Grids:
        """The volume's grids. What each stage was given is cached, so that a change in a late
        stage, such as the light, does not repeat the earlier ones."""
        shares = iter(progress.split(sum(not stage.is_quick for stage in self.chain)))
        parts = [Progress(progress.report) if s.is_quick else next(shares) for s in self.chain]
        return self._through(len(self.chain) - 1, parts)

    def _through(self, place: int, parts: list[Progress]) -> Grids:
        stage, grids = self.chain[place], {}
        if place:
            before = partial(self._through, place - 1, parts)
            grids = cache.get(self.keys[place - 1], before, (self.morph.owner, "grids", place))
        return stage.apply(
            grids, self.lattice, parts[place].held if stage.is_quick else parts[place]
        )

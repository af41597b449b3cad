"""The thumbnails of a system's mutations, shared with a worker."""

from collections.abc import Iterable, Iterator
from functools import partial

from ..arrays import Floats
from ..fractal import IFS
from ..jobs.pool import parallel_map
from .mutation import Parent


def thumbnails(
    ifs: IFS, seeds: Iterable[int], strength: float, camera: Floats | None = None
) -> Iterator[Floats]:
    """Each seed's `Glance.thumbnail`, in order. Those of affine systems are too quick to share."""
    draw = partial(_draw, Parent.of(ifs, strength), strength, camera)
    yield from parallel_map(draw, list(seeds)) if any(ifs.warps) else map(draw, seeds)


def _draw(parent: Parent, strength: float, camera: Floats | None, seed: int) -> Floats:
    return parent.mutant(seed, strength)[1].thumbnail(camera=camera)

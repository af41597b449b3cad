"""The thumbnails of a system's mutations, shared with a worker."""

from collections.abc import Iterable, Iterator

from ..arrays import Floats
from ..fractal import IFS
from ..jobs.pool import parallel_map
from ..steps import finish
from .mutation import Parent, Thumbnail


def thumbnails(
    ifs: IFS, seeds: Iterable[int], strength: float, camera: Floats | None = None
) -> Iterator[Floats]:
    """Each seed's `Glance.thumbnail`, in order. Those of affine systems are too quick to share."""
    parent = Parent.of(ifs, strength)
    wanted = [Thumbnail(parent, seed, strength, camera) for seed in seeds]
    yield from parallel_map(_draw, wanted) if any(ifs.warps) else map(_draw, wanted)


def _draw(thumbnail: Thumbnail) -> Floats:
    return finish(thumbnail.steps())

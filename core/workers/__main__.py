"""A worker: for each number on its input, it turns <number>.npz in its working folder into
<number>.done.npz, which holds an answer or a message, and any notices. It ends with its input."""

import sys
import warnings
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import InputError, Notice
from ..grids import Grids
from ..morph.cache import SetCache
from ..morph.nearest import Finder
from ..morph.recipe import Recipe
from ..morph.searches import Reach, reach
from ..steps import finish
from ..volume import volume_steps
from . import messages

_CACHE = SetCache()
_finder = lru_cache(1)(Finder)


def answer(job: Any) -> Grids | Reach:
    """The grids of a recipe, or the reach of a grid's shape, its first voxel and a search."""
    if isinstance(job, Recipe):
        return finish(volume_steps(job, _CACHE))
    shape, first, search = job
    return finish(reach(_finder(shape, first), search))


def serve() -> None:
    """Work until the input ends."""
    for number in map(int, sys.stdin):
        result: Grids | Reach | str
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Notice)
            try:
                result = answer(messages.load(Path(f"{number}.npz")))
            except InputError as error:
                result = str(error)
        notices = [str(item.message) for item in caught if item.category is Notice]
        messages.save((result, notices), Path(f"{number}.done.npz"))


if __name__ == "__main__":
    with suppress(InputError, MemoryError, OSError):  # The pool's owner says what is to be done.
        serve()

"""A worker's job of writing one volume's file, and rougher ones on the way there."""

import time
from dataclasses import dataclass
from pathlib import Path

from ..grid import vdb
from ..steps import Steps, part, quietly
from ..volume.evaluate import volume_steps
from ..volume.morph.budget import SetCaches
from ..volume.morph.cache import SetCache
from ..volume.morph.drafts import Draft
from ..volume.morph.searches import Searcher
from ..volume.recipe import Recipe

_SECONDS_A_VOXEL = 1e-7  # The least wait between two drafts: about three times what one costs.


@dataclass(frozen=True, eq=False)
class Still:
    """A recipe, and the `path` of the file that is to hold its volume under the `key`."""

    recipe: Recipe
    path: str
    key: str


@dataclass(frozen=True, eq=False)
class Stills:
    """The `whole` volume of the model `owner`, and before it the `rough` ones that are worth their
    time. `helpers` may share the searches."""

    owner: int
    rough: tuple[Still, ...]
    whole: Still
    helpers: int = 0

    def steps(self, caches: SetCaches, searcher: Searcher) -> Steps[bool]:
        """Write the files."""
        whole, done, last = self.whole.recipe, 0.0, time.monotonic()

        def write(still: Still, cache: SetCache) -> Steps[None]:
            grids = yield from volume_steps(still.recipe, cache, searcher)
            vdb.write(Path(still.path), grids, still.key)

        searcher.expect(whole.lattice.count * len(whole.sketches) * (len(whole.sketches) > 1))
        for still in self.rough:
            is_draft = isinstance(still.recipe, Draft)
            cache = caches.of((self.owner, not is_draft))
            if is_draft and not cache.holds(whole):
                yield from part(cache.mix_steps(still.recipe, searcher), done, done + 0.1)
            is_due = time.monotonic() - last > _SECONDS_A_VOXEL * whole.lattice.count
            if not is_draft or (is_due and not cache.holds(whole)):
                yield from part(quietly(write(still, cache)), done + 0.1, done + 0.1)
                last = time.monotonic()
            done += 0.1
        yield from part(write(self.whole, caches.of((self.owner, False))), done, 1)
        return True

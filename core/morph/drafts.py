"""Recipes that stop short of their depth, so that a volume can be shown as it converges."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..digest import digest
from .recipe import Recipe

if TYPE_CHECKING:
    from .cache import SetCache

_FIRST_SETS = 8  # Depth 3 for two sketches: the least that shows no plain copies of them.
_MOST_SETS = 40  # Past this, a draft cannot be told from the next.


@dataclass(frozen=True, eq=False)
class Draft(Recipe):
    """A recipe whose addresses have at most `depth` letters. It shares its sets with the whole."""

    depth: int = 3

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that the volume depends on, which is not that of the whole."""
        return digest(Recipe(**_fields_of(self)).fingerprint, self.depth)


def _fields_of(recipe: Recipe) -> dict[str, Any]:
    return {field.name: getattr(recipe, field.name) for field in fields(Recipe)}


def converging(recipe: Recipe, cache: "SetCache") -> Iterator[Recipe]:
    """Ever deeper drafts of the recipe, and last of all the recipe itself.

    Build each with `cache` before taking the next, which then starts from its sets. There are no
    drafts once the sets are at hand, or where they would take as long as the whole.
    """
    count = len(recipe.sketches)
    if count > 1 and recipe.only_mixes:
        for depth in itertools.count(2):
            if cache.holds(recipe) or count**depth > _MOST_SETS:
                break
            if count**depth >= _FIRST_SETS:
                yield Draft(**_fields_of(recipe), depth=depth)
    yield recipe

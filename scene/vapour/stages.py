"""The stages of a system's volume, as the scene sees them, and the looks that start them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import bpy

from ...core.arrays import Floats
from ...core.volume.recipe import Recipe
from .material import Finish

Object: TypeAlias = bpy.types.Object


@dataclass(frozen=True)
class Traits:
    """What a stage makes of a volume, for all code that has to adapt to that."""

    is_sized: bool = False  # Its density stands for the same optical depth at any resolution.
    is_opaque: bool = False  # It renders as a surface, as a cumulus does.
    has_age: bool = False  # It streams, and has the grids `age` and `velocity`.
    glows: bool = False  # It has a material of its own, and takes no light.
    replaces_figure: bool = False  # The figure turns into it, and so casts no shadow on it.
    loop: int = 0  # The frames after which it repeats, if it does.
    cause: str = ""  # Why it is surely empty, with the remedy.
    remedy: str = ""  # What else to try if it is empty.

    @property
    def is_thin(self) -> bool:
        """Whether it is smoke that is seen through."""
        return self.has_age and not self.is_opaque


@dataclass(frozen=True)
class StageReader:
    """How one stage is read from a root. Its settings are `root.fractal_vapour.<name>`, and
    include `enabled`.

    `read` gives the recipe, which has no lattice yet, with the stage added if it applies.
    `fit` may add the stage later, once the recipe has its lattice.
    `box` gives the box (2, 3) to count the resolution on, if that is not the measure's own.
    `signature` gives quick plain data that changes when the stage's input does.
    `start` runs after any look has set its values, and returns the stage's companion, if any.
    `dress` adjusts the Volume object, its second argument, whenever that shows a new recipe.
    `traits` declares what the stage does to the volume, when it is enabled.
    """

    name: str
    read: Callable[[Object, Recipe], Recipe]
    signature: Callable[[Object], Any]
    start: Callable[[Object], Object | None] = lambda _root: None
    dress: Callable[[Object, Object, Recipe], None] = lambda _root, _output, _recipe: None
    fit: Callable[[Object, Recipe], Recipe] = lambda _root, recipe: recipe
    box: Callable[[Object, Recipe], Floats | None] = lambda _root, _recipe: None
    traits: Callable[[Object], Traits] = lambda _root: Traits()


READERS: list[StageReader] = []  # In the order in which the stages run.


def traits_of(root: Object) -> Traits:
    """The traits of a system's enabled stages together. Where two differ, the later one counts."""
    on = (reader for reader in READERS if getattr(root.fractal_vapour, reader.name).enabled)
    declared = (item for reader in on for item in vars(reader.traits(root)).items())
    return Traits(**{name: value for name, value in declared if value})


@dataclass(frozen=True)
class Look:
    """Starting values: the material's `finish`, and `settings` by their path under
    `root.fractal_vapour`. `controls` holds the path that each argument of `set_look` sets."""

    label: str
    description: str
    finish: Finish
    settings: Mapping[str, Any] = field(default_factory=dict)
    controls: Mapping[str, str] = field(default_factory=dict)
    needs_maps: bool = False

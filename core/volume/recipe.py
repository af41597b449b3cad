"""All that one frame's volume depends on, as plain data, and the space that it needs."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..digest import digest
from ..errors import InputError, Notice
from ..fractal import IFS
from ..grid.lattice import Lattice
from ..hull import bound, refine
from ..shapes import Shape
from .morph.rules import Rules
from .stages import Stage

CACHE_VERSION = 1  # Part of every fingerprint, so raising it makes all cached volumes stale.


@dataclass(frozen=True, eq=False)
class Sketch:
    """A shape in the system's frame, and how it counts."""

    name: str
    shape: Shape
    solid: bool = True
    weight: float = 1.0
    colour: tuple[float, ...] = (1.0, 1.0, 1.0)

    @cached_property
    def key(self) -> str:
        """A digest of what its mask depends on."""
        return digest(self.shape.key, self.solid)

    @cached_property
    def box(self) -> Floats:
        """The least and greatest coordinates (2, 3)."""
        return np.array([(axis.min(), axis.max()) for axis in self.shape.vertices.T], float).T


@dataclass(frozen=True, eq=False)
class Recipe:
    """With `sketches`, their vapour or, given a `page` from 0 to 1, one set of their morph.
    With none, the point measure of the rules' maps, or an empty volume. The `stages` then
    act on that in turn."""

    sketches: tuple[Sketch, ...]
    rules: Rules
    quality: str = "STANDARD"
    map_weight: float = 1.0
    page: float | None = None
    stages: tuple[Stage, ...] = ()

    @property
    def lattice(self) -> Lattice:
        """Where the volume is computed."""
        assert self.rules.lattice is not None
        return self.rules.lattice

    def on(self, lattice: Lattice) -> "Recipe":
        """The same recipe on a lattice."""
        return replace(self, rules=replace(self.rules, lattice=lattice))

    def then(self, stage: Stage) -> "Recipe":
        """The same recipe with one more stage."""
        return replace(self, stages=(*self.stages, stage))

    @property
    def only_mixes(self) -> bool:
        """Whether little more than a weighted sum is left to do once its sets are at hand."""
        return self.page is None and self.rules.maps is None and all(s.quick for s in self.stages)

    @property
    def coloured(self) -> bool:
        """Whether the volume has a colour grid."""
        return not self.sketches or any(min(sketch.colour) < 1 for sketch in self.sketches)

    @cached_property
    def sets_key(self) -> str:
        """A digest of what the sets depend on: all but weights, colours and the page."""
        maps = self.rules.maps
        shaping = maps and (maps.matrices, maps.shifts, maps.warps)
        keys = [sketch.key for sketch in self.sketches]
        return digest(keys, replace(self.rules, maps=None), shaping, self.quality)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that the volume depends on. Names do not count."""
        mix = [(sketch.weight, sketch.colour) for sketch in self.sketches]
        maps = self.rules.maps
        chances = maps and (_unnamed(maps), maps.final and _unnamed(maps.final), self.map_weight)
        later = map(_unnamed, maps.finals[1:]) if maps else ()
        stages = ((type(stage).__name__, stage) for stage in self.stages)
        return digest(CACHE_VERSION, self.sets_key, mix, chances, self.page, *later, *stages)


def _unnamed(ifs: IFS) -> list[object]:
    fields = ifs.__dataclass_fields__
    return [getattr(ifs, name) for name in fields if name not in ("names", "final")]


def memory_needed(voxels: int, sketches: int, coloured: bool) -> float:
    """An estimate of the bytes that a build holds at its peak."""
    return 1e8 + voxels * (22.0 + 5 * sketches + 24 * coloured)


def extent(recipe: Recipe) -> Floats:
    """A box (2, 3) that holds every set of the sketches' system.

    Plain medians stay in the convex hull of their inputs. Under affine maps the hull of the system
    holds them, twist adds a margin, and for warps the box is only an estimate.
    """
    boxes = np.array([sketch.box for sketch in recipe.sketches])
    box = _joined(boxes)
    if recipe.rules.maps is not None:
        box = _joined([box, _under_maps(recipe, recipe.rules.maps)])
    if recipe.rules.twist:
        axis = np.abs(recipe.rules.axis) / np.linalg.norm(recipe.rules.axis)
        spread = np.max(
            [_swept(sketch, np.array(recipe.rules.axis)) for sketch in recipe.sketches], 0
        )
        half = spread[0] * axis + 1.15 * spread[1] * np.sqrt(1 - axis**2)
        swept = _joined(
            [boxes.mean(axis=1).min(axis=0) - half, boxes.mean(axis=1).max(axis=0) + half]
        )
        most = 3 * abs(recipe.rules.twist) * spread[1]
        box = np.array([swept[0].clip(box[0] - most, box[0]), swept[1].clip(box[1], box[1] + most)])
    return box


def _joined(boxes: object) -> Floats:
    corners = np.reshape(np.array(boxes), (-1, 3))
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _swept(sketch: Sketch, axis: Floats) -> tuple[float, float]:
    """Half the length and the radius of a cylinder about the sketch's centre that holds it."""
    offsets = sketch.shape.vertices - sketch.box.mean(axis=0)
    along = offsets @ (axis / np.linalg.norm(axis))
    return abs(along).max(), np.sqrt(((offsets**2).sum(axis=1) - along**2).max(initial=0))


def _under_maps(recipe: Recipe, maps: IFS) -> Floats:
    size = maps.dimension
    points = np.concatenate([sketch.shape.vertices[:, :size] for sketch in recipe.sketches])
    box = np.zeros((2, 3))
    if not any(maps.warps):
        system = IFS(
            maps.matrices, maps.shifts, np.ones(len(maps.names)), None, points, names=maps.names
        )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Notice)
                hull = refine(system, bound(system, np.r_[np.eye(size), -np.eye(size)]), 1e-3)
        except InputError as error:
            raise InputError(f"{error} Or give the volume a Domain.") from None
        box[:, :size] = hull.vertices.min(axis=0), hull.vertices.max(axis=0)
        return box
    # Play the game with points, each median stood in for by a step toward a random sketch point.
    random = np.random.default_rng(0)
    cloud = points[random.integers(len(points), size=4096)].astype(float)
    seen = []
    for _ in range(24):
        letters = random.integers(len(maps.names) + 1, size=len(cloud))
        with np.errstate(all="ignore"):
            for index in range(len(maps.names)):
                branches = maps.images(index, cloud[letters == index])
                cloud[letters == index] = branches[random.integers(len(branches))]
        fresh = points[random.integers(len(points), size=len(cloud))]
        cloud[letters == len(maps.names)] = ((cloud + fresh) / 2)[letters == len(maps.names)]
        cloud = np.where((abs(cloud) < 1e12).all(axis=1, keepdims=True), cloud, fresh)
        seen.append(cloud.copy())
    inner, outer = (np.quantile(np.concatenate(seen), [q, 1 - q], axis=0) for q in (0.03, 0))
    slack = 0.5 * np.ptp(inner, axis=0).max()
    box[:, :size] = (
        outer.clip(inner[0] - slack, inner[1] + slack) + np.array([[-0.1], [0.1]]) * slack
    )
    return box

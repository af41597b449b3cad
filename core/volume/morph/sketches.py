"""Sketches, the paper's condensation sets, and the box that their measure attractor fills."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...digest import digest
from ...errors import InputError, Notice
from ...fractal import IFS
from ...hull import bound, refine
from ...shapes import Shape
from .rules import Rules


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


def extent(sketches: Sequence[Sketch], rules: Rules) -> Floats:
    """A box (2, 3) that holds every set of the sketches' system.

    Plain medians stay in the convex hull of their inputs. Under affine maps the hull of the system
    holds them, twist adds a margin, and for warps the box is only an estimate.
    """
    boxes = np.array([sketch.box for sketch in sketches])
    box = _joined(boxes)
    if rules.maps is not None:
        box = _joined([box, _under_maps(sketches, rules.maps)])
    if rules.twist:
        axis = np.abs(rules.axis) / np.linalg.norm(rules.axis)
        spread = np.max([_swept(sketch, np.array(rules.axis)) for sketch in sketches], 0)
        half = spread[0] * axis + 1.15 * spread[1] * np.sqrt(1 - axis**2)
        swept = _joined(
            [boxes.mean(axis=1).min(axis=0) - half, boxes.mean(axis=1).max(axis=0) + half]
        )
        most = 3 * abs(rules.twist) * spread[1]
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


def _under_maps(sketches: Sequence[Sketch], maps: IFS) -> Floats:
    size = maps.dimension
    points = np.concatenate([sketch.shape.vertices[:, :size] for sketch in sketches])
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

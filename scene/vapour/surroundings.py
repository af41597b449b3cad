"""A volume's surroundings: the meshes near it that Blender would render.

Only what looks large enough from the volume is read, and only as finely as it looks from there.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jobs import cache
from ...core.proxies import clustered
from ...core.shapes import Shape
from ..blender import layers, meshes, rendered, scenes
from ..blender.rendered import Geometry, Placed, Survey

_ANGLE = 1 / 48  # Of the distance: the detail of what is farther away.
_FEW = 2000  # Triangles that are not worth simplifying.


@dataclass(frozen=True)
class Ball:
    """The part of the world that a volume takes up. Detail in it is `finest` times its radius."""

    centre: tuple[float, ...]
    radius: float
    finest: float = 1 / 32

    def detail(self, distance: Floats) -> Floats:
        """The size of the least thing that matters, at distances from the centre."""
        return np.maximum(self.finest * self.radius, _ANGLE * (distance - self.radius))


@dataclass(frozen=True, eq=False)
class Proxy:
    """A mesh under world `matrices` (I, 4, 4): its simplified `shape` in its own frame, and each
    triangle's material slot."""

    shape: Shape
    slots: Ints
    matrices: Floats


def everything(root: bpy.types.Object) -> Survey:
    """All that renders in the root's view layer."""
    depsgraph = scenes.depsgraph_of(root)
    rendered.until_changed(depsgraph, "played", partial(_play_disabled, root))
    return rendered.survey(depsgraph)


def _play_disabled(root: bpy.types.Object) -> None:
    """Evaluating an object once leaves this frame's values on its original."""
    if unplayed := layers.unplayed_in(scenes.layer_of(root)):
        with meshes.revealed(root, unplayed):
            scenes.depsgraph_of(root)


def allowed(root: bpy.types.Object, placed: list[Placed]) -> list[Placed]:
    """Those in the root's Surroundings, if it names any."""
    if (limit := root.fractal_vapour.surroundings) is None:
        return placed
    members = set(limit.all_objects)
    return [each for each in placed if {each.owner, each.object.original} & members]


def near(root: bpy.types.Object, survey: Survey, ball: Ball, kind: str = "MESH") -> list[Placed]:
    """The copies of meshes that count for the root's volume within a ball. No
    mesh is read for this."""
    centres, radii = survey.table[:, :3], survey.table[:, 3]
    placed = survey.placed(
        radii > ball.detail(np.linalg.norm(centres - ball.centre, axis=1) - radii)
    )
    own = allowed(root, [each for each in placed if each.kind == kind])
    if not own:
        return []
    counts = [len(each.matrices) for each in own]
    boxes = np.repeat([each.box for each in own], counts, axis=0)
    distances, radii = reach_of(boxes, np.concatenate([each.matrices for each in own]), ball)
    chosen = np.split(radii > ball.detail(distances), np.cumsum(counts)[:-1])
    pairs = zip(own, chosen, strict=True)
    return [replace(each, matrices=each.matrices[some]) for each, some in pairs if some.any()]


def reach_of(boxes: Floats, matrices: Floats, ball: Ball) -> tuple[Floats, Floats]:
    """For boxes (..., 2, 3) under matrices (I, 4, 4): the distance from the ball's centre to the
    sphere around each, and that sphere's radius. A flattened copy has none."""
    middles, radii = rendered.spheres_around(boxes, matrices)
    distances = (np.linalg.norm(middles - ball.centre, axis=1) - radii).clip(0, None)
    return distances, np.where(np.isfinite(distances), radii, 0)


def proxies(placed: Placed, ball: Ball) -> list[Proxy]:
    """A near mesh's copies, grouped by their detail. They are cached by the mesh's checksum."""
    geometry = placed.geometry()
    groups: dict[tuple[Any, Any], list[int]] = defaultdict(list)
    if not geometry.key:
        return []
    distances, radii = reach_of(placed.box, placed.matrices, ball)
    scales = np.linalg.norm(placed.matrices[:, :3, :3], axis=1).clip(1e-30, None)
    cells = 2 ** np.round(np.log2(ball.detail(distances)[:, None] / scales))
    for index, matrix in enumerate(placed.matrices):
        focus = None
        if geometry.key[0] * len(cells) < 3 * _FEW:
            groups[None, None].append(index)
            continue
        if radii[index] > max(distances[index], 4 * ball.radius):  # Its detail must vary.
            own = np.linalg.pinv(matrix[:3, :3]) @ (ball.centre - matrix[:3, 3])
            focus = tuple((np.round(own / cells[index] / 16) * 16).tolist())
        groups[tuple(cells[index].tolist()), focus].append(index)
    found = []
    for (cell, focus), some in groups.items():
        key = "proxy", geometry.key, cell, focus
        shape, slots = cache.get(key, partial(_simplified, geometry, cell, focus))
        found += [Proxy(shape, slots, placed.matrices[some])] * bool(len(slots))
    return found


def _simplified(
    geometry: Geometry, cell: tuple[float, ...] | None, focus: tuple[float, ...] | None
) -> tuple[Shape, Ints]:
    """A mesh in cells of these sides, which grow with the distance from a `focus`, in cells."""
    shape, slots = geometry.read()
    if not np.isfinite(shape.vertices).all():
        return shape, slots[:0]
    if cell is None:
        return Shape(shape.vertices, shape.triangles), slots
    places = np.array(shape.vertices.T, order="C") / np.array(cell, np.float32)[:, None]
    sizes: Any = np.float32(1)
    if focus is not None:
        distances = abs(places - np.array(focus, np.float32)[:, None]).max(axis=0)
        sizes = np.maximum(distances * np.float32(_ANGLE), sizes)
    shape, kept = clustered(shape, places, sizes)
    return shape, slots[kept]

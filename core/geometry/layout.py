"""From a system and a level of detail to its instances."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..arrays import Floats
from ..fractal import IFS
from ..hull.bounds import Hull
from ..jobs.progress import SILENT, Progress
from . import pieces
from .hierarchy import Hierarchy, simple_hull, stretch
from .instances import Instances, Prototype, hull_corners, instances, middle, scaling
from .pictures import ray_picture
from .rays import Caster
from .view import Viewpoint

_SIGHT_RAYS = 150_000  # in the depth buffer that tells which pieces are hidden


@dataclass(frozen=True, eq=False)
class Leaf:
    """What each piece shows: the `prototype`, whose bounding `box` (2, 3) is first scaled to the
    attractor's if it is to `fit`, or else the piece's hull. Either is `scale` times as large, and
    at least `thickness` times as thick as long."""

    prototype: Prototype | None
    box: Floats | None
    fit: bool
    scale: float
    thickness: float


@dataclass(frozen=True, eq=False)
class Framing:
    """Detail by the camera: pieces in `view` span at most `pixels`, and the others fill at most
    `unseen_angle` radians. With `skip_hidden`, occluded pieces count as unseen. `to_world` (4, 4)
    leads from the system's space to the world."""

    view: Viewpoint
    to_world: Floats
    pixels: float
    unseen_angle: float
    skip_hidden: bool


@dataclass(frozen=True, eq=False)
class Layout:
    """The `instances`, whether the budget `reduced` their detail, and whether many are too small
    for single precision at their distance from the world's origin (`imprecise`)."""

    instances: Instances
    reduced: bool
    imprecise: bool


def lay_out(
    ifs: IFS,
    leaf: Leaf,
    sketches: list[Prototype],
    detail: Framing | float | None,
    depth: int,
    budget: pieces.Budget,
    quick: bool = False,
    progress: Progress = SILENT,
) -> Layout:
    """Instance a 3D system down to `depth`, or only until its pieces meet the `detail`: a framing,
    or a size as a share of the whole. A `quick` layout has a rougher hull."""
    hull = simple_hull(ifs, quick)
    tree = Hierarchy.of(hull)
    prototype, overhang = _placed(tree, leaf)
    progress()
    if detail is None:
        expansion = pieces.by_depth(tree, depth, budget)
    elif isinstance(detail, Framing):
        is_opaque = leaf.prototype is None and leaf.scale >= 1 and tree.system.rank == 3
        view, opening = detail.view, progress
        if is_opaque and detail.skip_hidden:
            casting, opening = progress.split(2)
            view = replace(view, depths=_depth_buffer(ifs, hull, detail, casting))
        screen = pieces.ScreenDetail(
            detail.pixels, detail.unseen_angle, overhang, leaf.thickness > 0
        )
        expansion = pieces.by_camera(tree, view, screen, depth, budget, opening)
    else:
        expansion = pieces.by_size(tree, detail, depth, budget, progress)
    progress(1)
    found = instances(tree, expansion, prototype, sketches, leaf.scale, leaf.thickness)
    imprecise = isinstance(detail, Framing) and _is_imprecise(
        tree, expansion.leaves, detail.to_world
    )
    return Layout(found, expansion.reduced, imprecise)


def _placed(tree: Hierarchy, leaf: Leaf) -> tuple[Prototype | None, Floats]:
    """The leaf in the place of the whole attractor, and points (P, 3) around any overhang."""
    whole, scale, box = hull_corners(tree), leaf.scale, leaf.box
    if leaf.prototype is None or box is None:
        overhang = middle(whole) + scale * (whole - middle(whole))
        return None, overhang if scale > 1 else overhang[:0]
    target = middle(whole if leaf.fit else box)
    if leaf.fit:
        scale *= np.ptp(whole, axis=0).max() / (np.ptp(box, axis=0).max() or 1)
    matrix = scaling(scale, middle(box), target) @ leaf.prototype.matrix
    corners = np.array(list(product(*box.T)))
    return replace(leaf.prototype, matrix=matrix), target + scale * (corners - middle(box))


def _depth_buffer(ifs: IFS, hull: Hull, framing: Framing, progress: Progress) -> Floats:
    """The attractor's depths (rows, columns), at a low resolution and without its sketches."""
    view = framing.view
    step = max(framing.pixels, 1, (view.shape[0] * view.shape[1] / _SIGHT_RAYS) ** 0.5)
    coarse, caster = view.thinned(step), Caster(ifs, hull=hull, triangles=np.empty((0, 3, 3)))
    pixels = framing.pixels * view.pixel / coarse.pixel
    return ray_picture(caster, coarse, pixels, False, progress).depths


def _is_imprecise(tree: Hierarchy, leaves: pieces.Pieces, world: Floats) -> bool:
    """Whether over a quarter of the leaves are within a few roundings of their world position."""
    if not len(leaves):
        return False
    system = tree.system
    places = (system.origin + system.size * leaves.frames[:, :, 3]) @ world[:3, :3].T + world[:3, 3]
    sizes = system.size * stretch(world[:3, :3] @ leaves.frames[:, :, :3])
    sizes *= (tree.ratio or 1) ** leaves.nested
    return bool(np.mean(sizes < 5e-7 * np.abs(places).max(axis=1)) > 0.25)

"""A system's empties and Copy sketches as an `IFS`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.fractal import IFS, Colouring, Term, Warp
from ...core.fractal.colours import map_colour
from ...core.fractal.scatter import scatter
from ...core.fractal.system import automatic_weights
from ..blender import meshes, scenes
from ..blender.colours import from_working, to_working
from ..model import animated, roots
from .maps import all_maps, map_objects, read_term, transitions_of
from .palettes import read_palette
from .transforms import local_matrix


def read_ifs(
    root: bpy.types.Object, *, copies: bool = True, detail: int = 20_000, working: bool = False
) -> IFS:
    """The system in the root's frame, as it is on the current frame. It is 2D if Flat is on.

    With `copies`, the condensation set is `detail` points spread over the Copy sketches,
    followed by all their vertices. Its colours are in linear Rec. 709, for pictures and files, or
    else in the `working` space, for what Blender is to shade.
    """
    roots.check(root, "SYSTEM", writable=False)
    every, settings = all_maps(root), root.fractal_vapour.fractal
    with animated.up_to_date(root, every) as depsgraph:
        if any(obj.constraints for obj in every):
            scenes.world_to_root(root, depsgraph)
        local = {
            obj: local_matrix(obj.evaluated_get(depsgraph) if animated.moves(obj) else obj)
            for obj in every
        }
    objects = map_objects(root)
    if not objects:
        raise InputError(f"'{root.name}' has no maps that are on. Add a map, or use a preset.")
    size, palette = 2 if settings.flat else 3, read_palette(settings)
    smooth = palette is not None and settings.palette_smooth
    space = to_working if working else np.asarray
    maps = _maps(objects, local, size, palette, smooth, space)
    weights = _weights(objects, maps["matrices"])
    extras = _copies(root, size, detail, float(weights.sum())) if copies else {}
    if extras:
        maps["colouring"] = replace(maps["colouring"], base=space(extras.pop("base")))
    finals = [o for o in every if o.fractal_vapour.map.enabled and o.fractal_vapour.map.is_final]
    final = None
    for obj in reversed(finals):
        final = IFS(**_maps([obj], local, size, palette, smooth, space), final=final)
    graph = _graph(objects) if settings.recurrent else None
    return IFS(weights=weights, graph=graph, final=final, **maps, **extras)


def read_map(obj: bpy.types.Object, local: Floats, size: int) -> tuple[Floats, Warp | None]:
    """A map's (D, D + 1) affine part and its warp. Warps that are only linear are folded in."""
    settings = obj.fractal_vapour.map
    affine = np.c_[local[:size, :size], local[:size, 3]]
    if not np.isfinite(affine).all():
        raise InputError(f"The transform of '{obj.name}' is NaN or infinite. Reset it.")
    post = None
    if settings.use_post:
        post = np.c_[
            np.reshape(settings.post_linear, (3, 3))[:size, :size], settings.post_offset[:size]
        ]
    try:
        terms = [read_term(warp) for warp in settings.warps]
    except InputError as error:
        raise InputError(f"'{obj.name}': {error}") from None
    used = [term for term in terms if term.amount]
    if not any(term.stage == "SUM" for term in used) and any(t.stage == "SUM" for t in terms):
        used.append(Term("linear", 0))  # the sum is there, and comes to nothing
    return Warp(tuple(used or [Term("linear3d")]), post, settings.depth).folded(affine)


def _maps(
    objects: Sequence[bpy.types.Object],
    local: dict[Any, Floats],
    size: int,
    palette: Floats | None,
    smooth: bool,
    space: Callable[[Any], Floats],
) -> dict[str, Any]:
    """The arguments of `IFS` that have one entry for each map."""
    parts = [read_map(obj, local[obj], size) for obj in objects]
    affine = np.array([part[0] for part in parts])
    groups = [obj.fractal_vapour.map for obj in objects]
    tints = [
        space(colour_of(obj, index))
        if palette is None
        else [obj.fractal_vapour.map.palette_position]
        for index, obj in enumerate(objects)
    ]
    palette = None if palette is None else space(palette)
    speeds, opacities = np.array([(group.blend, group.opacity) for group in groups]).T
    return {
        "matrices": affine[:, :, :-1],
        "shifts": affine[:, :, -1],
        "names": [obj.name for obj in objects],
        "warps": [part[1] for part in parts],
        "colouring": Colouring(np.array(tints), speeds, opacities, palette, smooth=smooth),
    }


def colour_of(obj: bpy.types.Object, index: int) -> Floats:
    """A map's linear Rec. 709 colour (3,). One that was parented by hand has one by its place."""
    settings = obj.fractal_vapour.map
    return (
        from_working(settings.colour[:])
        if settings.is_property_set("colour")
        else map_colour(index)
    )


def _weights(objects: Sequence[bpy.types.Object], matrices: Floats) -> Floats:
    groups = [obj.fractal_vapour.map for obj in objects]
    by_size = automatic_weights(np.nan_to_num(matrices))
    return np.where([g.automatic for g in groups], by_size, [g.weight for g in groups])


def _graph(objects: Sequence[bpy.types.Object]) -> Floats:
    graph, places = np.ones((len(objects),) * 2), {obj: at for at, obj in enumerate(objects)}
    for row, obj in zip(graph, objects, strict=True):
        for target, edge in transitions_of(obj).items():
            if target in places:
                row[places[target]] = edge.weight
    return graph


def _copies(root: bpy.types.Object, size: int, detail: int, maps_weight: float) -> dict[str, Any]:
    """The arguments of `IFS` for the Copy sketches, and their `base` colours."""
    sketches = [s for s in root.fractal_vapour.sketches if s.role == "COPY" and s.weight > 0]
    if not sketches:
        return {}
    shapes = [meshes.read_shape(sketch.object, root) for sketch in sketches]
    weights = np.array([sketch.weight for sketch in sketches])
    points, owners = scatter(shapes, [s.fill == "SOLID" for s in sketches], weights, detail)
    return {
        "condensation": np.concatenate([points, *(shape.vertices for shape in shapes)])[:, :size],
        "condensation_share": weights.sum() / (weights.sum() + maps_weight),
        "condensation_drawn": detail,
        "base": from_working([s.colour[:] for s in sketches])
        .astype(np.float32)
        .take(owners, axis=0),
    }

"""Any model as a solid to print."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.errors import InputError, notify
from ...core.export import figures
from ...core.export.solid import Solid, grain, solidify
from ...core.export.stl import stl_bytes
from ...core.shapes import Shape
from ...core.terrain import sample_terrain
from ..blender import meshes, openvdb, scenes
from ..blender.steps import Steps, part
from ..fractal import read_ifs
from ..geometry import realise
from ..geometry.reading import read_system
from ..model import outputs, roots
from ..model.arguments import number, one_of, whole_number
from ..model.jobs import compute, long_job
from ..terrain import read_terrain
from ..vapour import reading
from . import estimates, saving, shot

SOURCES = ("AUTOMATIC", "FRACTAL", "VAPOUR")
_PIECE = 2.0  # walls across the smallest piece, where the depth is not given


@long_job
def build_solid(
    root: bpy.types.Object, size: float = 100, wall: float = 1.0, **options: Any
) -> Steps[bpy.types.Object]:
    """Make one watertight mesh from a model, and return its object, whose unit is a millimetre.

    Its longest side is `size`, and no part or joint is thinner than `wall`. Options: `crumb` (drop
    loose pieces below this share of the largest), `depth` (of a fractal), `level` (the density at
    which vapour is solid), `base` (millimetres under a terrain), `source` ("FRACTAL", "VAPOUR").
    The counts of pieces and of dropped crumbs are left in `root.fractal_vapour.solid`.
    """
    roots.check(root)
    solid = yield from _solid_steps(root, size, wall, **options)
    settings, output = root.fractal_vapour.solid, _result(root, size)
    meshes.write_mesh(output.data, solid.shape.vertices, solid.shape.triangles)
    output.data.shade_flat()
    settings.result, settings.volume = output, solid.volume / 1000
    settings.pieces, settings.crumbs = solid.pieces, solid.crumbs
    return output


@long_job
def export_solid(
    root: bpy.types.Object, path: Any, size: float = 100, wall: float = 1.0, **options: Any
) -> Steps[list[Path]]:
    """Write what `build_solid` makes as an .stl in millimetres, and return that path in a list."""
    roots.check(root, writable=False)
    target = saving.target(path, [".stl"])
    saving.check_room(target, estimates.of_solid(*_lengths(size, wall)))
    solid = yield from _solid_steps(root, size, wall, **options)
    with saving.batch() as batch:
        batch.scratch(target).write_bytes(stl_bytes(solid.shape))
    return batch.paths


def stored_options(root: bpy.types.Object) -> dict[str, Any]:
    """The values in the model's panel, as arguments of `build_solid`."""
    settings = root.fractal_vapour.solid
    return {name: getattr(settings, name) for name in ("size", "wall", "base", "level", "crumb")}


def is_vapour(root: bpy.types.Object) -> bool:
    """Whether the model prints its volume, unless told otherwise."""
    return root.fractal_vapour.kind == "SYSTEM" and (
        reading.has_morphs(root) or outputs.every(root).keys() == {reading.VOLUME}
    )


def _lengths(size: Any, wall: Any) -> tuple[float, float]:
    return number(size, "The size", 0.01, 1e5), number(wall, "The wall", 1e-3, 1e5)


def _solid_steps(
    root: bpy.types.Object,
    size: float,
    wall: float,
    *,
    crumb: float = 0.1,
    depth: int | None = None,
    level: float = 0.25,
    base: float = 3.0,
    source: str = "AUTOMATIC",
) -> Steps[Solid]:
    (size, wall), kind = _lengths(size, wall), root.fractal_vapour.kind
    crumb, level = number(crumb, "The crumb share", 0, 1), number(level, "The level", 1e-6, 1)
    base, source = number(base, "The base", 0, 1e5), one_of(source, "source", SOURCES)
    depth = None if depth is None else whole_number(depth, "The depth", 0, 1000)
    voxel, scale = grain(np.ones(3), size, wall)[0], shot.scale_of(root)
    if kind == "TERRAIN":
        work = _terrain_steps(root, int(size / voxel), max(base, wall) / size)
    elif kind == "SYSTEM" and (source == "VAPOUR" or (source == "AUTOMATIC" and is_vapour(root))):
        work = _vapour_steps(root, level)
    elif kind == "LSYSTEM" or (depth is None and outputs.find(root, "GEOMETRY")):
        work = _geometry_steps(root)
    else:
        work = _attractor_steps(root, _PIECE * wall / size, depth)
    shape = yield from part(work, 0, 0.2)
    shape = replace(shape, vertices=shape.vertices * scale)
    solid = yield from part(compute(solidify, shape, size, wall, crumb), 0.2, 1)
    if solid.crumbs:
        notify(f"Dropped {solid.crumbs:,} loose crumb{'s' * (solid.crumbs > 1)} from the solid.")
    if solid.pieces > 1:
        notify(f"The solid has {solid.pieces:,} separate pieces. A thicker wall may join them.")
    return solid


def _terrain_steps(root: bpy.types.Object, count: int, base: float) -> Steps[Shape]:
    """The terrain on a slab whose thickness is the share `base` of the whole."""
    if base >= 0.5:
        raise InputError("The base is half the size or more. Make it thinner.")
    terrain, scale = read_terrain(root), shot.scale_of(root)
    grid = yield from compute(sample_terrain, terrain, count)
    x, y = (np.linspace(low, high, count) for low, high in np.reshape(terrain.area, (2, 2)))
    surface = np.dstack([*np.meshgrid(x, y), grid.height])
    extent = np.ptp(surface, axis=(0, 1)) * scale
    return figures.on_base(surface, base * max(*extent[:2], extent[2] / (1 - base)) / scale[2])


def _vapour_steps(root: bpy.types.Object, level: float) -> Steps[Shape]:
    with shot.scratch_folder() as folder:
        path = (yield from shot.shot_steps(root, None, folder)).frames[0].path
        density = openvdb.binding().read(str(path), "density")
        peak, (points, quads) = density.evalMinMax()[1], density.convertToQuads(level)
    if not len(quads):
        raise InputError(
            f"The densest vapour of '{root.name}' is {peak:.2g}, and the level is {level:.2g}. "
            "Lower the level."
        )
    triangles = np.reshape(quads, (-1, 4))[:, [2, 1, 0, 3, 2, 0]].reshape(-1, 3).astype(np.int32)
    return Shape(np.reshape(points, (-1, 3)), triangles)


def _geometry_steps(root: bpy.types.Object) -> Steps[Shape]:
    """What the geometry output shows, after bringing it up to date."""
    output = outputs.find(root, "GEOMETRY")
    if output is None or (root.is_editable and not outputs.is_baked(output)):
        output = yield from outputs.build_steps(root, "GEOMETRY")
    if (faces := root.fractal_vapour.geometry.faces) > figures.MAX_TRIANGLES:
        raise InputError(
            f"'{output.name}' has about {faces:,.0f} faces, far more than a print can show. "
            "Lower its detail first."
        )
    mesh, matrix = realise.real_mesh(root, output)
    try:
        to_root = scenes.world_to_root(root, scenes.depsgraph_of(root)) @ np.array(matrix)
        return meshes.shape_of_mesh(mesh).moved(to_root)
    finally:
        bpy.data.meshes.remove(mesh)


def _attractor_steps(root: bpy.types.Object, share: float, depth: int | None) -> Steps[Shape]:
    ifs, copies = read_system(root)
    if ifs.is_affine and ifs.final is None:
        try:
            sketches = [source.shape for source in copies.values()]
            return (yield from compute(figures.attractor_shape, ifs, sketches, share, depth))
        except InputError:
            pass  # With no hull, there are still its points.
    if depth is not None:
        notify(f"'{root.name}' has no hull, so its solid is made from points and has no depth.")
    return (yield from compute(figures.point_cloud, read_ifs(root)))


def _result(root: bpy.types.Object, size: float) -> bpy.types.Object:
    """The root's own solid, or a new one. It has no parent, so that its size is its own, and
    stands aside, since it is far larger than the model."""
    output = root.fractal_vapour.solid.result
    if output is not None and output.users_collection and output.is_editable:
        shared = any(
            o != root and o.fractal_vapour.solid.result == output for o in bpy.data.objects
        )
        if not shared and output.data.users == 1 and output.mode == "OBJECT":
            return output
    output = bpy.data.objects.new(f"{root.name} Solid", bpy.data.meshes.new(f"{root.name} Solid"))
    output.location = (0, size, 0)
    for collection in root.users_collection:
        collection.objects.link(output)
    return output

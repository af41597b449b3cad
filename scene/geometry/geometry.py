"""The geometry output: the attractor as instances."""

from dataclasses import replace
from itertools import product
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.arrays import Floats
from ...core.digest import digest
from ...core.errors import InputError, notify
from ...core.fractal import IFS
from ...core.geometry import pieces
from ...core.geometry.hierarchy import Hierarchy, simple_hull, stretch
from ...core.geometry.instances import (
    Instances,
    Prototype,
    hull_corners,
    instances,
    middle,
    scaling,
)
from ...core.geometry.pictures import picture_steps
from ...core.geometry.rays import Caster
from ...core.hull import Hull
from ...core.steps import Steps, finish, part
from ..blender import nodes
from ..blender.instancing import objects_of, set_on_instances, write_instances
from ..blender.surfaces import finish_material
from ..hull.build import write_shells
from ..model import outputs
from ..model.arguments import with_settings
from ..model.jobs import long_job
from .reading import Source, copy_objects, read_source, read_system, read_view, world_matrix
from .settings import RESULTS, can_be_leaf

KIND = "GEOMETRY"
_PREVIEW_BUDGET = 30_000
_BLOCK_FACES = 3_000_000  # in all blocks together, which are real meshes
_SIGHT_RAYS = 150_000
_MARGIN = 2  # pixels that the render's filter reaches beyond the picture


@long_job
def build_geometry(root: bpy.types.Object, **settings: Any) -> Steps[bpy.types.Object]:
    """Show the attractor as instances with the attributes `level`, `map` and `colour`, and return
    their one object. It replaces the points and the Copy sketches in renders.

    Keywords are first stored in `root.fractal_vapour.geometry`. Giving just one of `size`, `depth`
    and `pixels` also chooses that way to stop.
    """
    ways = {"size": "SIZE", "depth": "DEPTH", "pixels": "CAMERA"}
    if len(named := ways.keys() & settings.keys()) == 1:
        settings.setdefault("stop", ways[named.pop()])
    return with_settings(root, "geometry", settings, outputs.build_steps(root, KIND))


def _read_leaf(root: bpy.types.Object) -> Source | None:
    leaf = root.fractal_vapour.geometry.leaf
    output = outputs.find(root, KIND)
    if output is not None and output in (leaf, *copy_objects(root)):
        raise InputError(f"'{output.name}' cannot be made of itself. Pick another object.")
    if leaf is not None and not (leaf.users_collection and can_be_leaf(leaf)):
        raise InputError(
            f"The leaf '{leaf.name}' was deleted or has no geometry. Pick another, or clear it."
        )
    return leaf and read_source(leaf, root)


def _signature(root: bpy.types.Object) -> str:
    settings = root.fractal_vapour.geometry
    view = (read_view(root), world_matrix(root, root)) if settings.stop == "CAMERA" else None
    names = [obj and obj.name_full for obj in copy_objects(root)]
    shaping = outputs.values(settings, skip=RESULTS)
    return digest(_read_leaf(root), read_system(root), names, view, shaping)


def _steps(root: bpy.types.Object, quick: bool = False) -> Steps[bpy.types.Object]:
    settings, source = root.fractal_vapour.geometry, _read_leaf(root)
    ifs, copies = read_system(root)
    hull = simple_hull(ifs, quick)
    tree = Hierarchy.of(hull)
    yield 0.05
    leaf, outline = _place_leaf(tree, source, settings)
    sketches = [Prototype(1 + k, s.matrix, len(s.shape.triangles)) for k, s in copies.items()]
    shapes = [each.shape for each in (source, *copies.values()) if each]
    heaviest = max([24, *(max(len(s.triangles), len(s.vertices)) for s in shapes)])
    most = min(settings.budget, _PREVIEW_BUDGET) if quick else settings.budget
    budget = pieces.Budget(most, _BLOCK_FACES // heaviest, len(sketches))
    if settings.stop == "DEPTH":
        expansion = pieces.by_depth(tree, settings.depth, budget)
    elif settings.stop == "SIZE":
        work = pieces.by_size(tree, settings.size, settings.max_depth, budget)
        expansion = yield from part(work, 0.05, 0.8)
    else:
        solid = not quick and source is None and settings.leaf_scale >= 1 and tree.system.rank == 3
        work = _by_camera(root, ifs, hull, tree, budget, outline, solid and settings.skip_hidden)
        expansion = yield from part(work, 0.05, 0.8)
    yield 0.8
    found = instances(tree, expansion, leaf, sketches, settings.leaf_scale, settings.thickness)
    yield 0.9
    output = _show(root, found)
    settings.is_preview = bool(expansion.reduced and most < settings.budget)
    return output


def _place_leaf(
    tree: Hierarchy, source: Source | None, settings: Any
) -> tuple[Prototype | None, Floats]:
    """The leaf in the place of the whole attractor, and points (P, 3) around any overhang."""
    whole, scale = hull_corners(tree), settings.leaf_scale
    if source is None:
        overhang = middle(whole) + scale * (whole - middle(whole))
        return None, overhang if scale > 1 else overhang[:0]
    points = source.shape.vertices
    target = middle(whole if settings.fit_leaf else points)
    if settings.fit_leaf:
        scale *= np.ptp(whole, axis=0).max() / (np.ptp(points, axis=0).max() or 1)
    box = np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))
    matrix = scaling(scale, middle(points), target) @ source.matrix
    return Prototype(0, matrix, len(source.shape.triangles)), target + scale * (
        box - middle(points)
    )


def _by_camera(
    root: bpy.types.Object,
    ifs: IFS,
    hull: Hull,
    tree: Hierarchy,
    budget: pieces.Budget,
    outline: Floats,
    skip_hidden: bool,
) -> Steps[pieces.Expansion]:
    settings, view = root.fractal_vapour.geometry, read_view(root, _MARGIN)
    if skip_hidden:
        step = max(settings.pixels, 1, (view.shape[0] * view.shape[1] / _SIGHT_RAYS) ** 0.5)
        sight, caster = view.thinned(step), Caster(ifs, hull=hull, triangles=np.empty((0, 3, 3)))
        work = picture_steps(caster, sight, settings.pixels * view.pixel / sight.pixel, False)
        view = replace(view, depths=(yield from part(work, 0, 0.7)).depths)
    detail = pieces.ScreenDetail(
        settings.pixels, settings.unseen_angle, outline, settings.thickness > 0
    )
    expansion = yield from part(
        pieces.by_camera(tree, view, detail, settings.max_depth, budget), 0.7, 1
    )
    _check_precision(root, tree, expansion.leaves)
    return expansion


def _check_precision(root: bpy.types.Object, tree: Hierarchy, leaves: pieces.Pieces) -> None:
    """Blender places everything in single precision, so small pieces must be near the origin."""
    if not len(leaves):
        return
    world, system = world_matrix(root, root), tree.system
    places = (system.origin + system.size * leaves.frames[:, :, 3]) @ world[:3, :3].T + world[:3, 3]
    sizes = system.size * stretch(world[:3, :3] @ leaves.frames[:, :, :3])
    sizes *= (tree.ratio or 1) ** leaves.nested
    if np.mean(sizes < 5e-7 * np.abs(places).max(axis=1)) > 0.25:
        notify(
            "The pieces in view are too small for Blender to place this far from the world's "
            f"origin. Move '{root.name}' so that the camera zooms toward the origin."
        )


def _show(root: bpy.types.Object, found: Instances) -> bpy.types.Object:
    settings = root.fractal_vapour.geometry
    if not (np.abs(found.matrices) < 1e38).all():
        raise InputError(f"'{root.name}' is too large for Blender. Move its maps closer together.")
    is_new = outputs.find(root, KIND) is None
    output = outputs.ensure(root, KIND)
    if is_new:
        output.data.materials.append(
            _material(output.name, found.colours[:: 1 + len(found.maps) // 99])
        )
    # The geometry takes the place of the preview, and holds each sketch where it stands too.
    replaced = {*copy_objects(root), outputs.find(root, "POINTS") if is_new else None}
    for obj in replaced.difference(objects_of(output) or ()):
        if obj is not None and obj.is_editable:
            obj.hide_render = True
    matrices = found.matrices
    if (rebase := _rebase(root, output)) is not None:
        matrices = np.where((found.owners < 0)[:, None, None], rebase @ matrices, matrices)
    mesh, objects = output.data, [settings.leaf, *copy_objects(root)]
    parts = write_shells(mesh, found.shells, matrices[:, :3, 3])
    write_instances(output, parts, matrices, found.shapes, found.owners, objects)
    set_on_instances(mesh, "level", "INT", found.levels)
    set_on_instances(mesh, "map", "INT", found.maps)
    set_on_instances(mesh, "colour", "FLOAT_COLOR", np.c_[found.colours, np.ones(len(matrices))])
    settings.stored, settings.pieces, settings.faces = len(matrices), found.pieces, found.faces
    settings.deepest = int(found.levels.max(initial=0))
    return output


def _rebase(root: bpy.types.Object, output: bpy.types.Object) -> Floats | None:
    """In camera mode, put the output's own origin at the world's, so that its coordinates are no
    coarser than the world's. Gives the matrix from the root's frame to the output's."""
    still = not (root.animation_data or root.parent or root.constraints)
    unmoved = output.matrix_basis == Matrix() and not (output.animation_data or output.constraints)
    if not (root.fractal_vapour.geometry.stop == "CAMERA" and still and unmoved):
        if output.matrix_parent_inverse != Matrix():
            output.matrix_parent_inverse = Matrix()
        return None
    world = world_matrix(root, root)
    output.matrix_parent_inverse = Matrix.Translation(np.linalg.inv(world)[:3, 3])
    return np.linalg.inv(world_matrix(output, root)) @ world


def _material(name: str, colours: Floats) -> bpy.types.Material:
    """The `colour` attribute, which lies on the instances or, once they are real, on the mesh."""
    material, graph = nodes.new_material(name)
    sources = [
        graph.add("ShaderNodeAttribute", attribute_name="colour", attribute_type=kind)
        for kind in ("INSTANCER", "GEOMETRY")
    ]
    inputs = {"Base Color": graph.vector("MAXIMUM", *sources), "Roughness": 0.6}
    finish_material(graph, inputs)
    if len(colours):
        material.diffuse_color = (*colours.mean(axis=0), 1)
    return material


BUILDER = outputs.Builder(_steps, _signature, lambda root: finish(_steps(root, quick=True)))

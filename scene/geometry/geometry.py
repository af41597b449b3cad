"""The geometry output: the attractor as instances."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.arrays import Floats
from ...core.digest import digest
from ...core.errors import InputError, notify
from ...core.geometry import pieces
from ...core.geometry.instances import Instances, Prototype
from ...core.geometry.layout import Framing, Leaf, lay_out
from ..blender import nodes
from ..blender.instancing import objects_of, set_on_instances, write_instances
from ..blender.steps import Steps, finish
from ..blender.surfaces import finish_material
from ..hull.build import write_shells
from ..model import outputs
from ..model.arguments import with_settings
from ..model.jobs import compute, long_job
from .reading import Source, copy_objects, read_source, read_system, read_view, world_matrix
from .settings import RESULTS, can_be_leaf

KIND = "GEOMETRY"
_PREVIEW_BUDGET = 30_000
_BLOCK_FACES = 3_000_000  # in all blocks together, which are real meshes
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
    prototype = box = None
    if source is not None:
        prototype = Prototype(0, source.matrix, len(source.shape.triangles))
        box = np.array([source.shape.vertices.min(axis=0), source.shape.vertices.max(axis=0)])
    leaf = Leaf(prototype, box, settings.fit_leaf, settings.leaf_scale, settings.thickness)
    sketches = [Prototype(1 + k, s.matrix, len(s.shape.triangles)) for k, s in copies.items()]
    shapes = [each.shape for each in (source, *copies.values()) if each]
    heaviest = max([24, *(max(len(s.triangles), len(s.vertices)) for s in shapes)])
    most = min(settings.budget, _PREVIEW_BUDGET) if quick else settings.budget
    budget = pieces.Budget(most, _BLOCK_FACES // heaviest, len(sketches))
    detail = settings.size if settings.stop == "SIZE" else None
    if settings.stop == "CAMERA":
        place = read_view(root, _MARGIN), world_matrix(root, root)
        skips = settings.skip_hidden and not quick
        detail = Framing(*place, settings.pixels, settings.unseen_angle, skips)
    depth = settings.depth if detail is None else settings.max_depth
    layout = yield from compute(lay_out, ifs, leaf, sketches, detail, depth, budget, quick)
    if layout.imprecise:
        notify(
            "The pieces in view are too small for Blender to place this far from the world's "
            f"origin. Move '{root.name}' so that the camera zooms toward the origin."
        )
    output, settings = _show(root, layout.instances), root.fractal_vapour.geometry
    settings.is_preview = layout.reduced and most < settings.budget
    return output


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

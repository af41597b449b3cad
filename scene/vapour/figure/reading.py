"""A figure's parts as one shape or surface in the root's frame.

Every reading is of one dependency graph: the one given, or else the up-to-date one of the root's
scene, with hidden parts revealed in it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.shapes import Shape
from ...blender import meshes, scenes, strands
from ..companions import is_companion
from . import parts, surfaces
from .surfaces import Surface, SurfaceReader

Object: TypeAlias = bpy.types.Object


@contextmanager
def shown(
    root: Object, objects: Sequence[Object], depsgraph: bpy.types.Depsgraph | None = None
) -> Iterator[bpy.types.Depsgraph]:
    """The given dependency graph, or else one in which the root and the objects are evaluated."""
    if depsgraph is not None:
        yield depsgraph
    else:
        with meshes.revealed(root, [root, *objects]):
            yield scenes.depsgraph_of(root)


class Reader(SurfaceReader):
    """Reads the parts of figures, on any number of frames."""

    def pieces(
        self, objects: Sequence[Object], root: Object, depsgraph: bpy.types.Depsgraph
    ) -> list[list[tuple[Surface, Floats]]]:
        """For each object, the surfaces that it renders, with matrices in the root's frame."""
        members = {member for obj in objects for member in meshes.instanced(obj)}
        collections = (obj.instance_collection for obj in objects if any(meshes.instanced(obj)))
        rendered = {member for each in collections for member in parts.rendered_in(each)}
        unseen = members - rendered - set(objects) if rendered else set()

        def read(source: Object) -> Surface:
            if source.original in unseen:
                return self.of_strands([], source)
            own = self.of_object(source)
            if not len(source.particle_systems) or source.type != "MESH":
                return own
            found = [
                self.of_strands([each], source) for each in strands.of_particles(source, depsgraph)
            ]
            return (
                surfaces.joined([own] * source.show_instancer_for_render + found) if found else own
            )

        found = meshes.visit(objects, root, depsgraph, read)
        for obj, own in zip(objects, found, strict=True):
            instances = obj.instance_type in ("VERTS", "FACES") or len(obj.particle_systems)
            if instances and len(own) > 1 and not obj.show_instancer_for_render:
                loose = strands.of_particles(evaluated := obj.evaluated_get(depsgraph), depsgraph)
                own[-1] = self.of_strands(loose, evaluated), own[-1][1]
        return [[piece for piece in own if len(piece[0].shape.vertices)] for own in found]

    def shapes(
        self, objects: Sequence[Object], root: Object, depsgraph: bpy.types.Depsgraph
    ) -> list[Shape]:
        """Each object's shape in the root's frame."""
        return [
            meshes.joined([(surface.shape, matrix) for surface, matrix in own])
            for own in self.pieces(objects, root, depsgraph)
        ]


def _objects_of(sketch: Any) -> list[Object]:
    objects = parts.parts_of(sketch)
    if not objects:
        raise meshes.missing(sketch.object, sketch.id_data)
    return objects


def read_shape(sketch: Any, depsgraph: bpy.types.Depsgraph | None = None) -> Shape:
    """A sketch's shape in its root's frame."""
    root, objects = sketch.id_data, _objects_of(sketch)
    # A look's companion always has faces, and its copy of a wire figure must stay.
    followed = parts.main_sketch(root) if is_companion(objects[0]) else None
    with shown(root, objects, depsgraph) as graph:
        scenes.world_to_root(root, graph)  # It tells of a scale of zero.
        found = Reader(loose=followed is not None).pieces(objects, root, graph)
    shape = meshes.joined([(surface.shape, matrix) for own in found for surface, matrix in own])
    if followed is not None and (tidy := shape.faces_only()) is not shape:
        original = read_shape(followed, depsgraph)
        shape = tidy if len(original.triangles) and not len(original.edges) else shape
    return meshes.checked(shape, parts.title_of(objects))


def read_surface(
    sketch: Any,
    depsgraph: bpy.types.Depsgraph | None = None,
    *,
    groups: Sequence[str] = (),
    colours: bool = False,
    rest: Floats | None = None,
) -> Surface:
    """`read_shape`, with the weights of vertex `groups`, which some part must have, and perhaps
    `colours`. With the parts' `rest` matrices (P, 4, 4), it has rest positions under those.
    Each single point is an edge of no length.
    """
    root, objects = sketch.id_data, _objects_of(sketch)
    reader = Reader(groups, rest is not None, colours)
    with shown(root, objects, depsgraph) as graph:
        found = reader.pieces(objects, root, graph)
    placed = []
    for index, (obj, own) in enumerate(zip(objects, found, strict=True)):
        for surface, matrix in own:
            if rest is not None and surface.rest is not None:
                known = len(own) == 1 and obj.type == "MESH" and obj.add_rest_position_attribute
                marks = Shape(surface.rest).moved(rest[index]).vertices
                surface = replace(surface, rest=marks if known else np.full_like(marks, np.nan))
            if not len(surface.shape.triangles) and not len(surface.shape.edges):
                points = np.arange(len(surface.shape.vertices), dtype=np.int32)
                surface = replace(
                    surface, shape=replace(surface.shape, edges=np.c_[points, points])
                )
            placed.append(surface.moved(matrix))
    whole = surfaces.joined(placed)
    names = parts.vertex_groups(sketch)
    for column, name in enumerate(groups):
        if name not in names and (whole.weights is None or not whole.weights[:, column].any()):
            title = parts.title_of(objects)
            raise InputError(f"'{title}' has no vertex group '{name}'. Add it, or choose another.")
    return whole

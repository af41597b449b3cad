"""The geometry as one ordinary mesh."""

import bpy

from ...core.errors import InputError
from ..blender import meshes, nodes, scenes
from ..blender.instancing import realised
from ..model import outputs, roots
from ..model.arguments import whole_number
from .geometry import KIND

MAX_FACES = 10_000_000


def realise_geometry(root: bpy.types.Object, max_faces: int = MAX_FACES) -> bpy.types.Object:
    """Copy the geometry of a system or an L-system, as it is on this frame, into a new mesh object.

    A system's `level`, `map` and `colour` become attributes of its vertices. More than about
    `max_faces` faces are refused.
    """
    roots.check(root, "SYSTEM", "LSYSTEM")
    max_faces = whole_number(max_faces, "The face limit", 1, 2**31 - 1)
    with scenes.all_or_nothing():
        output = outputs.find(root, KIND)
        if output is None or not outputs.is_baked(output):
            output = outputs.build(root, KIND)
        settings = root.fractal_vapour.geometry
        if (faces := max(settings.faces, settings.pieces)) > max_faces:
            raise InputError(
                f"'{output.name}' would have about {faces:,.0f} faces, past the limit of "
                f"{max_faces:,}. Lower its detail first."
            )
        mesh, matrix = real_mesh(root, output)
        mesh.name = f"{root.name} Mesh"
        result = bpy.data.objects.new(mesh.name, mesh)
        result.matrix_world = matrix
        for collection in root.users_collection:
            collection.objects.link(result)
    return result


def real_mesh(root: bpy.types.Object, output: bpy.types.Object) -> tuple[bpy.types.Mesh, object]:
    """A new mesh of all that the output shows, and its world matrix."""
    graph = nodes.new_group("Realise")
    graph.result(realised(graph, graph.parameter("Geometry", "Geometry")))
    double = output.copy()
    try:
        double.fractal_vapour.kind = "NONE"
        double.modifiers.new("Realise", "NODES").node_group = graph.tree
        scenes.scene_of(root).collection.objects.link(double)
        with meshes.revealed(root, [double]):
            evaluated = double.evaluated_get(scenes.depsgraph_of(root))
            return bpy.data.meshes.new_from_object(evaluated), evaluated.matrix_world.copy()
    finally:
        bpy.data.batch_remove([double, graph.tree])

"""An L-system as instanced tubes and leaves. The mesh holds each distinct shape once."""

from dataclasses import dataclass

import bpy
import numpy as np

from ...core.arrays import Floats, Ints
from ...core.lsystem import instance_lsystem, tubes
from ...core.lsystem.drawing import Strokes
from ..blender import meshes
from ..blender.instancing import write_instances
from ..blender.steps import Steps
from ..model import outputs
from . import model, palette


@dataclass(frozen=True, eq=False)
class _Copies:
    """P parts with the same faces: `vertices` (P, V, 3), each one's `colour` and `shape` (P,),
    and `faces` as pairs of an array (F, K) and whether those faces are flat."""

    vertices: Floats
    colour: Ints
    shape: Ints
    faces: tuple[tuple[Ints, bool], ...]


def _parts(strokes: Strokes, fitted: model.Fitted) -> list[_Copies]:
    radii = fitted.thickness / 2 * fitted.radii(strokes.girth)
    vertices = tubes.tube_vertices(fitted.scale * strokes.ends, radii)
    parts = [_Copies(vertices, strokes.colour, strokes.group, tubes.FACES)]
    for corners, leaves in strokes.leaves:
        polygon = np.arange(corners.shape[1])[None]
        parts.append(
            _Copies(fitted.scale * corners, leaves.colour, leaves.group, ((polygon, True),))
        )
    return parts


def _write(output: bpy.types.Object, parts: list[_Copies], shape: Ints, matrices: Floats) -> float:
    """Store the shapes and their instances. Gives how many faces they show."""
    mesh = output.data
    corners, sizes, colours, flats, first = [], [], [], [], 0
    for part in parts:
        count, each = part.vertices.shape[:2]
        for faces, flat in part.faces:
            corners.append((first + each * np.arange(count)[:, None] + faces.ravel()).ravel())
            sizes.append(np.full(count * len(faces), faces.shape[1]))
            flats.append(np.full(count * len(faces), flat))
            colours.append(np.repeat(part.colour, len(faces)))
        first += count * each
    size = np.concatenate(sizes)
    points = np.vstack([*(part.vertices.reshape(-1, 3) for part in parts), matrices[:, :3, 3]])
    meshes.write_mesh(mesh, points)
    mesh.loops.add(int(size.sum()))
    mesh.polygons.add(len(size))
    mesh.attributes[".corner_vert"].data.foreach_set(
        "value", np.concatenate(corners, dtype=np.int32)
    )
    mesh.polygons.foreach_set("loop_start", (np.cumsum(size) - size).astype(np.int32))
    mesh.update(calc_edges=True)
    meshes.set_attribute(mesh, "material_index", "INT", np.concatenate(colours), "FACE")
    meshes.set_attribute(mesh, "sharp_face", "BOOLEAN", np.concatenate(flats), "FACE")
    owners = [np.repeat(part.shape, part.vertices.shape[1]) for part in parts]
    shape_of_faces = np.concatenate(
        [np.repeat(part.shape, sum(len(faces) for faces, _ in part.faces)) for part in parts]
    )
    write_instances(output, np.concatenate(owners), matrices, shape, np.full(len(shape), -1))
    return float(np.bincount(shape_of_faces)[shape].sum())


def steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build the geometry."""
    fitted, settings = model.read(root), root.fractal_vapour.lsystem
    yield 0.3
    instanced = instance_lsystem(fitted.drawing, settings.stroke_limit)
    parts = _parts(instanced.strokes, fitted)
    matrices = instanced.matrices.copy()
    matrices[:, :3, 3] = fitted.place(matrices[:, :3, 3])
    yield 0.6
    output = outputs.ensure(root, "GEOMETRY")
    palette.fill_slots(output.data, settings.turtle, max(p.colour.max(initial=0) for p in parts))
    root.fractal_vapour.geometry.faces = _write(output, parts, instanced.shape, matrices)
    settings.strokes_drawn = min(fitted.drawing.count, 1e38)
    settings.strokes_shown = instanced.shown
    return output

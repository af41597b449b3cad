"""The hull output."""

from typing import Any

import bpy
import numpy as np

from ...core.digest import digest
from ...core.fractal import IFS
from ...core.hull import Hull, Sphere, bound, bounding_sphere, fit_hull, refine
from ...core.hull.bounds import tightened, unit_form
from ...core.hull.fit import fitted
from ...core.hull.mesh import ConvexMesh, convex_mesh
from ...core.hull.search import SupportSearch
from ...core.hull.system import prepare
from ..blender import meshes, nodes
from ..blender.steps import Steps, finish
from ..blender.surfaces import finish_material
from ..fractal import read_ifs
from ..model import outputs
from ..model.arguments import with_settings
from ..model.jobs import long_job
from .settings import SPHERES

KIND = "HULL"


@long_job
def build_hull(root: bpy.types.Object, **settings: Any) -> Steps[bpy.types.Object]:
    """Make a closed convex mesh that is certain to hold the attractor, and return its object.

    Keywords are first stored in `root.fractal_vapour.hull`: shape, faces, max_faces, refine,
    tolerance and parts. Giving `faces` and no shape also chooses "EVEN".
    """
    if "faces" in settings:
        settings.setdefault("shape", "EVEN")
    return with_settings(root, "hull", settings, outputs.build_steps(root, KIND))


def _signature(root: bpy.types.Object) -> str:
    ifs = read_ifs(root, detail=1)
    shaping = ifs.matrices, ifs.shifts, ifs.weights > 0, ifs.graph, ifs.condensation, ifs.is_affine
    return digest(shaping, outputs.values(root.fractal_vapour.hull, skip=("gap", "volume")))


def _steps(root: bpy.types.Object, quick: bool = False) -> Steps[bpy.types.Object]:
    settings = root.fractal_vapour.hull
    ifs = read_ifs(root, detail=1)
    found = _bound(ifs, settings, quick)
    yield 0.8
    shells: dict[int, Hull | Sphere] = {-1: found}
    if isinstance(found, Hull) and found.parts and settings.parts:
        shells = {index: part for index, part in enumerate(found.parts) if part}
    shapes = {index: shell.mesh() for index, shell in shells.items()}
    if -1 not in shapes and ifs.condensation is not None:  # the sketches belong to no map's part
        shapes[-1] = convex_mesh(ifs.condensation)
    output = show_hulls(root, shapes)
    gap = found.gap if isinstance(found, Hull) else None
    settings.gap, settings.volume = -1 if gap is None else gap, min(found.volume, 1e38)
    return output


def show_hulls(root: bpy.types.Object, shapes: dict[int, ConvexMesh]) -> bpy.types.Object:
    """Put `shapes` in the root's hull output, each with its key as the attribute `map`."""
    is_new = outputs.find(root, KIND) is None
    output = outputs.ensure(root, KIND)
    owners = write_shells(output.data, list(shapes.values()))
    meshes.set_attribute(output.data, "map", "INT", np.array(list(shapes))[owners])
    if is_new:
        output.display_type, output.hide_render = "WIRE", True
        output.data.materials.append(_material(output.name))
    return output


def _bound(ifs: IFS, settings: Any, quick: bool) -> Hull | Sphere:
    """The bound that the settings ask for. A `quick` one is as certain, but may have more gap."""
    tolerance = settings.tolerance
    if settings.shape in SPHERES:
        return bounding_sphere(ifs, settings.shape)
    if settings.shape == "AUTOMATIC":
        if quick:
            return fitted(SupportSearch(prepare(ifs), quick), tolerance, settings.max_faces)
        return fit_hull(ifs, tolerance, settings.max_faces)
    hull = bound(ifs, settings.faces if settings.shape == "EVEN" else settings.shape)
    if settings.refine and quick:
        return tightened(SupportSearch(unit_form(hull)[0], quick), hull.normals, tolerance, hull)
    return refine(ifs, hull, tolerance) if settings.refine else hull


def write_shells(mesh: bpy.types.Mesh, shells: list[ConvexMesh], loose: Any = ()) -> np.ndarray:
    """Replace a mesh's geometry by flat-shaded `shells` and then the `loose` vertices (N, 3).

    Gives the index of the shell of each vertex that has one.
    """
    counts = [len(shell.vertices) for shell in shells]
    placed = list(zip(shells, np.cumsum([0, *counts]).tolist(), strict=False))
    meshes.write_mesh(
        mesh,
        np.concatenate([*(shell.vertices for shell in shells), np.reshape(loose, (-1, 3))]),
        [[start + corner for corner in face] for shell, start in placed for face in shell.faces],
        [[start + end for end in edge] for shell, start in placed for edge in shell.edges],
    )
    mesh.shade_flat()
    return np.repeat(np.arange(len(shells)), counts)


def _material(name: str) -> bpy.types.Material:
    """A faint film, through which the fractal still shows."""
    material, graph = nodes.new_material(name)
    material.diffuse_color = colour = (0.25, 0.6, 1.0, 0.15)
    inputs = {"Base Color": colour, "Alpha": colour[3], "Roughness": 0.3}
    finish_material(graph, inputs)
    return material


BUILDER = outputs.Builder(_steps, _signature, lambda root: finish(_steps(root, quick=True)))

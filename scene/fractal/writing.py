"""An `IFS` or a preset as the empties of a system."""

import math
import re

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.fractal import IFS, presets
from ...core.fractal.colours import to_srgb
from ...core.fractal.library import SKETCHES
from ...core.fractal.measure import extent
from ...core.fractal.system import automatic_weights
from ..blender import meshes, nodes
from ..blender.colours import to_working
from ..blender.surfaces import finish_material
from ..model import roots
from ..model.arguments import one_of
from . import maps
from .transforms import set_local

PRESETS = {
    "SIERPINSKI_GASKET": ("Sierpinski Gasket", "A triangle made of three half-size copies"),
    "KOCH_CURVE": ("Koch Curve", "One side of the snowflake"),
    "HEIGHWAY_DRAGON": ("Heighway Dragon", "The curve of a strip of paper folded again and again"),
    "FERN": ("Fern", "Barnsley's fern"),
    "SPIRAL": ("Spiral", "A spiral of spirals"),
    "RECURRENT": ("Recurrent Square", "Four quarters of a square, where no map may follow itself"),
    "SIERPINSKI_TETRAHEDRON": ("Sierpinski Tetrahedron", "A pyramid of four half-size copies"),
    "MENGER_SPONGE": ("Menger Sponge", "A cube made of twenty smaller ones"),
    "FERN_3D": ("3D Fern", "A frond that arches and twists"),
    "TREE": ("Tree", "A trunk, as a Copy sketch, repeated by four branches"),
    "PINE": ("Pine", "A conifer whose boughs are small conifers"),
    "PINE_SERIES": ("Pine Series", "One pine, as a Copy sketch, halved again and again"),
}
_TALLEST = 4.0  # presets above this are scaled down


def add_preset(root: bpy.types.Object, name: str) -> None:
    """Give a new root the maps and sketches of a preset."""
    labels = {label.upper(): known for known, (label, _) in PRESETS.items()}
    key = one_of(labels.get(str(name).upper().replace("_", " "), name), "preset", PRESETS)
    ifs, alone = presets[key], not root.fractal_vapour.sketches
    if root.name.partition(".")[0] == "System":
        root.name = PRESETS[key][0]
    size = float(np.ptp(extent(ifs), axis=0).max())
    write_ifs(root, ifs, size)
    if key in SKETCHES:
        _add_sketch(root, ifs, *SKETCHES[key])
    if alone and ifs.dimension == 2:
        root.rotation_euler.x = math.pi / 2
    if alone and size > _TALLEST:
        root.scale = (0.25,) * 3


def write_ifs(root: bpy.types.Object, ifs: IFS, size: float) -> None:
    """Add an empty for each map, drawn to suit an attractor of about `size`."""
    settings, count = root.fractal_vapour.fractal, len(ifs.weights)
    settings.flat = ifs.dimension == 2
    root.empty_display_size = size / 8
    digits = max(2, len(str(count)))
    objects = [_write_map(root, ifs, m, f"Map {m + 1:0{digits}}", size) for m in range(count)]
    if not np.allclose(ifs.weights, automatic_weights(ifs.matrices), rtol=1e-9, atol=0):
        for obj, weight in zip(objects, ifs.weights, strict=True):
            obj.fractal_vapour.map.weight = weight
    if ifs.graph is not None:
        for obj, row in zip(objects, ifs.graph, strict=True):
            for index in np.flatnonzero(row != 1):
                edge = obj.fractal_vapour.map.transitions.add()
                edge.target, edge.weight = objects[index], row[index]
        settings.recurrent = True
    for number, final in enumerate(ifs.finals, 1):
        label = f"Final {number:02}" if len(ifs.finals) > 1 else "Final"
        _write_map(root, final, 0, label, size).fractal_vapour.map.is_final = True
    settings.palette_smooth = ifs.colouring.smooth
    if ifs.colouring.palette is not None:
        settings.palette = palette_image(f"{root.name} Palette", ifs.colouring.palette)


def _write_map(
    root: bpy.types.Object, ifs: IFS, index: int, label: str, size: float
) -> bpy.types.Object:
    lacking = re.search(r" \(without .*\)$", ifs.names[index])  # so that messages tell of it too
    obj = maps.new_map(root, label + (lacking[0] if lacking else ""))
    obj.empty_display_size = size / 4
    write_map(obj, ifs, index)
    return obj


def write_map(obj: bpy.types.Object, ifs: IFS, index: int) -> None:
    """Give a map empty all of map `index` but its weight and transitions."""
    set_local(obj, ifs.matrices[index], ifs.shifts[index])
    settings, colouring = obj.fractal_vapour.map, ifs.colouring
    settings.colour = to_working(colouring.rgb(colouring.tints[index : index + 1])[0])
    settings.blend, settings.opacity = colouring.speeds[index], colouring.opacities[index]
    by_order = index / max(len(colouring) - 1, 1)
    settings.palette_position = by_order if colouring.palette is None else colouring.tints[index, 0]
    settings.warps.clear()
    settings.use_post = False
    if warp := ifs.warps[index]:
        settings.depth = warp.depth
        for term in warp.terms:
            maps.store_term(obj, term)
        if warp.post is not None:
            post, sides = np.eye(3, 4), ifs.dimension
            post[:sides, :sides], post[:sides, 3] = warp.post[:, :-1], warp.post[:, -1]
            settings.use_post = True
            settings.post_linear, settings.post_offset = post[:, :3].ravel(), post[:, 3]


def palette_image(name: str, palette: Floats) -> bpy.types.Image:
    """A packed image of the linear RGB `palette` (P, 3), from left to right."""
    image = bpy.data.images.new(name, len(palette), 16)
    row = np.c_[to_srgb(palette), np.ones(len(palette))].astype(np.float32)
    image.pixels.foreach_set(np.tile(row.ravel(), 16))
    image.pack()
    return image


def _add_sketch(root: bpy.types.Object, ifs: IFS, label: str, rings: Floats) -> None:
    """Skin `rings` (R, sides, 3) as a closed mesh, and make it a Copy sketch."""
    name = f"{root.name} {label}"
    here = np.arange(rings.size // 3).reshape(rings.shape[:2])
    beside = np.roll(here, -1, axis=1)
    quads = np.stack([here[:-1], beside[:-1], beside[1:], here[1:]], axis=-1).reshape(-1, 4)
    mesh = bpy.data.meshes.new(name)
    meshes.write_mesh(
        mesh, rings.reshape(-1, 3), [*quads.tolist(), here[0, ::-1].tolist(), here[-1].tolist()]
    )
    mesh.set_sharp_from_angle(angle=math.radians(40))
    colour = (*to_working(ifs.colouring.base), 1)
    material, graph = nodes.new_material(name)
    finish_material(graph, {"Base Color": colour, "Roughness": 0.9})
    material.diffuse_color = colour
    mesh.materials.append(material)
    sketch = root.fractal_vapour.sketches.add()
    sketch.object = roots.new_child(root, "NONE", name, mesh)
    sketch.role, sketch.fill, sketch.colour = "COPY", "SHELL", colour[:3]
    sketch.weight = ifs.condensation_share / (1 - ifs.condensation_share)

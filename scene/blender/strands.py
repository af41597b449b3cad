"""Geometry that has no faces, as arrays: point clouds, hair, Grease Pencil and particles."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils.geometry import tessellate_polygon

from ...core.arrays import Floats, Ints
from ...core.shapes import Shape
from .meshes import polylines, read, shape_of_points

_MOST_HAIRS = 8_000  # Of one particle system. Python reads each of their points singly.
_HAIR_STEPS = 8


@dataclass(frozen=True, eq=False)
class Strands:
    """A `shape` in its object's frame, with its vertices' `radii` (V,). Their colour is `colours`
    (V, 3) or else that of the material in their `slots` (V,)."""

    shape: Shape
    radii: Floats
    colours: Floats | None = None
    slots: Ints | None = None


def _attribute(data: Any, name: str, count: int, default: float, dtype: type = np.float32) -> Any:
    attribute = data.attributes.get(name)
    if attribute is None or len(attribute.data) != count:
        return np.full(count, default, dtype)
    return read(attribute.data, "value", 1, dtype)[:, 0]


def point_colours(data: Any, name: str = "") -> Floats | None:
    """The RGBA (V, 4) of the colour attribute of this name on the points, or else of the first."""
    kinds = ("FLOAT_COLOR", "BYTE_COLOR")
    found = [a for a in data.attributes if a.data_type in kinds and a.domain == "POINT"]
    chosen = next((a for a in found if a.name == name), found[0] if found else None)
    return chosen and read(chosen.data, "color", 4, np.float32)


def of_points(data: Any) -> Strands:
    """A point cloud, or hair curves."""
    colours, radii = point_colours(data), _attribute(data, "radius", len(data.points), 0)
    return Strands(shape_of_points(data), radii, None if colours is None else colours[:, :3])


def of_grease_pencil(evaluated: bpy.types.Object) -> list[Strands]:
    """The strokes and the fills of each visible layer."""
    styles = [slot.material and slot.material.grease_pencil for slot in evaluated.material_slots]
    found = []
    for layer in evaluated.data.layers:
        frame = None if layer.hide else layer.current_frame()
        if frame is not None and frame.drawing is not None and len(frame.drawing.strokes):
            found += _of_drawing(frame.drawing, styles or [None])
    return found


def _of_drawing(drawing: Any, styles: list[Any]) -> list[Strands]:
    points = read(drawing.attributes["position"].data, "vector", 3, np.float32)
    offsets = read(drawing.curve_offsets, "value", 1, np.int32)[:, 0]
    count, radii = len(offsets) - 1, _attribute(drawing, "radius", len(points), 0.01)
    slots = _attribute(drawing, "material_index", count, 0, np.int32).clip(0, len(styles) - 1)
    cyclic = _attribute(drawing, "cyclic", count, False, np.bool_)
    if bpy.app.version >= (5, 1):  # Before, the material said what a stroke draws.
        filled = _attribute(drawing, "fill_id", count, 0, np.int32) != 0
        lined = ~_attribute(drawing, "hide_stroke", count, False, np.bool_)
    else:
        filled = np.array([bool(style and style.show_fill) for style in styles])[slots]
        lined = np.array([not style or style.show_stroke for style in styles])[slots]
    shown = np.array([not (style and style.hide) for style in styles])[slots]
    strokes, found = np.repeat(np.arange(count), np.diff(offsets)), []

    def part(chosen: Any, cells: Ints, paint: str) -> Strands:
        kept = chosen[strokes]
        cells = (np.cumsum(kept, dtype=np.int32) - 1)[cells[kept[cells[:, 0]]]]
        shape = (
            Shape(points[kept], cells) if cells.shape[1] == 3 else Shape(points[kept], edges=cells)
        )
        colours = np.array([getattr(style, paint)[:3] if style else (0, 0, 0) for style in styles])
        colours = colours[slots[strokes]]
        if paint == "color" and (tint := point_colours(drawing, "vertex_color")) is not None:
            colours = colours + tint[:, 3:] * (tint[:, :3] - colours)
        return Strands(shape, radii[kept], colours[kept])

    if (lined & shown).any():
        closing = np.c_[offsets[1:] - 1, offsets[:-1]][cyclic]
        found.append(part(lined & shown, np.r_[polylines(offsets, len(points)), closing], "color"))
    triangles = [
        np.add(triangle, offsets[stroke])
        for stroke in np.flatnonzero(filled & shown)
        for triangle in tessellate_polygon([points[offsets[stroke] : offsets[stroke + 1]].tolist()])
    ]
    if triangles:
        found.append(part(filled & shown, np.array(triangles), "fill_color"))
    return found


def of_particles(evaluated: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> list[Strands]:
    """The hair and the living particles of each system that does not show as instances."""
    found = []
    for modifier in evaluated.modifiers:
        if modifier.type != "PARTICLE_SYSTEM" or not modifier.show_render:
            continue
        system = modifier.particle_system
        settings = system.settings
        if settings.render_type in ("NONE", "OBJECT", "COLLECTION"):
            continue
        if settings.type == "HAIR":
            level = settings.render_step if depsgraph.mode == "RENDER" else settings.display_step
            shape, radii = _hair(system, evaluated, 2**level)
        else:
            shape, radii = _living(system)
        if len(radii):
            to_own = np.array(evaluated.matrix_world.inverted_safe())
            radii = radii * abs(np.linalg.det(to_own)) ** (1 / 3)
            slots = np.full(len(radii), settings.material - 1)
            found.append(Strands(shape.moved(to_own), radii, slots=slots))
    return found


def _living(system: Any) -> tuple[Shape, Floats]:
    alive = np.array([particle.alive_state == "ALIVE" for particle in system.particles], bool)
    places = read(system.particles, "location", 3, np.float32)
    return Shape(places[alive]), read(system.particles, "size", 1, np.float32)[alive, 0]


def _hair(system: Any, evaluated: bpy.types.Object, last: int) -> tuple[Shape, Floats]:
    """Paths of `last` segments, in the world. Children, if any, stand for their parents."""
    parents, children = len(system.particles), len(system.child_particles)
    hairs = range(parents, parents + children) if children else range(parents)
    steps = range(0, last + 1, max(last // _HAIR_STEPS, 1))
    paths = np.array(
        [
            [system.co_hair(evaluated, particle_no=hair, step=step)[:] for step in steps]
            for hair in hairs[:: len(hairs) // _MOST_HAIRS + 1]
        ],
        np.float32,
    ).reshape(-1, len(steps), 3)
    # A step beyond a path's end reads as zero.
    for step in range(1, len(steps)):
        ended = ~paths[:, step].any(axis=1)
        paths[ended, step] = paths[ended, step - 1]
    points = paths[paths.any(axis=(1, 2))].reshape(-1, 3)
    edges = polylines(np.arange(0, len(points), len(steps)), len(points))
    return Shape(points, edges=edges), np.zeros(len(points))

"""One evaluated geometry as the surface that renders: its shape, colours and vertex groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.digest import digest
from ....core.shapes import Shape, join
from ....core.tessellation import Cutout, alpha_cut, thickened
from ....core.volume.flow.figure import Paint
from ...blender import drawings, materials, meshes, strands
from ...blender.materials import Channel

REST = "rest_position"  # The attribute in which Blender keeps a mesh's undeformed vertices.
_OPAQUE = 0.4  # The share of a texture's greatest alpha from which a texel counts.
_THICK = 0.008  # The share of its extent from which a point's or strand's radius counts.
_MOST_THICKENED = 20_000
_WHITE = Channel(np.ones((1, 1, 3), np.float32))


@dataclass(frozen=True, eq=False)
class Surface:
    """A `shape` and, as far as they were asked for, its vertices' `weights` (V, G) in some vertex
    groups, their `rest` positions (V, 3), which are NaN where unknown, their `colours` (V, 3) and
    its triangles' `paint`."""

    shape: Shape
    weights: Floats | None = None
    rest: Floats | None = None
    colours: Floats | None = None
    paint: Paint | None = None

    def moved(self, matrix: Floats) -> "Surface":
        """The surface under a (4, 4) matrix. The rest positions stay."""
        paint = self.paint
        if paint is not None and np.linalg.det(matrix[:3, :3]) < 0:  # As `Shape.moved` does.
            paint = replace(paint, corners=paint.corners[:, ::-1])
        return replace(self, shape=self.shape.moved(matrix), paint=paint)


def joined(surfaces: Sequence[Surface]) -> Surface:
    """Surfaces of one `SurfaceReader` as one."""

    def column(name: str) -> Any:
        arrays = [getattr(surface, name) for surface in surfaces]
        return None if not arrays or arrays[0] is None else np.concatenate(arrays)

    paints, paint = [surface.paint for surface in surfaces if surface.paint is not None], None
    if paints:
        corners, images = (
            np.concatenate([getattr(p, n) for p in paints]) for n in ("corners", "images")
        )
        paint = Paint(corners, images, max((p.textures for p in paints), key=len))
    shape = join([surface.shape for surface in surfaces])
    return Surface(shape, column("weights"), column("rest"), column("colours"), paint)


def group_weights(obj: bpy.types.Object, mesh: bpy.types.Mesh, name: str) -> Floats:
    """The weights (V,) of a mesh's vertices in a vertex group, which it need not have. Geometry
    Nodes may have turned the group into an attribute."""
    attribute = mesh.attributes.get(name)
    if attribute is not None and (attribute.domain, attribute.data_type) == ("POINT", "FLOAT"):
        return meshes.read(attribute.data, "value", 1, np.float32)[:, 0]
    weights = np.zeros(len(mesh.vertices), np.float32)
    if (index := obj.vertex_groups.find(name)) >= 0:
        for vertex in mesh.vertices:
            for member in vertex.groups:
                if member.group == index:
                    weights[vertex.index] = member.weight
    return weights


class SurfaceReader:
    """Reads surfaces with the weights of the vertex `groups`, and with `rest` positions and
    `colours` on request. A mesh with faces keeps its `loose` vertices and edges only on request.

    It remembers materials and cut-outs, so it must not outlive an edit.
    """

    def __init__(
        self,
        groups: Sequence[str] = (),
        rest: bool = False,
        colours: bool = False,
        loose: bool = False,
    ) -> None:
        self._groups, self._rest, self._colours, self._loose = groups, rest, colours, loose
        self._channels: dict[tuple[Any, int], Channel] = {}
        self._cuts: dict[str, Cutout] = {}
        self._textures: dict[Channel, int] = {}

    def of_object(self, evaluated: bpy.types.Object) -> Surface:
        """An evaluated object's own geometry, in its frame."""
        if drawings.is_image(evaluated):
            return self._plain(meshes.shape_of(evaluated))
        if evaluated.type == "GREASEPENCIL":
            return self.of_strands(strands.of_grease_pencil(evaluated), evaluated)
        if evaluated.type in ("POINTCLOUD", "CURVES"):
            return self.of_strands([strands.of_points(evaluated.data)], evaluated)
        with meshes.mesh_of(evaluated) as mesh:
            if mesh is None or not len(mesh.vertices):
                return self._plain(join([]))
            return self._of_mesh(mesh, evaluated)

    def of_strands(self, found: Sequence[strands.Strands], owner: bpy.types.Object) -> Surface:
        """Points and lines, as balls and tubes where they are thick enough for that to show."""
        found = [each for each in found if len(each.radii)]
        if not found:
            return self._plain(join([]))
        extent = np.ptp(np.concatenate([each.shape.vertices for each in found]), axis=0).max()
        surfaces = []
        for each in found:
            shape, colours = each.shape, each.colours
            if self._colours and colours is None:
                flat = [
                    c.values.mean(axis=(0, 1)) for c in self._of_slots(owner, materials.colour_of)
                ]
                slots = np.zeros(len(each.radii), int) if each.slots is None else each.slots
                colours = np.array(flat)[slots.clip(0, len(flat) - 1)]
            is_thick = np.median(each.radii) > _THICK * extent
            if is_thick and not len(shape.triangles) and len(each.radii) <= _MOST_THICKENED:
                shape, owners = thickened(shape, each.radii)
                colours = None if colours is None else colours[owners]
            surfaces.append(self._plain(shape, colours))
        return joined(surfaces)

    def _plain(self, shape: Shape, colours: Floats | None = None) -> Surface:
        """A surface with no vertex groups, which is white or has its vertices' `colours`."""
        count, paint = len(shape.vertices), None
        weights = np.zeros((count, len(self._groups)), np.float32) if self._groups else None
        rest = np.full((count, 3), np.nan, np.float32) if self._rest else None
        if not self._colours:
            return Surface(shape, weights, rest)
        colours = np.ones((count, 3), np.float32) if colours is None else colours.astype("f4")
        paint = Paint(colours[shape.triangles], np.full(len(shape.triangles), -1, np.int16))
        return Surface(shape, weights, rest, colours, paint)

    def _of_mesh(self, mesh: bpy.types.Mesh, owner: bpy.types.Object) -> Surface:
        shape = meshes.shape_of_mesh(mesh)
        colours = None
        if self._colours and not len(shape.triangles):
            channel = self._of_slots(owner, materials.colour_of)[0]
            found = strands.point_colours(mesh, mesh.color_attributes.default_color_name)
            flat = np.tile(channel.values.mean(axis=(0, 1)), (len(shape.vertices), 1))
            colours = flat if found is None else found[:, :3]
        surface = self._plain(shape if self._loose else shape.faces_only(), colours)
        if self._groups:
            weights = np.column_stack([group_weights(owner, mesh, name) for name in self._groups])
            surface = replace(surface, weights=weights)
        if self._rest and REST in mesh.attributes:
            rest = meshes.read(mesh.attributes[REST].data, "vector", 3, np.float32)
            surface = replace(surface, rest=rest)
        if not len(shape.triangles):
            return surface
        if self._colours:
            surface = replace(surface, paint=self._paint(mesh, owner))
        cut = self._cut(mesh, owner)
        return surface if cut is None else _cut_out(surface, cut)

    def _of_slots(self, owner: bpy.types.Object, read: Any) -> list[Channel]:
        """The colour or the alpha of each of an evaluated object's material slots, at least one."""
        own = list(getattr(owner.data, "materials", ()))
        slots = (
            [slot.material for slot in owner.material_slots] if not owner.is_from_instancer else own
        )
        found = []
        for material in slots or [None]:
            key = read, material and material.original.session_uid
            if key not in self._channels:
                self._channels[key] = _WHITE if material is None else read(material.original)
            found.append(self._channels[key])
        return found

    def _paint(self, mesh: bpy.types.Mesh, owner: bpy.types.Object) -> Paint:
        channels = self._of_slots(owner, materials.colour_of)
        loops, slots = _triangles_of(mesh, len(channels))
        corners, images = np.ones((*loops.shape, 3), np.float32), np.full(len(loops), -1, np.int16)
        for slot in np.unique(slots).tolist():
            channel, used = channels[slot], slots == slot
            if channel.is_texture and len(mesh.uv_layers):
                images[used] = self._textures.setdefault(channel, len(self._textures))
                corners[used, :, :2] = _coordinates(mesh, channel)[loops[used]]
                continue
            corners[used] = channel.values.mean(axis=(0, 1))
            name = "" if channel is _WHITE else channel.attribute
            if name is not None and (painted := _corner_colours(mesh, name)) is not None:
                corners[used] *= painted[loops[used]]
        corners = np.nan_to_num(corners, posinf=0, neginf=0)
        return Paint(corners, images, tuple(channel.values for channel in self._textures))

    def _cut(self, mesh: bpy.types.Mesh, owner: bpy.types.Object) -> Cutout | None:
        """What the materials' alpha textures leave of the triangles, if they take any away."""
        channels = self._of_slots(owner, materials.alpha_of)
        masks = {
            n: c.values[..., 0] >= _OPAQUE * c.values.max()
            for n, c in enumerate(channels)
            if c.is_texture
        }
        masks = {slot: mask for slot, mask in masks.items() if not mask.all()}
        if not masks or not len(mesh.uv_layers):
            return None
        loops, slots = _triangles_of(mesh, len(channels))
        uvs, chosen = np.zeros((*loops.shape, 2), np.float32), np.full(len(loops), -1)
        for index, slot in enumerate(masks):
            used = slots == slot
            uvs[used], chosen[used] = _coordinates(mesh, channels[slot])[loops[used]], index
        key = digest(uvs, chosen, list(masks.values()))
        if key not in self._cuts:
            self._cuts[key] = alpha_cut(uvs, chosen, list(masks.values()))
        return None if len(self._cuts[key].whole) == len(loops) else self._cuts[key]


def _cut_out(surface: Surface, cut: Cutout) -> Surface:
    shape, paint = cut.of_shape(surface.shape), surface.paint
    columns = (
        None
        if values is None
        else cut.of_vertices(values, surface.shape.triangles)[: len(shape.vertices)]
        for values in (surface.weights, surface.rest, surface.colours)
    )
    if paint is not None:
        images = paint.images[np.r_[cut.whole, cut.faces]]
        paint = replace(paint, corners=cut.of_corners(paint.corners), images=images)
    weights, rest, colours = columns
    return Surface(shape, weights, rest, colours, paint)


def _triangles_of(mesh: bpy.types.Mesh, slots: int) -> tuple[Any, Any]:
    """Each triangle's corners (T, 3), and its place (T,) among so many material slots."""
    loops = meshes.read(mesh.loop_triangles, "loops", 3, np.uint32)
    index = mesh.attributes.get("material_index")
    if index is None or slots == 1:
        return loops, np.zeros(len(loops), int)
    faces = meshes.read(mesh.loop_triangle_polygons, "value", 1, np.int32)[:, 0]
    return loops, meshes.read(index.data, "value", 1, np.int32)[faces, 0].clip(0, slots - 1)


def _corner_colours(mesh: bpy.types.Mesh, name: str) -> Floats | None:
    """The colour attribute of this name, by default the one for renders, at the corners (L, 3)."""
    layers = mesh.color_attributes
    layer = (
        layers.get(name)
        if name
        else layers.get(layers.default_color_name) or next(iter(layers), None)
    )
    if layer is None:
        return None
    colours = meshes.read(layer.data, "color", 4, np.float32)[:, :3]
    if layer.domain == "POINT":
        return colours[
            meshes.read(mesh.attributes[".corner_vert"].data, "value", 1, np.int32)[:, 0]
        ]
    return colours


def _coordinates(mesh: bpy.types.Mesh, channel: Channel) -> Floats:
    """Where each corner (L, 2) reads a texture."""
    default = next((layer for layer in mesh.uv_layers if layer.active_render), mesh.uv_layers[0])
    uvs = meshes.read(mesh.uv_layers.get(channel.uv_map, default).uv, "vector", 2, np.float32)
    found = uvs @ channel.mapping[:2, :2].T + channel.mapping[:2, 3]
    return np.nan_to_num(found).clip(-1e4, 1e4)

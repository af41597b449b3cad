"""What a mesh says of its surface beside its shape: colours, weights and rest positions."""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.fractal.colours import to_linear
from ....core.volume.flow.figure import Paint
from ...blender import meshes, scenes

REST = "rest_position"
_TEXELS = 512  # A texture is averaged down to about this size.
_textures: dict[tuple[Any, ...], Floats] = {}


def _of_meshes(
    obj: bpy.types.Object, root: bpy.types.Object, work: Callable[..., Any]
) -> list[Any]:
    """`work(evaluated object, is it mirrored)` for each mesh of a figure, in its shape's order."""
    with meshes.revealed(root, [root, obj]):
        depsgraph = scenes.depsgraph_of(root)
        to_root = scenes.world_to_root(root, depsgraph)

        def one(source: bpy.types.Object, matrix: Any) -> Any:
            return work(source, np.linalg.det(to_root @ np.array(matrix)) < 0)

        if obj.type == "MESH":
            evaluated = obj.evaluated_get(depsgraph)
            return [] if evaluated.data.is_editmode else [one(evaluated, evaluated.matrix_world)]
        return [
            one(item.object, item.matrix_world)
            for item in depsgraph.object_instances
            if item.is_instance and item.parent.original == obj and item.object.type == "MESH"
        ]


def _joined(parts: list[Floats], count: int) -> Floats | None:
    return np.concatenate(parts) if parts and sum(map(len, parts)) == count else None


def group_weights(obj: bpy.types.Object, name: str) -> Floats:
    """The weights (V,) of a mesh object's vertices in a group, which it need not have."""
    weights = np.zeros(len(obj.data.vertices), np.float32)
    if (index := obj.vertex_groups.find(name)) >= 0:
        for vertex in obj.data.vertices:
            for member in vertex.groups:
                if member.group == index:
                    weights[vertex.index] = member.weight
    return weights


def read_weights(
    obj: bpy.types.Object, root: bpy.types.Object, name: str, count: int
) -> Floats | None:
    """The weights of a figure's `count` vertices in a group, or None if they cannot be told."""
    members = obj.instance_collection.all_objects if obj.instance_collection else [obj]
    if not any(name in member.vertex_groups for member in members):
        raise InputError(f"'{obj.name}' has no vertex group '{name}'. Add it, or choose another.")
    return _joined(_of_meshes(obj, root, lambda source, _: group_weights(source, name)), count)


def read_rest(obj: bpy.types.Object, root: bpy.types.Object, count: int) -> Floats | None:
    """The vertices (V, 3) in the mesh's own frame before it is deformed, if it keeps those."""
    if obj.type != "MESH" or not obj.add_rest_position_attribute:
        return None

    def rest(source: bpy.types.Object, _mirrored: bool) -> Floats:
        kept = source.data.attributes.get(REST)
        return meshes.read(kept.data, "vector", 3, np.float32) if kept else np.empty((0, 3))

    return _joined(_of_meshes(obj, root, rest), count)


def read_paint(obj: bpy.types.Object, root: bpy.types.Object, count: int) -> Paint | None:
    """The colours of a figure's `count` triangles, if it has a texture or a colour attribute."""
    images: list[bpy.types.Image] = []

    def painted(source: bpy.types.Object, mirrored: bool) -> Any:
        found = _corners_of(source, images)
        return (found[0][:, ::-1], *found[1:]) if mirrored else found

    if not _of_meshes(obj, root, lambda source, _: _is_painted(source)).count(True):
        return None
    parts = _of_meshes(obj, root, painted)
    corners, chosen = (_joined([part[k] for part in parts], count) for k in (0, 1))
    if corners is None or chosen is None:
        return None
    return Paint(corners, chosen.astype(np.int16), tuple(map(_texture, images)))


def _base_colour(material: bpy.types.Material | None) -> Any:
    """The socket that gives a material its colour, if there is one."""
    for node in material.node_tree.nodes if material and material.node_tree else ():
        if (
            node.type in ("BSDF_PRINCIPLED", "BSDF_DIFFUSE", "EMISSION")
            and node.outputs[0].is_linked
        ):
            return node.inputs[0]
    return None


def image_node(material: bpy.types.Material | None) -> Any:
    """The nearest Image Texture with pixels that feeds a material's base colour, if any."""
    sockets = list(filter(None, [_base_colour(material)]))
    for socket in sockets:
        for node in (link.from_node for link in socket.links if link.is_valid):
            if node.type == "TEX_IMAGE" and node.image is not None and min(node.image.size):
                return node
            sockets += [s for s in node.inputs if s.type == "RGBA" and s not in sockets]
    return None


def _materials(source: bpy.types.Object) -> list[bpy.types.Material | None]:
    return [slot.material and slot.material.original for slot in source.material_slots]


def _colour_attribute(mesh: bpy.types.Mesh) -> Any:
    colours = mesh.color_attributes
    return colours.get(colours.default_color_name) or next(iter(colours), None)


def _is_painted(source: bpy.types.Object) -> bool:
    textured = len(source.data.uv_layers) and any(map(image_node, _materials(source)))
    return bool(textured or _colour_attribute(source.data))


def _corners_of(source: bpy.types.Object, images: list[bpy.types.Image]) -> tuple[Any, Any]:
    """`Paint`'s corners and images for one mesh. New images are added to the list."""
    mesh = source.data
    loops = meshes.read(mesh.loop_triangles, "loops", 3, np.int32)
    slots = meshes.read(mesh.loop_triangles, "material_index", 1, np.int32)[:, 0]
    corners, chosen = np.ones((*loops.shape, 3), np.float32), np.full(len(loops), -1)
    if (attribute := _colour_attribute(mesh)) is not None:
        on_points = attribute.domain == "POINT"
        index = meshes.read(mesh.loop_triangles, "vertices", 3, np.int32) if on_points else loops
        corners[:] = meshes.read(attribute.data, "color", 4, np.float32)[index, :3]
    for slot, material in enumerate(_materials(source)):
        node, socket, used = image_node(material), _base_colour(material), slots == slot
        if node is not None and len(mesh.uv_layers):
            if node.image not in images:
                images.append(node.image)
            corners[used], chosen[used] = (
                _coordinates(mesh, node)[loops[used]],
                images.index(node.image),
            )
        elif attribute is None and socket is not None:
            corners[used] = socket.default_value[:3]
    return np.nan_to_num(corners, posinf=0, neginf=0), chosen


def _coordinates(mesh: bpy.types.Mesh, node: Any) -> Floats:
    """Where each corner (L, 3) reads an Image Texture, through a UV Map and a Mapping node."""
    matrix, layer = (
        np.eye(4),
        next((uv for uv in mesh.uv_layers if uv.active_render), mesh.uv_layers[0]),
    )
    while node.inputs and node.inputs[0].links:
        node = node.inputs[0].links[0].from_node
        if node.type == "MAPPING":
            matrix = matrix @ np.array(
                Matrix.LocRotScale(*(s.default_value for s in node.inputs[1:4]))
            )
    if node.type == "UVMAP":
        layer = mesh.uv_layers.get(node.uv_map, layer)
    return meshes.read(layer.uv, "vector", 2, np.float32) @ matrix[:3, :2].T + matrix[:3, 3]


def _texture(image: bpy.types.Image) -> Floats:
    """An image in linear RGB (H, W, 3), averaged down."""
    key = image.session_uid, image.filepath, image.size[:], image.colorspace_settings.name
    if key in _textures and not image.is_dirty and image.source == "FILE":
        return _textures[key]
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    pixels = pixels[..., :3] if image.channels >= 3 else pixels[..., [0, 0, 0]]
    for axis in (0, 1):
        starts = np.arange(0, pixels.shape[axis], max(pixels.shape[axis] // _TEXELS, 1))
        sizes = np.diff(np.r_[starts, pixels.shape[axis]]).reshape(-1, *[1] * (2 - axis))
        pixels = np.add.reduceat(pixels, starts, axis) / sizes
    if not image.is_float and image.colorspace_settings.name == "sRGB":
        pixels = to_linear(pixels)
    if len(_textures) > 16:
        _textures.clear()
    _textures[key] = np.nan_to_num(pixels).clip(0, 1).astype(np.float32)
    return _textures[key]

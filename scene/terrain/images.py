"""A terrain's height, normal and roughness images, kept as OpenEXR files in the cache."""

import struct
from collections.abc import Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from ...core import atomic
from ...core.arrays import Floats
from ...core.digest import digest
from ...core.errors import InputError
from ...core.terrain import average_terrain
from ..bake import files
from ..blender.images import fill, new_data_image
from ..blender.steps import Steps, part
from ..model import outputs
from ..model.jobs import compute
from . import model

KINDS = ("height", "normal", "roughness")


def node_name(kind: str) -> str:
    """The name of the texture node that shows an image."""
    return f"Terrain {kind.title()}"


def _shape(root: Object) -> tuple[str, int]:
    return model.shape_signature(root), root.fractal_vapour.terrain.image_resolution


def signature(root: Object) -> str:
    """A digest of all that the images depend on."""
    return digest(_shape(root))


def still_paths(root: Object, shelf: str = files.STILLS) -> dict[str, Path]:
    """Where the images of the terrain, as it is now, belong."""
    cache, shape = files.cache_folder(root), _shape(root)
    return {
        kind: files.still_path(cache, digest(kind, shape), ".exr", _is_whole, shelf)
        for kind in KINDS
    }


def _is_whole(path: Path) -> bool:
    """After its header, an OpenEXR file lists where its chunks lie. The last must end the file."""
    try:
        with path.open("rb") as file:
            head, place = file.read(65536), 8
            while head[place]:  # An attribute: its name, its type, its size and its value.
                place = head.index(0, head.index(0, place) + 1) + 1
                place += 4 + struct.unpack_from("<I", head, place)[0]
            (first,) = struct.unpack_from("<Q", head, place + 1)
            file.seek(place + 1)
            table = file.read(min(max(first - place - 1, 0), 2**20))
            file.seek(max(offset for (offset,) in struct.iter_unpack("<Q", table)) + 4)
            (size,) = struct.unpack("<I", file.read(4))
            return bool(file.tell() + size == path.stat().st_size)
    except (OSError, ValueError, IndexError, OverflowError, struct.error):
        return False


def write_stills(root: Object, shelf: str = files.STILLS) -> Steps[dict[str, Path]]:
    """Write the files of `still_paths` that the cache lacks."""
    paths = still_paths(root, shelf)
    if absent := {kind: path for kind, path in paths.items() if not path.exists()}:
        yield from write_steps(root, absent)
    return paths


def write_steps(root: Object, paths: Mapping[str, Path]) -> Steps[None]:
    """Write images of the terrain as it is now, by their kind."""
    size = root.fractal_vapour.terrain.image_resolution
    grid = yield from part(compute(average_terrain, model.read_terrain(root), size), 0, 0.7)
    for index, (kind, path) in enumerate(paths.items()):
        values = getattr(grid, kind)
        _write(path, values / 2 + 0.5 if kind == "normal" else values[..., None])
        yield 0.8 + 0.1 * index


def _write(path: Path, values: Floats) -> None:
    """Save `values` (n, n, 1 or 3) in full precision."""
    image = new_data_image("Scratch")
    try:
        fill(image, values)
        image.file_format = "OPEN_EXR"
        with atomic.writing(path) as scratch:
            image.save(filepath=str(scratch))
    except RuntimeError as error:
        raise InputError(f"Cannot write to '{path.parent}'. Check the disk. {error}") from None
    finally:
        bpy.data.images.remove(image)


def images_of(root: Object) -> dict[str, Any]:
    """The image datablocks that the terrain has so far."""
    found = {kind: getattr(root.fractal_vapour.terrain, f"{kind}_image") for kind in KINDS}
    return {kind: image for kind, image in found.items() if image is not None}


def _texture_nodes(tree: Any) -> Iterator[Any]:
    return (node for node in (tree.nodes if tree else ()) if node.type == "TEX_IMAGE")


def part_from_duplicates(root: Object, output: Object) -> None:
    """Give a duplicated terrain its own images, and its own copies of materials that use them."""
    copies = {}
    for kind, image in images_of(root).items():
        if not outputs.owns_image(root, attrgetter(f"terrain.{kind}_image")):
            copies[image] = image.copy()
            setattr(root.fractal_vapour.terrain, f"{kind}_image", copies[image])
    for slot in output.material_slots:
        nodes = list(_texture_nodes(slot.material and slot.material.node_tree))
        empty = any(node.image is None and node.name in map(node_name, KINDS) for node in nodes)
        if any(node.image in copies for node in nodes) or (empty and slot.material.users > 1):
            slot.material = slot.material.copy()
            for node in _texture_nodes(slot.material.node_tree):
                node.image = copies.get(node.image, node.image)


def show(root: Object, output: Object, paths: Mapping[str, Path], source: str = "FILE") -> None:
    """Point the terrain's images at files: stills, or the first of each "SEQUENCE"."""
    part_from_duplicates(root, output)
    settings = root.fractal_vapour.terrain
    for kind, path in paths.items():
        image = images_of(root).get(kind)
        if image is None:
            image = bpy.data.images.load(str(path))
            image.name = f"{root.name} {kind.title()}"
            image.colorspace_settings.is_data = True
            image.use_half_precision = False
            setattr(settings, f"{kind}_image", image)
        files.point(image, path, root)
        image.source = source
        for slot in output.material_slots:
            for node in _texture_nodes(slot.material and slot.material.node_tree):
                if node.image is None and node.name == node_name(kind):
                    node.image = image


def users_of(root: Object) -> list[bpy.types.ImageUser]:
    """The timing of each texture node that shows one of the terrain's images."""
    own = set(images_of(root).values())
    trees = [*(material.node_tree for material in bpy.data.materials), *bpy.data.node_groups]
    return [node.image_user for tree in trees for node in _texture_nodes(tree) if node.image in own]

"""A terrain's height, normal and roughness images, kept as OpenEXR files in the cache."""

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
from ...core.steps import Steps, part
from ...core.terrain import average_terrain
from ..bake import files
from ..blender.images import fill, new_data_image
from ..model import outputs
from . import model

KINDS = ("height", "normal", "roughness")


def node_name(kind: str) -> str:
    """The name of the texture node that shows an image."""
    return f"Terrain {kind.title()}"


def still_paths(root: Object) -> dict[str, Path]:
    """Where the images of the terrain, as it is now, belong."""
    shape = model.shape_signature(root), root.fractal_vapour.terrain.image_resolution
    folder = files.cache_folder() / files.STILLS
    return {kind: folder / f"{digest(kind, shape)}.exr" for kind in KINDS}


def write_stills(root: Object) -> Steps[dict[str, Path]]:
    """Write the files of `still_paths`, unless the cache has them."""
    paths = still_paths(root)
    if not all(path.exists() for path in paths.values()):
        size = root.fractal_vapour.terrain.image_resolution
        grid = yield from part(average_terrain(model.read_terrain(root), size), 0, 0.7)
        for index, kind in enumerate(KINDS):
            values = getattr(grid, kind)
            _write(paths[kind], values / 2 + 0.5 if kind == "normal" else values[..., None])
            yield 0.8 + 0.1 * index
    return paths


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


def _part_from_duplicates(root: Object, output: Object) -> None:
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


def show(
    root: Object, output: Object, paths: Mapping[str, Path], frames: range | None = None
) -> None:
    """Point the terrain's images at files: stills, or sequences that play over `frames`."""
    _part_from_duplicates(root, output)
    settings = root.fractal_vapour.terrain
    for kind, path in paths.items():
        image = images_of(root).get(kind)
        if image is None:
            image = bpy.data.images.load(str(path))
            image.name = f"{root.name} {kind.title()}"
            image.colorspace_settings.is_data = True
            image.use_half_precision = False
            setattr(settings, f"{kind}_image", image)
        if image.packed_file:
            image.unpack(method="REMOVE")
        image.source = "FILE" if frames is None else "SEQUENCE"
        image.filepath = files.stored_path(path)
        for slot in output.material_slots:
            for node in _texture_nodes(slot.material and slot.material.node_tree):
                if node.image is None and node.name == node_name(kind):
                    node.image = image
    if frames is not None:
        own = set(images_of(root).values())
        trees = [*(material.node_tree for material in bpy.data.materials), *bpy.data.node_groups]
        for user in (
            n.image_user for tree in trees for n in _texture_nodes(tree) if n.image in own
        ):
            user.frame_start, user.frame_duration, user.frame_offset = frames.start, len(frames), 0
            user.use_auto_refresh, user.use_cyclic = True, False

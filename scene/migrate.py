"""Bringing the models of older files to today's form, once. Nothing else knows an older form.

Format 1   Bakes kept no record. Frames lay in a folder named by the model alone, rewritten in place
Format 2   Nothing followed the scene in a render, so Live said nothing about a bake.
           A figure's parts, and a look's wisps, lay in collections that were in no scene
"""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..core import atomic
from ..core.digest import digest
from ..core.errors import InputError
from ..core.fractal.variations import VARIATIONS
from .bake import files, models, motion, player, records
from .bake.frames import MeshStore
from .bake.records import Record
from .blender import nodes, scenes
from .fractal.maps import all_maps
from .model import outputs, roots
from .model.properties import FORMAT_VERSION
from .vapour import binding, companions, figure, reading

_FORMAT_1_FOLDER = re.compile(files.MODEL)


def _record_format_1_bakes(root: bpy.types.Object) -> None:
    """Their inputs are not known, so they get keys that nothing matches."""
    for kind, output in outputs.every(root).items():
        if output.type == "VOLUME" and output.data.is_sequence and not records.every(output):
            first, state = output.data.frame_offset + 1, output.fractal_vapour.vapour
            keys = dict.fromkeys(range(first, first + output.data.frame_duration), "unknown")
            folder = files.path_of(output.data).parent.name
            records.write(output, "volume", Record(keys, folder=folder, shared=state.grain))
        elif meshes := _format_1_meshes(output):
            MeshStore(root, kind).adopt(meshes)


def _format_1_meshes(output: bpy.types.Object) -> dict[int, Any]:
    """By frame, the meshes of a player that clamps the frame, and switches between objects."""
    nodes = getattr(player.tree_of(output), "nodes", ())
    limits = {n.operation: round(n.inputs[1].default_value) for n in nodes if n.type == "MATH"}
    if limits.keys() != {"FLOOR", "MAXIMUM", "MINIMUM", "SUBTRACT"}:
        return {}
    switch = next(node for node in nodes if node.type == "INDEX_SWITCH")
    holders = {
        frame: link.from_node.inputs["Object"].default_value
        for frame, socket in enumerate(switch.inputs[1:], limits["MAXIMUM"])
        for link in socket.links
    }
    return {frame: holder.data for frame, holder in holders.items() if holder is not None}


def _freeze_bakes(root: bpy.types.Object) -> None:
    """Upgrading must never change a finished shot."""
    if any(map(outputs.is_baked, outputs.every(root).values())):
        root.fractal_vapour.live = False


def _clear_unused_stages(root: bpy.types.Object) -> None:
    """A warp with a stage of its own, such as Pre Blur, ignored one left by an earlier kind."""
    for warp in (warp for obj in all_maps(root) for warp in obj.fractal_vapour.map.warps):
        if VARIATIONS[warp.kind.lower()].stage != "SUM" and warp.stage != "SUM":
            warp.stage = "SUM"


def _list_parts_and_wisps(root: bpy.types.Object) -> None:
    """A figure of several objects was an empty that instanced their collection. Objects that are
    only in such a collection had been deleted."""
    settings, look = root.fractal_vapour, companions.modifier_of(root)
    groups: list[bpy.types.Object] = []
    collections: list[bpy.types.Collection] = []
    if look is not None and "Wisps" in look.node_group.interface.items_tree:
        collections += filter(None, [nodes.get_input(look, "Wisps")])
    for wisp in (obj for each in collections for obj in each.objects if obj.users_scene):
        settings.wisps.add().object = wisp
    for sketch in (each for each in settings.sketches if each.role == "MORPH" and each.object):
        group = sketch.object
        if group.fractal_vapour.kind == "COMPANION" and group.instance_collection is not None:
            parts = [obj for obj in group.instance_collection.objects if obj.users_scene]
            sketch.object = parts[0] if parts else None
            for obj in parts[1:]:
                sketch.parts.add().object = obj
            groups.append(group)
            collections.append(group.instance_collection)
    for child in (child for group in groups for child in group.children if child.is_editable):
        inverse = root.matrix_basis.inverted_safe() @ child.matrix_parent_inverse
        child.parent, child.matrix_parent_inverse = root, inverse
    sketch = figure.main_sketch(root)
    if collections and sketch is not None and look is not None and scenes.is_local(look.id_data):
        companions.renew(look)
        binding.feed(look, figure.parts_of(sketch), figure.wisps_of(root))
    # A duplicate of the root may share them, and has yet to be upgraded.
    for group in filter(scenes.is_local, groups):
        if not any(group in roots.sketched(other) for other in models.every_root()):
            bpy.data.objects.remove(group)
    bpy.data.batch_remove([c for c in collections if scenes.is_local(c) and not c.users])


def _keep_smoke_free(root: bpy.types.Object) -> None:
    """Smoke passed through meshes, and no force field moved it."""
    if (flow := root.fractal_vapour.flow).enabled:
        flow.collide = flow.use_forces = False


def _keep_stills(root: bpy.types.Object) -> None:
    """A built volume keeps its look until its inputs change. A mesh may be a preview, which only a
    render has to replace."""
    for kind, output in outputs.every(root).items() if root.fractal_vapour.live else ():
        builder, state = outputs.builder_of(root, kind), output.fractal_vapour
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            roots.check(root)
            if output.type != "VOLUME" and builder and builder.signature:
                state.signature = outputs.PREVIEW + builder.signature(root)
            elif output.type == "VOLUME" and not state.vapour.is_preview:
                recipe = reading.placed(root, reading.read_recipe(root))
                state.vapour.stands_for = "" if motion.is_animated(root) else recipe.fingerprint


# Each step, in order, with the first format that does not need it.
_STEPS: tuple[tuple[int, Callable[[bpy.types.Object], None]], ...] = (
    (2, _record_format_1_bakes),
    (3, _freeze_bakes),
    (3, _list_parts_and_wisps),
    (3, _clear_unused_stages),
    (3, _keep_smoke_free),
    (3, _keep_stills),
)


@persistent
def register(*_: Any) -> None:
    """Upgrade every model that this file may change. A linked one plays as it was saved."""
    for root in models.every_root() if hasattr(bpy.data, "objects") else ():
        version = root.fractal_vapour.format_version
        if version < FORMAT_VERSION and root.is_editable:
            for step in (step for since, step in _STEPS if version < since):
                step(root)
            root.fractal_vapour.format_version = FORMAT_VERSION


@persistent
def _take_format_1_folders(blend: str, *_: Any) -> None:
    """Before a save, link their frames into folders of today's kind, which are never rewritten.
    The old ones stay, since other files may play them."""
    stores = (store for root in models.every_root() if blend for store in models.built(root))
    for store, block in ((each, block) for each in stores for block in each.blocks()):
        old = files.path_of(block)
        is_old = _FORMAT_1_FOLDER.fullmatch(old.parent.name) and old.parent.is_dir()
        if is_old and old.parent.parent.name.endswith(files.SUFFIX) and block.is_editable:
            with suppress(InputError, OSError):  # It then plays from where it is.
                new = _linked(old.parent, files.cache_folder(store.root, blend))
                block.filepath = files.stored_path(new / old.name, store.root)
                if store.record.keys:
                    records.write(store.output, store.name, replace(store.record, folder=new.name))


def _linked(folder: Path, cache: Path) -> Path:
    found = files.frame_files(folder)
    stamps = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in found]
    target = cache / f"{folder.name}_{digest(str(folder), stamps)[:12]}"
    for file in (file for file in found if not (target / file.name).exists()):
        atomic.duplicate(file, target / file.name)
    return target


HANDLERS = (
    ("load_post", register),
    ("blend_import_post", register),
    ("save_pre", _take_format_1_folders),
)

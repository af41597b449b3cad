"""Reading other frames without leaving this one.

The objects are evaluated in a scratch scene that holds nothing else. So the rest of a heavy scene
is not, and the artist keeps edits that are not keyed yet. Simulations, and drivers that read the
scene, are the exception: for those the scene itself visits the frames.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent

from ....core.digest import digest
from ...bake import motion, timeline
from ...blender import keys, meshes, scenes, simulations
from ...blender.keys import animated_paths

# Modifiers that change nothing from frame to frame, unless they are keyed or point to an object.
_STEADY = frozenset(
    [
        "ARRAY",
        "BEVEL",
        "DECIMATE",
        "EDGE_SPLIT",
        "MASK",
        "MIRROR",
        "MULTIRES",
        "REMESH",
        "SCREW",
        "SKIN",
        "SMOOTH",
        "SOLIDIFY",
        "SUBSURF",
        "TRIANGULATE",
        "WEIGHTED_NORMAL",
        "WELD",
        "WIREFRAME",
    ]
)
_TRANSFORMS = ("location", "rotation_", "scale", "delta_")


@dataclass(eq=False)
class _Memory:
    """What was read for one root: by topic, a digest of its keyframes and its values by frame."""

    topics: dict[Any, tuple[str, dict[int, Any]]] = field(default_factory=dict)
    watched: set[int] = field(default_factory=set)
    edits: int = 0


_memories: dict[int, _Memory] = {}  # By the root's session_uid.


def may_deform(obj: bpy.types.Object) -> bool:
    """Whether the object's own shape can differ from frame to frame."""
    if (
        obj.type in ("META", "GREASEPENCIL")
        or obj.instance_type in ("VERTS", "FACES")
        or any(map(animated_paths, (obj.data, getattr(obj.data, "shape_keys", 0))))
    ):
        return True
    if any(path.startswith("modifiers") for path in animated_paths(obj)):
        return True
    for modifier in obj.modifiers:
        pointers = (p.identifier for p in modifier.bl_rna.properties if p.type == "POINTER")
        if modifier.type not in _STEADY or any(
            isinstance(getattr(modifier, name), bpy.types.Object) for name in pointers
        ):
            return True
    members = obj.instance_collection.all_objects if obj.instance_collection else ()
    return any(may_deform(member) or may_move(member, None) for member in members)


def may_move(obj: bpy.types.Object, root: bpy.types.Object | None) -> bool:
    """Whether the object's place in the root's frame can differ from frame to frame."""
    if obj == root:
        return False
    keyed = any(path.startswith(_TRANSFORMS) for path in animated_paths(obj))
    if keyed or obj.constraints or obj.rigid_body:
        return True
    if obj.parent is None:
        return root is not None and may_move(root, None)
    return obj.parent_type != "OBJECT" or obj.parent.type == "CURVE" or may_move(obj.parent, root)


def _needs_its_scene(block: bpy.types.ID) -> bool:
    """Whether the datablock plays only in its own scene: it is simulated there, or a driver may
    read that scene's frame or properties."""
    if isinstance(block, bpy.types.Object) and simulations.caches_of(block):
        return True
    for curve in getattr(getattr(block, "animation_data", None), "drivers", ()):
        driver = curve.driver
        if driver.type == "SCRIPTED" and not driver.is_simple_expression:
            return True
        for variable in driver.variables:
            if variable.type == "CONTEXT_PROP" or isinstance(
                variable.targets[0].id, bpy.types.Scene
            ):
                return True
    return False


def _uses(block: bpy.types.ID) -> Iterator[bpy.types.ID | None]:
    """The datablocks that a datablock's shape or place depends on directly."""
    for curve in getattr(getattr(block, "animation_data", None), "drivers", ()):
        yield from (target.id for each in curve.driver.variables for target in each.targets)
    yield getattr(block, "shape_keys", None)
    if isinstance(block, bpy.types.Object):
        yield from (block.parent, block.data, *meshes.instanced(block))
        bones = block.pose.bones if block.pose else ()
        for owner in (block, *bones):
            yield from (getattr(constraint, "target", None) for constraint in owner.constraints)
        for modifier in block.modifiers:
            yield from (
                getattr(modifier, name, None) for name in ("object", "target", "node_group")
            )


def _used_by(objects: Sequence[bpy.types.Object]) -> set[bpy.types.ID]:
    found, waiting = set(), list(objects)
    while waiting:
        if (block := waiting.pop()) is not None and block not in found:
            found.add(block)
            waiting += _uses(block)
    return found


def is_timed(obj: bpy.types.Object) -> bool:
    """Whether the object, or anything that its shape or place depends on, changes with time."""
    return any(map(motion.is_timed, _used_by([obj])))


@contextmanager
def _visiting(root: bpy.types.Object, objects: Sequence[bpy.types.Object]) -> Iterator[Any]:
    """A function from a frame to a dependency graph in which the objects are on that frame."""
    scene = scenes.scene_of(root)
    if scene.rigidbody_world is not None or any(map(_needs_its_scene, _used_by([root, *objects]))):

        def visit_here(frame: int) -> bpy.types.Depsgraph:
            scene.frame_set(frame)
            return scenes.depsgraph_of(root)

        with timeline.keeping_frame(scene):
            yield visit_here
        return
    scratch = bpy.data.scenes.new("Other Frames")

    def visit(frame: int) -> bpy.types.Depsgraph:
        scratch.frame_set(frame)
        return scratch.view_layers[0].depsgraph

    try:
        names = "fps fps_base frame_map_old frame_map_new use_simplify simplify_subdivision"
        for name in names.split():
            if getattr(scratch.render, name) != getattr(scene.render, name):
                setattr(scratch.render, name, getattr(scene.render, name))
        for obj in {root, *(member for each in objects for member in meshes.family(each))}:
            scratch.collection.objects.link(obj)
        yield visit
        visit(scene.frame_current)  # For the scripts that follow frame changes.
    finally:
        bpy.data.batch_remove([scratch])  # Without a window, scenes.remove crashes Blender 4.3.


@contextmanager
def on_frame(root: bpy.types.Object, frame: int) -> Iterator[None]:
    """Put the whole scene on a frame, for what can be read only there."""
    with timeline.keeping_frame(scenes.scene_of(root)):
        scenes.scene_of(root).frame_set(frame)
        yield


def _keys_digest(blocks: Sequence[bpy.types.ID]) -> str:
    actions = sorted((b for b in blocks if isinstance(b, bpy.types.Action)), key=lambda a: a.name)
    parts = [
        meshes.read(curve.keyframe_points, name, 2, np.float32)
        for action in actions
        for curve in keys.curves_of(action)
        for name in ("co", "handle_left", "handle_right")
    ]
    return digest(np.concatenate([np.empty((0, 2)), *parts]))


def read(
    root: bpy.types.Object,
    topic: Any,
    objects: Sequence[bpy.types.Object],
    frames: Sequence[int],
    work: Callable[[bpy.types.Depsgraph], Any],
) -> list[Any]:
    """The plain data that `work` reads from the root and `objects`, on each of the frames.

    The last call's answers on a `topic` are used again, unless there was an edit since, keyframes
    differ, or one frame that is read anew comes out otherwise.
    """
    scenes.depsgraph_of(root)
    memory = _memories.setdefault(root.session_uid, _Memory())
    old_mark, known = memory.topics.pop(topic, ("", {}))
    with meshes.revealed(root, [root, *objects]), _visiting(root, objects) as visit:
        probe = next((frame for frame in reversed(frames) if frame in known), frames[0])
        depsgraph = visit(probe)
        found = {probe: work(depsgraph)}
        blocks = [block.original for block in depsgraph.ids]
        memory.watched |= {
            b.session_uid
            for b in blocks
            if not isinstance(b, bpy.types.Scene | bpy.types.Collection)
        }
        render = scenes.scene_of(root).render
        mark = digest(_keys_digest(blocks), render.fps, timeline.stretch_of(scenes.scene_of(root)))
        if mark != old_mark or digest(known.get(probe)) != digest(found[probe]):
            known = {}
        for frame in sorted(set(frames) - {probe}):
            found[frame] = known[frame] if frame in known else work(visit(frame))
    memory.topics[topic] = mark, found
    return [found[frame] for frame in frames]


def edits(root: bpy.types.Object, blocks: Sequence[bpy.types.ID | None]) -> int:
    """A number that changes when one of the `blocks` is edited, or anything that `read` used."""
    memory = _memories.setdefault(root.session_uid, _Memory())
    memory.watched |= {block.session_uid for block in blocks if block is not None}
    return memory.edits


@persistent
def _note_edits(_scene: Any, depsgraph: bpy.types.Depsgraph) -> None:
    if scenes.is_unnoticed() or not _memories:
        return
    updated = {
        update.id.original.session_uid
        for update in depsgraph.updates
        if update.is_updated_geometry
        or update.is_updated_transform
        or not isinstance(update.id, bpy.types.Object)
    }
    for uid, memory in _memories.items():
        # A change of the root's settings counts as one of all its children.
        if uid not in updated and not updated.isdisjoint(memory.watched):
            memory.topics.clear()
            memory.edits += 1


@persistent
def unregister(*_: Any) -> None:
    """Forget all that was read."""
    _memories.clear()


HANDLERS = (
    ("depsgraph_update_post", _note_edits),
    *((event, unregister) for event in ("load_pre", "undo_post", "redo_post")),
)

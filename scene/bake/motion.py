"""Whether a model changes with time, judged from its data without moving the scene."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import bpy

# Each tells whether a model moves for a reason that its own keyframes and sketches do not show.
CLOCKS: list[Callable[[bpy.types.Object], bool]] = []

_remembered: list[Callable[[], dict[bpy.types.ID, set[bpy.types.ID]]]] = []
_SHAPING = {"OBJECT", "COLLECTION", "MESH", "CURVE", "CURVES", "META", "KEY", "LATTICE"}
_SHAPING |= {"ARMATURE", "NODETREE", "TEXTURE", "CAMERA"}
_TIMED_MODIFIERS = {"BUILD", "WAVE", "CLOTH", "SOFT_BODY", "FLUID", "PARTICLE_SYSTEM"}
_TIMED_MODIFIERS |= {"DYNAMIC_PAINT", "MESH_CACHE", "MESH_SEQUENCE_CACHE"}
_TURNS = ("rotation_", "delta_rotation", "scale", "delta_scale", "constraints")
_SHIFTS = ("location", "delta_location")
_TIMED_NODES = {"GeometryNodeInputSceneTime", "GeometryNodeSimulationOutput"}


def is_animated(root: bpy.types.Object) -> bool:
    """Whether the model's outputs can differ from frame to frame. Moving it whole is no change."""
    if any(path.startswith("fractal_vapour") for path in changing(root)):
        return True
    uses = _uses()
    parts = [c for c in root.children_recursive if c.fractal_vapour.kind not in ("NONE", "OUTPUT")]
    targets = {getattr(constraint, "target", None) for constraint in root.constraints}
    inputs = uses[root] - targets - {root.parent} | {s.object for s in root.fractal_vapour.sketches}
    return _any_moves(filter(None, (*parts, *inputs)), root, uses) or any(c(root) for c in CLOCKS)


def moves(obj: bpy.types.Object | None, root: bpy.types.Object) -> bool:
    """Whether an object can change, as seen from the root."""
    return obj is not None and _any_moves([obj], root, _uses())


def any_changes(blocks: Iterable[Any]) -> bool:
    """Whether any of the datablocks, or anything that they use, changes with time."""
    own = set(filter(None, blocks))
    return any(any(changing(block)) for block in own) or _reaches_time(own, set(), _uses())


def travels(obj: bpy.types.Object | None, shifts: bool = True) -> bool:
    """Whether an object can turn in the world or, with `shifts`, change its place at all."""
    uses, lineage = _uses(), set(_lineage(obj))
    for each in lineage:
        handles = uses[each] - {each.data, each.parent}  # What its constraints and drivers read.
        if each.parent and (each.parent_type != "OBJECT" or each.parent.type == "CURVE"):
            handles |= uses[each.parent] - lineage
        aims = bool(each.constraints) and not shifts and travels(each)
        keyed = any(path.startswith(_TURNS + _SHIFTS * shifts) for path in changing(each))
        posed = each.parent_type == "BONE" and each.parent and is_timed(each.parent)
        if keyed or aims or posed or each.rigid_body or _reaches_time(handles, lineage, uses):
            return True
    return False


@contextmanager
def remembering() -> Iterator[None]:
    """Let all questions of a block that changes nothing share one search of the file."""
    _remembered.append(cache(_search))
    try:
        yield
    finally:
        _remembered.pop()


def _uses() -> dict[bpy.types.ID, set[bpy.types.ID]]:
    return (_remembered[-1] if _remembered else _search)()


def _search() -> dict[bpy.types.ID, set[bpy.types.ID]]:
    found = defaultdict(set)
    for used, users in bpy.data.user_map(key_types=_SHAPING, value_types=_SHAPING).items():
        for user in users:
            found[user].add(used)
    return found


def _lineage(obj: bpy.types.Object | None) -> Iterator[bpy.types.Object]:
    while obj is not None:
        yield obj
        obj = obj.parent


def _any_moves(blocks: Iterable[Any], root: bpy.types.Object, uses: Any) -> bool:
    """Walk all that the blocks use. The root and its parents count only for what they leave
    behind, or deform."""
    carriers, waiting = set(_lineage(root)), set(blocks)
    movers = {obj for obj in carriers if obj.constraints or is_timed(obj)}
    for obj in waiting:
        if isinstance(obj, bpy.types.Object) and not movers <= set(_lineage(obj)):
            return True
    seen = {obj for obj in carriers if obj.type == "EMPTY" and (obj == root or obj not in waiting)}
    return _reaches_time(waiting, seen, uses)


def _reaches_time(waiting: set[Any], skipped: set[Any], uses: Any) -> bool:
    seen = set(skipped)
    while waiting := waiting - seen:
        block = waiting.pop()
        if is_timed(block):
            return True
        seen.add(block)
        waiting |= uses[block]
    return False


def is_timed(block: Any) -> bool:
    """Whether a datablock changes with time of itself, whatever it uses."""
    if any(not path.startswith(("hide_", "color")) for path in changing(block)):
        return True
    if isinstance(block, bpy.types.NodeTree):
        return any(node.bl_idname in _TIMED_NODES for node in block.nodes)
    if isinstance(block, bpy.types.Object):
        cached = any(constraint.type == "TRANSFORM_CACHE" for constraint in block.constraints)
        return cached or bool(
            block.rigid_body or _TIMED_MODIFIERS & {m.type for m in block.modifiers}
        )
    return False


def changing(block: Any) -> Iterator[str]:
    """The paths that have differing keyframes, or a driver that reads the time."""
    animation = getattr(block, "animation_data", None)
    if animation is None:
        return
    for curve in animation.drivers:
        targets = (t for variable in curve.driver.variables for t in variable.targets)
        paths = [curve.driver.expression, *(target.data_path for target in targets)]
        own = {t.data_path for v in curve.driver.variables for t in v.targets if t.id == block}
        if not curve.mute and ("frame" in " ".join(paths) or own & set(_keyed(animation))):
            yield curve.data_path
    yield from _keyed(animation)


def curves_of(animation: Any) -> Iterator[Any]:
    """The curves of a datablock's action, and of its strips that are not muted."""
    strips = (strip for track in animation.nla_tracks if not track.mute for strip in track.strips)
    for player in (player for player in (animation, *strips) if player.action is not None):
        action, slot = player.action, getattr(player, "action_slot", None)
        if slot is None:
            yield from getattr(action, "fcurves", ())
        else:
            bags = (strip.channelbag(slot) for layer in action.layers for strip in layer.strips)
            yield from (curve for bag in bags if bag is not None for curve in bag.fcurves)


def _keyed(animation: Any) -> Iterator[str]:
    for curve in curves_of(animation):
        values = {point.co.y for point in (*curve.keyframe_points, *curve.sampled_points)}
        if not curve.mute and (len(values) > 1 or len(curve.modifiers)):
            yield curve.data_path

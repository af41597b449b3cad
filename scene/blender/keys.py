"""Keyframes and drivers: finding them, and keeping them with their item when a list changes."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import bpy


def curves_of(action: bpy.types.Action) -> list[Any]:
    """The curves of an action, in all its slots."""
    if not getattr(action, "layers", None):
        return list(getattr(action, "fcurves", ()))
    strips = (strip for layer in action.layers for strip in layer.strips)
    return [curve for strip in strips for bag in strip.channelbags for curve in bag.fcurves]


def own_curves(obj: bpy.types.Object, path: str) -> list[Any]:
    """The curves of a path in the object's active action."""
    data = obj.animation_data
    if data is None or data.action is None:
        return []
    curves, slot = curves_of(data.action), getattr(data, "action_slot", None)
    if slot is not None:
        bags = (strip.channelbag(slot) for layer in data.action.layers for strip in layer.strips)
        curves = [curve for bag in bags if bag is not None for curve in bag.fcurves]
    return [curve for curve in curves if curve.data_path == path]


def animated_paths(block: Any) -> set[str]:
    """The paths of a datablock that have keyframes or drivers."""
    data = getattr(block, "animation_data", None)
    if data is None:
        return set()
    actions = {data.action, *(s.action for track in data.nla_tracks for s in track.strips)} - {None}
    curves = [*data.drivers, *(curve for action in actions for curve in curves_of(action))]
    return {curve.data_path for curve in curves}


def renumber(obj: bpy.types.Object, items: str, places: Mapping[int, int | None]) -> None:
    """Move the animation in the list at the path `items` from each index in `places` to its
    new index, or drop it."""

    def moved(path: str) -> str | None:
        found = re.match(re.escape(items) + r"\[(\d+)\]", path)
        if found is None or int(found[1]) not in places:
            return path
        place = places[int(found[1])]
        return None if place is None else f"{items}[{place}]{path[found.end() :]}"

    redirect(obj, moved)


def redirect(obj: bpy.types.Object, moved: Callable[[str], str | None]) -> None:
    """Give each of an object's animated paths its `moved` one, or drop its animation at None."""
    for curves in _curve_lists(obj):
        for curve in list(curves):
            path = moved(curve.data_path)
            if path is None:
                curves.remove(curve)
            elif path != curve.data_path:
                curve.data_path = path
    for user in bpy.data.user_map(subset=[obj])[obj] | {obj}:
        for owner in (user, getattr(user, "node_tree", None)):
            for driver in getattr(getattr(owner, "animation_data", None), "drivers", ()):
                for target in (t for v in driver.driver.variables for t in v.targets):
                    if target.id == obj:
                        target.data_path = moved(target.data_path) or ""


def _curve_lists(obj: bpy.types.Object) -> Iterator[Any]:
    """The object's drivers, and its curves in each action, which becomes its own."""
    animation = obj.animation_data
    if animation is None:
        return
    yield animation.drivers
    players = [animation, *(strip for track in animation.nla_tracks for strip in track.strips)]
    own: dict[Any, Any] = {}
    seen = set()
    for player in (player for player in players if player.action is not None):
        action, slot = player.action, getattr(player, "action_slot", None)
        if action not in own:
            uses = sum(other.action == action for other in players) + action.use_fake_user
            own[action] = action.copy() if action.users > uses else action
        if own[action] != action:
            player.action = own[action]
            if slot is not None:
                slot = player.action_slot = own[action].slots[slot.identifier]
        if (action, slot and slot.identifier) in seen:
            continue
        seen.add((action, slot and slot.identifier))
        if slot is None:
            yield getattr(player.action, "fcurves", ())
            continue
        bags = (strip.channelbag(slot) for layer in player.action.layers for strip in layer.strips)
        yield from (bag.fcurves for bag in bags if bag is not None)

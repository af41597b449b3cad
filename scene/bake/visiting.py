"""Whether the scene can be put on another frame and back with no loss to the artist."""

from typing import Any

import bpy

from . import motion

_SIMULATIONS = {"CLOTH", "SOFT_BODY", "FLUID", "PARTICLE_SYSTEM", "DYNAMIC_PAINT"}


def is_idle() -> bool:
    """Whether no tool is at work, and no view is path traced, which would start afresh."""
    windows = bpy.context.window_manager.windows
    views = (a.spaces.active for w in windows for a in w.screen.areas if a.type == "VIEW_3D")
    is_traced = bpy.context.scene.render.engine == "CYCLES"
    return (
        bpy.context.mode in ("OBJECT", "POSE")
        and not any(window.modal_operators for window in windows)
        and not (is_traced and any(view.shading.type == "RENDERED" for view in views))
    )


def is_harmless() -> bool:
    """Whether the scene has no simulation, which a jump in time would spoil, and no edit that is
    still to be keyed, which it would undo."""
    blocks = (block.original for block in bpy.context.evaluated_depsgraph_get().ids)
    return bpy.context.scene.rigidbody_world is None and not any(
        _simulates(block) or _is_unkeyed(block) for block in blocks
    )


def _simulates(block: bpy.types.ID) -> bool:
    if isinstance(block, bpy.types.GeometryNodeTree):
        return any(node.type == "SIMULATION_OUTPUT" for node in block.nodes)
    return any(modifier.type in _SIMULATIONS for modifier in getattr(block, "modifiers", ()))


def _is_unkeyed(block: Any) -> bool:
    """Whether a property differs from its curve. Blended strips may only seem to."""
    animation = getattr(block, "animation_data", None)
    for curve in motion.curves_of(animation) if animation else ():
        try:
            value = block.path_resolve(curve.data_path)
        except ValueError:
            continue
        value = value[curve.array_index] if hasattr(value, "__len__") else value
        keyed = curve.evaluate(bpy.context.scene.frame_current_final)
        if isinstance(value, float | int) and not curve.mute:
            slack = 1e-5 * (1 + abs(keyed)) if isinstance(value, float) else 0.999
            if abs(value - keyed) > slack:
                return True
    return False

"""Hooks for Blender's glTF exporter, which by default applies no modifier and writes no points.
For the time of an export, each output that needs it shows a real mesh instead."""

from contextlib import ExitStack
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..blender import instancing, nodes
from ..blender.surfaces import finish_material
from ..geometry import realise
from ..model import outputs

_PACKAGE = __name__.rsplit(".", 3)[0]
_undo = ExitStack()
_listed: list[bool] = []


def outputs_in(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """The outputs of all models in the scene."""
    return [obj for obj in scene.objects if obj.fractal_vapour.kind == "OUTPUT" and obj.parent]


def is_too_heavy(output: bpy.types.Object) -> bool:
    """Whether the output is made of instances with more faces than can be made real."""
    faces = output.parent.fractal_vapour.geometry.faces
    return instancing.objects_of(output) is not None and faces > realise.MAX_FACES


class Hooks:
    """The exporter calls these by name."""

    def pre_export_hook(self, settings: dict[str, Any]) -> None:
        """Stand the real meshes in."""
        _restore()
        bpy.app.timers.register(_restore)  # An export that fails never reaches the other hook.
        for output in outputs_in(bpy.context.scene):
            if output.type != "MESH" or not output.is_editable or output.mode != "OBJECT":
                continue
            if settings.get("gltf_selected") and not output.select_get():
                continue
            is_points = output.fractal_vapour.output == "POINTS"
            if is_too_heavy(output):
                settings["log"].warning(f"'{output.name}' has too many faces. Lower its detail.")
            elif is_points or outputs.is_baked(output) or instancing.objects_of(output) is not None:
                settings["gltf_loose_points"] |= is_points
                _stand_in(output)

    def post_export_hook(self, _settings: dict[str, Any]) -> None:
        """Put the outputs back."""
        _restore()


def _stand_in(output: bpy.types.Object) -> None:
    mesh = realise.real_mesh(output.parent, output)[0]
    _undo.callback(bpy.data.meshes.remove, mesh)
    for index, material in enumerate(mesh.materials):
        if "colour" in mesh.color_attributes and _shows_colour(material):
            mesh.materials[index] = _plain_material(material.name)
    _undo.callback(setattr, output, "data", output.data)
    output.data = mesh
    for modifier in output.modifiers:
        _undo.callback(setattr, modifier, "show_viewport", modifier.show_viewport)
        modifier.show_viewport = False


def _shows_colour(material: bpy.types.Material | None) -> bool:
    tree = material and material.node_tree
    return any(getattr(n, "attribute_name", "") == "colour" for n in (tree.nodes if tree else ()))


def _plain_material(name: str) -> bpy.types.Material:
    """The one form of vertex colours that the exporter knows."""
    material, graph = nodes.new_material(f"{name} Colours")
    _undo.callback(bpy.data.materials.remove, material)
    colour = graph.add("ShaderNodeVertexColor", layer_name="colour")
    finish_material(graph, {"Base Color": colour, "Roughness": 0.6})
    return material


@persistent
def _restore(*_: Any) -> None:
    _undo.close()


@persistent
def register(*_: Any) -> None:
    """The exporter asks only the add-ons in the preferences, and the bpy module's list lacks one
    that a script has registered."""
    addons = bpy.context.preferences.addons
    if not bpy.app.binary_path and _PACKAGE not in addons:
        addons.new().module = _PACKAGE
        _listed.append(True)


def unregister() -> None:
    """Leave that list."""
    _restore()
    addons = bpy.context.preferences.addons
    if _listed and _PACKAGE in addons:
        addons.remove(addons[_PACKAGE])
    _listed.clear()


HANDLERS = (
    *((event, _restore) for event in ("save_pre", "load_pre", "undo_pre", "redo_pre")),
    ("load_factory_preferences_post", register),
)

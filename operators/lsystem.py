"""The L-system operators, and opening .l files."""

from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty, StringProperty
from bpy.types import Context
from bpy_extras.io_utils import poll_file_object_drop

from .. import api
from ..core.errors import InputError
from ..core.lsystem.graph import MAX_ORDER
from ..core.lsystem.reading import read_entries
from ..scene.blender import scenes
from ..scene.blender.steps import Steps
from ..scene.lsystem.presets import PRESETS
from ..scene.lsystem.settings import TURTLES
from ..scene.model import roots
from .base import Action, Job, ModelAction
from .picker import ImportEntry, entry_property


class _Adding(Action):
    """Mix-in for an operator that makes an L-system."""

    order: IntProperty(
        name="Order",
        description="How many times the rules are applied. At -1, a suitable order is chosen",
        default=-1,
        min=-1,
        max=MAX_ORDER,
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def chosen_order(self) -> int | None:
        """The order as the api takes it."""
        return None if self.order < 0 else self.order


class FRACTAL_VAPOUR_OT_add_lsystem(_Adding, bpy.types.Operator):
    """Add a plant or a curve that grows from rewriting rules"""

    bl_idname = "fractal_vapour.add_lsystem"
    bl_label = "Add L-System"

    preset: EnumProperty(
        name="Preset",
        description="The rules to start from",
        items=[(key, preset.label, preset.description) for key, preset in PRESETS.items()],
    )
    rules: StringProperty(
        name="Rules",
        description="Lines with an angle, an axiom and rules, in place of the preset's",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    turtle: EnumProperty(
        name="Turtle",
        description="How the symbols of those rules are read",
        items=TURTLES,
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def run(self, _context: Context) -> None:
        """Add and select the L-system."""
        root = api.add_lsystem(
            self.rules or None, preset=self.preset, turtle=self.turtle, order=self.chosen_order()
        )
        scenes.select_only(root)


class FRACTAL_VAPOUR_OT_import_lsystem(_Adding, ImportEntry, bpy.types.Operator):
    """Open an L-system from a Fractint .l file"""

    bl_idname = "fractal_vapour.import_lsystem"
    bl_label = "Import L-System"

    filter_glob: StringProperty(description="The files shown", default="*.l", options={"HIDDEN"})
    entry: entry_property(read_entries)

    def run(self, _context: Context) -> None:
        """Import and select the entry."""
        name = self.properties.name or None
        scenes.select_only(api.import_lsystem(self.filepath, name, order=self.chosen_order()))


class FRACTAL_VAPOUR_FH_lsystem(bpy.types.FileHandler):
    """Dropping .l files."""

    bl_label = "Fractint L-System"
    bl_import_operator = "fractal_vapour.import_lsystem"
    bl_file_extensions = ".l"

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        """Accept files in the viewport and the Outliner."""
        return poll_file_object_drop(context)


class FRACTAL_VAPOUR_OT_build_curves(Job, bpy.types.Operator):
    """Build the L-system's strokes as a curve object. For low orders only"""

    bl_idname = "fractal_vapour.build_curves"
    bl_label = "Build Curves"

    def steps(self, context: Context) -> Steps[Any]:
        """Build."""
        return api.build_curves.steps(self.root(context))


class FRACTAL_VAPOUR_OT_edit_rules(ModelAction, bpy.types.Operator):
    """Show the rules in a Text Editor. The L-system follows as you type"""

    bl_idname = "fractal_vapour.edit_rules"
    bl_label = "Edit Rules"
    bl_options = {"INTERNAL"}

    def run(self, context: Context) -> None:
        """Use a Text Editor that is open, or split one off this area."""
        root = self.root(context)
        roots.check(root, "LSYSTEM")
        if root.fractal_vapour.lsystem.text is None:
            raise InputError(f"'{root.name}' has no rules. Choose a Text block for it.")
        if context.area is None:
            raise InputError("There is no window to edit in. Change the Text block by script.")
        before = list(context.screen.areas)
        editor = next((area for area in before if area.type == "TEXT_EDITOR"), None)
        if editor is None:
            bpy.ops.screen.area_split(direction="HORIZONTAL", factor=0.28)
            editor = next((area for area in context.screen.areas if area not in before), None)
            if editor is None:
                raise InputError("This area is too small to split. Open a Text Editor yourself.")
            editor.type = "TEXT_EDITOR"
        space = editor.spaces.active
        space.text, space.top, space.show_syntax_highlight = (
            root.fractal_vapour.lsystem.text,
            0,
            False,
        )


CLASSES = (
    FRACTAL_VAPOUR_OT_add_lsystem,
    FRACTAL_VAPOUR_OT_import_lsystem,
    FRACTAL_VAPOUR_FH_lsystem,
    FRACTAL_VAPOUR_OT_build_curves,
    FRACTAL_VAPOUR_OT_edit_rules,
)

"""Operators for random fractals, mutations, passages, palettes and the dimension."""

import secrets
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from .. import api
from ..core.errors import InputError
from ..core.explore.families import generator
from ..core.explore.gradients import random_palette
from ..core.formats.palettes import SUFFIXES
from ..scene.blender import scenes
from ..scene.explore.palettes import palette_entries
from ..scene.explore.settings import FAMILY_ITEMS
from ..scene.model import roots
from .arguments import given
from .base import Action, ModelAction, named
from .framing import Framing
from .picker import ImportEntry, entry_property


class _Seeded:
    """Mix-in for an operator whose button draws a new seed."""

    execute: Any

    seed: IntProperty(name="Seed", description="Which one to make", min=0, options={"SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        """Choose a seed, unless one was given."""
        if not given(self, "seed"):
            self.seed = secrets.randbelow(100_000)
        return self.execute(context)


class _Random(_Seeded):
    family: EnumProperty(name="Family", description="The kind of fractal", items=FAMILY_ITEMS)

    def arguments(self) -> tuple[int, str | None]:
        """The seed and the family."""
        return self.seed, None if self.family == "ANY" else self.family


class FRACTAL_VAPOUR_OT_add_random(_Random, Framing, Action, bpy.types.Operator):
    """Add a random fractal. Dots, lines and blobs are passed over"""

    bl_idname = "fractal_vapour.add_random"
    bl_label = "Add Random Fractal"

    def run(self, context: bpy.types.Context) -> None:
        """Add it."""
        self.show(context, api.add_random(*self.arguments()))


class FRACTAL_VAPOUR_OT_randomise(_Random, ModelAction, bpy.types.Operator):
    """Replace this fractal's maps and palette by random ones"""

    bl_idname = "fractal_vapour.randomise"
    bl_label = "Randomise"

    def run(self, context: bpy.types.Context) -> None:
        """Replace them."""
        root = self.root(context)
        api.randomise(root, *self.arguments())
        scenes.select_only(root)


class FRACTAL_VAPOUR_OT_mutate(_Seeded, ModelAction, bpy.types.Operator):
    """Adopt this mutation. Undo brings the fractal back"""

    bl_idname = "fractal_vapour.mutate"
    bl_label = "Mutate"

    strength: FloatProperty(
        name="Strength",
        description="How far the mutation strays",
        default=0.3,
        min=0,
        max=1,
        subtype="FACTOR",
    )

    def run(self, context: bpy.types.Context) -> None:
        """Adopt it, and turn to a fresh page so that the next step takes a new direction."""
        root = api.mutate(self.root(context), self.seed, self.strength)
        root.fractal_vapour.explore.page += 1


class _Animating(ModelAction):
    start: IntProperty(name="Start", description="The first frame", options={"SKIP_SAVE"})
    end: IntProperty(name="End", description="The last frame", options={"SKIP_SAVE"})

    def frames(self, context: bpy.types.Context) -> tuple[int, int]:
        """The frames given or else the scene's, which then show among the operator's settings."""
        known = {"start": context.scene.frame_start, "end": context.scene.frame_end}
        self.start, self.end = (known | given(self, "start", "end")).values()
        return self.start, self.end


class FRACTAL_VAPOUR_OT_blend_systems(_Animating, bpy.types.Operator):
    """Make a new system, keyed to turn smoothly from this one into another over the scene's \
frames"""

    bl_idname = "fractal_vapour.blend_systems"
    bl_label = "Key Blend"

    target: StringProperty(
        name="Into",
        description="The name of the system to turn into. By default, the one in the Explore panel",
        options={"SKIP_SAVE", "HIDDEN"},
    )
    hide: BoolProperty(name="Hide Both", description="Hide the two systems", default=True)

    def run(self, context: bpy.types.Context) -> None:
        """Key it."""
        root = self.root(context)
        target = named(self.target) if self.target else root.fractal_vapour.explore.target
        if target is None:
            raise InputError(f"'{root.name}' has nothing to blend into. Choose another system.")
        target = roots.root_of(target) or target
        scenes.select_only(api.blend_systems(root, target, *self.frames(context), hide=self.hide))


class FRACTAL_VAPOUR_OT_add_spin(_Animating, bpy.types.Operator):
    """Key every map to turn once over the scene's frames, as a loop without a seam"""

    bl_idname = "fractal_vapour.add_spin"
    bl_label = "Key Spin Loop"

    turns: IntProperty(
        name="Turns", description="Whole turns in a loop", default=1, min=-100, max=100
    )

    def run(self, context: bpy.types.Context) -> None:
        """Key it."""
        api.add_spin(self.root(context), *self.frames(context), self.turns)


class FRACTAL_VAPOUR_OT_set_palette(ImportEntry, ModelAction, bpy.types.Operator):
    """Load colours from a .ugr, .map or .gpl file, a gradient image or a photograph"""

    bl_idname = "fractal_vapour.set_palette"
    bl_label = "Load Palette"
    bl_options = {"UNDO"}

    filter_glob: StringProperty(
        description="The files to show",
        default=";".join(f"*{s}" for s in (*SUFFIXES, ".png", ".jp*g", ".tif*", ".exr", ".webp")),
        options={"HIDDEN"},
    )
    entry: entry_property(palette_entries)

    def run(self, context: bpy.types.Context) -> None:
        """Load it."""
        api.set_palette(self.root(context), self.filepath, self.name or None)


class FRACTAL_VAPOUR_OT_random_palette(_Seeded, ModelAction, bpy.types.Operator):
    """Give the fractal random colours that go together"""

    bl_idname = "fractal_vapour.random_palette"
    bl_label = "Random Palette"

    def run(self, context: bpy.types.Context) -> None:
        """Set them, as a ramp if the palette was one."""
        root = self.root(context)
        was_ramp = root.fractal_vapour.fractal.palette_ramp is not None
        api.set_palette(root, random_palette(generator(self.seed)))
        if was_ramp:
            api.edit_palette(root)


class FRACTAL_VAPOUR_OT_edit_palette(ModelAction, bpy.types.Operator):
    """Edit the palette as a colour ramp of up to 32 stops"""

    bl_idname = "fractal_vapour.edit_palette"
    bl_label = "Edit as Ramp"

    discard: BoolProperty(
        name="Discard",
        description="Remove the ramp, and go back to the colours from before",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        """The tooltip of either button."""
        return properties.bl_rna.properties["discard"].description if properties.discard else ""

    def run(self, context: bpy.types.Context) -> None:
        """Make or remove the ramp."""
        root = self.root(context)
        if self.discard:
            roots.check(root, "SYSTEM")
            root.fractal_vapour.fractal.palette_ramp = None
        else:
            api.edit_palette(root)


class FRACTAL_VAPOUR_OT_measure_dimension(ModelAction, bpy.types.Operator):
    """Report the fractal dimension"""

    bl_idname = "fractal_vapour.measure_dimension"
    bl_label = "Measure Dimension"
    bl_options = {"REGISTER"}

    def run(self, context: bpy.types.Context) -> None:
        """Report it."""
        found = api.measure_dimension(self.root(context))
        self.report({"INFO"}, f"{found.label}: {found.text}. {found.note}")


CLASSES = (
    FRACTAL_VAPOUR_OT_add_random,
    FRACTAL_VAPOUR_OT_randomise,
    FRACTAL_VAPOUR_OT_mutate,
    FRACTAL_VAPOUR_OT_blend_systems,
    FRACTAL_VAPOUR_OT_add_spin,
    FRACTAL_VAPOUR_OT_set_palette,
    FRACTAL_VAPOUR_OT_random_palette,
    FRACTAL_VAPOUR_OT_edit_palette,
    FRACTAL_VAPOUR_OT_measure_dimension,
)

"""Operators for systems of sketches, looks and volumes."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from .. import api
from ..core.errors import InputError
from ..scene.blender import scenes
from ..scene.blender.steps import Steps, next_turn
from ..scene.model import outputs, roots
from ..scene.model.properties import Sketch, can_be_sketch
from ..scene.vapour import display, figure, looks, preview, shading, volume
from .base import Action, Job, ModelAction, named

_LOOKS = [(key, look.label, look.description) for key, look in looks.LOOKS.items()]
_NO_LOOK = ("NONE", "Vapour", "Blend two or more selected shapes into vapour, as they are")


def _items(name: str) -> list[tuple[str, str, str]]:
    return [item[:3] for item in Sketch.__annotations__[name].keywords["items"]]


def selected_shapes(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The selected objects that can be sketches or hold some, the active one first."""
    objects = context.view_layer.objects
    plain = (obj for obj in objects.selected if obj.fractal_vapour.kind == "NONE")
    found = (obj for obj in plain if can_be_sketch(obj) or figure.is_group(obj))
    return sorted(found, key=lambda obj: (obj != objects.active, obj.name))


def _others(context: bpy.types.Context, root: bpy.types.Object) -> list[bpy.types.Object]:
    """The selected shapes that the system does not use yet."""
    used = roots.sketched(root)
    return [obj for obj in selected_shapes(context) if not used.issuperset(figure.gather([obj]))]


def volume_steps(root: bpy.types.Object, is_watched: bool) -> Steps[bpy.types.Object]:
    """Build the volume. One that `is_watched` shows coarsely first, while a worker builds it."""
    return preview.watched_steps(root) if is_watched else api.build_volume.steps(root)


class FRACTAL_VAPOUR_OT_add_system(Job, bpy.types.Operator):
    """Make a system from the selected objects"""

    bl_idname = "fractal_vapour.add_system"
    bl_label = "Make Vapour"
    bl_options = {"UNDO"}
    keeps_progress = True

    sketches: CollectionProperty(
        name="Sketches",
        description="The objects, as [{'name': ...}]. By default, the selected ones",
        type=bpy.types.OperatorFileListElement,
        options={"SKIP_SAVE"},
    )
    preset: StringProperty(name="Preset", description="A preset's maps", options={"SKIP_SAVE"})
    look: EnumProperty(
        name="Look", description="What to make", items=[_NO_LOOK, *_LOOKS], options={"SKIP_SAVE"}
    )
    resolution: IntProperty(
        name="Resolution", description="Voxels along the longest side", default=128, min=16
    )
    build: BoolProperty(name="Build", description="Build the volume too", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        """The tooltip of the chosen look."""
        return next(tip for key, _, tip in (_NO_LOOK, *_LOOKS) if key == properties.look)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        """Make the system, and take it away again if its build fails or has shown nothing yet."""
        objects = [named(item.name) for item in self.sketches]
        objects = objects or ([] if self.preset else selected_shapes(context))
        if not objects and not self.preset:
            raise InputError("There is no sketch. Select a mesh, curve, text, metaball or image.")
        look = None if self.look == "NONE" else self.look
        root = yield from api.add_system.steps(objects, self.preset or None, look, self.resolution)
        try:
            if self.build:
                yield from next_turn(turns=2 if look in looks.COMPANIONS else 1)
                yield from volume_steps(root, self.is_watched)
        except (InputError, GeneratorExit) as error:
            if isinstance(error, InputError) or outputs.find(root, volume.VOLUME) is None:
                api.remove_system(root)
            else:
                scenes.select_only(root)
            raise
        scenes.select_only(root)


class FRACTAL_VAPOUR_OT_remove_system(ModelAction, bpy.types.Operator):
    """Delete this model and its results. Your own sketches stay, shown as they were before"""

    bl_idname = "fractal_vapour.remove_system"
    bl_label = "Remove"

    def run(self, context: bpy.types.Context) -> None:
        """Remove it."""
        api.remove_system(self.root(context))


class FRACTAL_VAPOUR_OT_restore_sketches(Action, bpy.types.Operator):
    """Show and render again the sketches whose system was deleted"""

    bl_idname = "fractal_vapour.restore_sketches"
    bl_label = "Restore from Wire"

    def run(self, _context: bpy.types.Context) -> None:
        """Restore them."""
        display.sync()


class FRACTAL_VAPOUR_OT_add_sketch(ModelAction, bpy.types.Operator):
    """Add the other selected objects as sketches or, with none selected, an empty slot"""

    bl_idname = "fractal_vapour.add_sketch"
    bl_label = "Add Sketch"

    object: StringProperty(name="Object", description="Its name", options={"SKIP_SAVE", "HIDDEN"})
    weight: FloatProperty(name="Weight", description="How strongly it shows", default=1, min=0)
    fill: EnumProperty(name="Fill", description="Which part counts", items=_items("fill"))
    role: EnumProperty(name="Role", description="What is done with it", items=_items("role"))

    def run(self, context: bpy.types.Context) -> None:
        """Add them."""
        root = self.root(context)
        fresh = _others(context, root)
        for obj in [named(self.object)] if self.object else fresh or [None]:
            api.add_sketch(root, obj, self.weight, self.fill, self.role)


class FRACTAL_VAPOUR_OT_add_parts(ModelAction, bpy.types.Operator):
    """Make the other selected objects part of the figure"""

    bl_idname = "fractal_vapour.add_parts"
    bl_label = "Add Selected to Figure"

    object: StringProperty(name="Object", description="Its name", options={"SKIP_SAVE", "HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        """Add them."""
        root = self.root(context)
        objects = [named(self.object)] if self.object else _others(context, root)
        if not objects:
            raise InputError("Select the objects to add, and then the system with Shift.")
        api.add_parts(root, objects)


class FRACTAL_VAPOUR_OT_remove_part(ModelAction, bpy.types.Operator):
    """Take the object out of the figure. It stays in the scene, shown as before"""

    bl_idname = "fractal_vapour.remove_part"
    bl_label = "Take Out of Figure"

    object: StringProperty(
        name="Object",
        description="Its name. By default, the active one",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def run(self, context: bpy.types.Context) -> None:
        """Take it out."""
        root = self.root(context)
        api.remove_part(root, named(self.object) if self.object else context.object)
        scenes.select_only(root)


class _OnSketch(ModelAction):
    index: IntProperty(
        name="Index",
        description="The sketch's place in the list. By default, the highlighted one",
        default=-1,
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def place(self, root: bpy.types.Object) -> int:
        return self.index if self.index >= 0 else root.fractal_vapour.active_sketch


class FRACTAL_VAPOUR_OT_remove_sketch(_OnSketch, bpy.types.Operator):
    """Take the sketch and its keyframes out of the system. Its object stays"""

    bl_idname = "fractal_vapour.remove_sketch"
    bl_label = "Remove Sketch"

    def run(self, context: bpy.types.Context) -> None:
        """Remove it."""
        root = self.root(context)
        api.remove_sketch(root, self.place(root))
        scenes.select_only(root)


class FRACTAL_VAPOUR_OT_move_sketch(_OnSketch, bpy.types.Operator):
    """Move the sketch, with its keyframes, in the list"""

    bl_idname = "fractal_vapour.move_sketch"
    bl_label = "Move Sketch"

    by: IntProperty(name="By", description="Places down the list", default=1, options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        """Move it."""
        root = self.root(context)
        index, count = self.place(root), len(root.fractal_vapour.sketches)
        api.move_sketch(root, index, min(max(index + self.by, 0), count - 1))


class FRACTAL_VAPOUR_OT_set_look(Job, bpy.types.Operator):
    """Give the system this look: its stages, companion and shading"""

    bl_idname = "fractal_vapour.set_look"
    bl_label = "Set Look"
    bl_options = {"UNDO"}

    look: EnumProperty(name="Look", description="What to make", items=_LOOKS, options={"SKIP_SAVE"})
    size: FloatProperty(name="Size", description="Of the puffs or wisps", options={"SKIP_SAVE"})
    amount: FloatProperty(name="Amount", description="How many there are", options={"SKIP_SAVE"})
    direction: FloatVectorProperty(
        name="Direction", description="Where they head", options={"SKIP_SAVE"}
    )
    seed: IntProperty(name="Seed", description="Which ones there are", options={"SKIP_SAVE"})
    vertex_group: StringProperty(
        name="Vertex Group", description="Where they are", options={"SKIP_SAVE"}
    )
    sliced: BoolProperty(
        name="Sliced",
        description="When invoked, work in slices that leave the window free",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        """The tooltip of the chosen look."""
        return looks.LOOKS[properties.look].description

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        """Scripts count on the look being there when this returns. Buttons need not."""
        return Job.invoke(self, context, event) if self.sliced else self.execute(context)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        """Set what was given."""
        names = ("look", "size", "amount", "direction", "seed", "vertex_group")
        given = {
            name: getattr(self, name) for name in names if self.properties.is_property_set(name)
        }
        root = self.root(context)
        yield from api.set_look.steps(root, **given)
        scenes.select_only(root)


class FRACTAL_VAPOUR_OT_add_wisp(ModelAction, bpy.types.Operator):
    """Trail vapour along the selected curves or, with none selected, along a new one"""

    bl_idname = "fractal_vapour.add_wisp"
    bl_label = "Add Wisp"

    curve: StringProperty(name="Curve", description="Its name", options={"SKIP_SAVE", "HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        """Add them."""
        root = self.root(context)
        fresh = [obj for obj in _others(context, root) if "CURVE" in obj.type]
        for curve in [named(self.curve)] if self.curve else fresh or [None]:
            scenes.select_only(api.add_wisp(root, curve))


class FRACTAL_VAPOUR_OT_add_domain(ModelAction, bpy.types.Operator):
    """Add a box that limits the volume. Move and scale it as you like"""

    bl_idname = "fractal_vapour.add_domain"
    bl_label = "Add Domain"

    def run(self, context: bpy.types.Context) -> None:
        """Add it."""
        scenes.select_only(api.add_domain(self.root(context)))


class FRACTAL_VAPOUR_OT_build_volume(Job, bpy.types.Operator):
    """Compute the volume at full resolution and write it beside the .blend"""

    bl_idname = "fractal_vapour.build_volume"
    bl_label = "Build Volume"
    keeps_progress = True

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Build it."""
        return volume_steps(self.root(context), self.is_watched)


class FRACTAL_VAPOUR_OT_build_morph(Job, bpy.types.Operator):
    """Make a mesh of the in-between shape at the Morph value"""

    bl_idname = "fractal_vapour.build_morph"
    bl_label = "Build Morph Mesh"

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Build it."""
        return api.build_morph.steps(self.root(context))


class FRACTAL_VAPOUR_OT_clean_cache(Action, bpy.types.Operator):
    """Delete the cached files that nothing shows. Those that a saved .blend needs are kept"""

    bl_idname = "fractal_vapour.clean_cache"
    bl_label = "Delete Unused Files"
    bl_options = {"REGISTER"}

    def run(self, _context: bpy.types.Context) -> None:
        """Delete them."""
        self.report({"INFO"}, f"Deleted {api.clean_cache()} files")


class FRACTAL_VAPOUR_OT_set_shading(ModelAction, bpy.types.Operator):
    """Set the material's controls from a preset"""

    bl_idname = "fractal_vapour.set_shading"
    bl_label = "Shading Preset"

    preset: EnumProperty(
        name="Preset",
        description="The shading to start from",
        items=[
            (key, *words)
            for key, words in (*shading.PRESETS.items(), ("DEFAULT", shading.PRESETS["LOOK"]))
        ],
    )

    def run(self, context: bpy.types.Context) -> None:
        """Set them."""
        api.set_shading(self.root(context), self.preset)


class FRACTAL_VAPOUR_OT_set_up_render(Action, bpy.types.Operator):
    """Change the render settings that suit vapour badly, and add a sun and sky to an unlit scene"""

    bl_idname = "fractal_vapour.set_up_render"
    bl_label = "Set Up Render"

    def run(self, context: bpy.types.Context) -> None:
        """Change them."""
        changed = api.set_up_render(context.scene)
        self.report(
            {"INFO"}, f"Set: {', '.join(changed)}" if changed else "Nothing needed a change"
        )


CLASSES = (
    FRACTAL_VAPOUR_OT_set_shading,
    FRACTAL_VAPOUR_OT_set_up_render,
    FRACTAL_VAPOUR_OT_add_system,
    FRACTAL_VAPOUR_OT_remove_system,
    FRACTAL_VAPOUR_OT_restore_sketches,
    FRACTAL_VAPOUR_OT_add_sketch,
    FRACTAL_VAPOUR_OT_add_parts,
    FRACTAL_VAPOUR_OT_remove_part,
    FRACTAL_VAPOUR_OT_remove_sketch,
    FRACTAL_VAPOUR_OT_move_sketch,
    FRACTAL_VAPOUR_OT_set_look,
    FRACTAL_VAPOUR_OT_add_wisp,
    FRACTAL_VAPOUR_OT_add_domain,
    FRACTAL_VAPOUR_OT_build_volume,
    FRACTAL_VAPOUR_OT_build_morph,
    FRACTAL_VAPOUR_OT_clean_cache,
)

"""File > Export for volumes, flipbooks and solids, and Build Solid."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from .. import api
from ..core.errors import InputError
from ..core.export.flipbook import VIEWS
from ..core.export.sheet import layout as sheet_layout
from ..scene.bake import timeline
from ..scene.blender.steps import Steps
from ..scene.export import estimates, flipbook, saving, solid, volume
from ..scene.export.settings import SolidSettings
from ..scene.model import roots
from ..scene.vapour import stages
from .arguments import arguments_from, given
from .base import Job

_HALF = "16-bit floats, or 8 bits in a PNG. If off, twice as many bits"


def _choice(name: str, description: str, items: dict[str, str], **more: Any) -> Any:
    listed = [(key, label, description) for key, label in items.items()]
    return EnumProperty(name=name, description=description, items=listed, **more)


class Export(Job):
    """Mix-in for a job that first asks for a file. It implements `work` and `estimate`, and names
    the `suffixes` that it writes and the `kinds` of model that it takes."""

    bl_options = {"REGISTER"}
    kinds: tuple[str, ...] = ("SYSTEM",)
    suffixes: Sequence[str]
    properties: Any

    filepath: StringProperty(
        name="File", description="The file to write", subtype="FILE_PATH", options={"SKIP_SAVE"}
    )
    filter_glob: StringProperty(description="The files shown", options={"HIDDEN", "SKIP_SAVE"})
    check_existing: BoolProperty(
        description="Warn before replacing a file", default=True, options={"HIDDEN"}
    )

    def work(self, root: bpy.types.Object) -> Steps[list[Path]]:
        """The export."""
        raise NotImplementedError

    def estimate(self, root: bpy.types.Object) -> float:
        """About how many bytes it writes."""
        raise NotImplementedError

    def prepare(self, root: bpy.types.Object) -> None:
        """Give the dialog's fields their starting values."""

    def suffix(self) -> str:
        """The suffix that the file should have."""
        return self.suffixes[0]

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        """Export, and say what was written."""
        paths = yield from self.work(self.root(context))
        size = saving.size_text(sum(path.stat().st_size for path in paths))
        more = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
        self.report({"INFO"}, f"Saved {paths[0].name}{more}, {size}")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        """Ask where to save."""
        if bpy.app.background or self.filepath:
            return super().invoke(context, event)
        try:
            root = self.root(context)
            roots.check(root, *self.kinds, writable=False)
            self.prepare(root)
        except InputError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self.system, self._asked = root.name, True
        self.filepath = bpy.path.clean_name(root.name) + self.suffix()
        self.filter_glob = ";".join(f"*{suffix}" for suffix in self.suffixes)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        """From the dialog, go on in slices."""
        if getattr(self, "_asked", False):
            self._asked = False
            self.check(context)
            return Job.invoke(self, context, None)
        return super().execute(context)

    def cancel(self, context: bpy.types.Context) -> None:
        """The dialog may close before there is a job."""
        if hasattr(self, "_job"):
            super().cancel(context)

    def check(self, _context: bpy.types.Context) -> bool:
        """Keep the file's suffix in step with the format."""
        path = self.filepath
        if bpy.path.basename(path):
            stem = path[:-4] if path.lower().endswith(tuple(self.suffixes)) else path
            self.filepath = stem + self.suffix()
        return self.filepath != path

    def draw(self, context: bpy.types.Context) -> None:
        """The options, under the size that they come to."""
        layout = self.layout  # type: ignore[attr-defined]
        layout.use_property_split, layout.use_property_decorate = True, False
        try:
            root = self.root(context)
        except InputError:
            return
        try:
            layout.label(text=f"Roughly {saving.size_text(self.estimate(root))}", icon="DISK_DRIVE")
        except InputError:
            layout.label(text="These values will not work", icon="ERROR")
        for name in self.fields(root):
            layout.column().prop(self, name) if name else layout.separator()

    def fields(self, root: bpy.types.Object) -> list[str]:
        """The names of the options that apply. An empty one is a gap."""
        raise NotImplementedError


class FramesExport(Export):
    """Mix-in for an export of a system's frames, in the format that `file_format` names."""

    file_format: Any
    start: IntProperty(name="Start", description="The first frame", options={"SKIP_SAVE"})
    end: IntProperty(name="End", description="The last frame", options={"SKIP_SAVE"})
    step: IntProperty(name="Step", description="Take every so many frames", default=1, min=1)
    half: BoolProperty(name="Half Precision", description=_HALF, default=True)

    def frames(self, root: bpy.types.Object) -> range:
        """The frames asked for, by default the model's own."""
        own, ends = timeline.range_of(root), given(self, "start", "end")
        return range(ends.get("start", own.start), ends.get("end", own.stop - 1) + 1, self.step)

    def prepare(self, root: bpy.types.Object) -> None:
        """Start from the model's own frames, or from one turn of its loop."""
        frames, loop = self.frames(root), stages.traits_of(root).loop
        self.start = frames.start
        self.end = frames.start + loop - 1 if loop else frames.stop - 1

    def suffix(self) -> str:
        """The chosen format's."""
        return f".{self.file_format.lower()}"


class FRACTAL_VAPOUR_OT_export_volume(FramesExport, bpy.types.Operator):
    """Save the active system's volume as OpenVDB files, or as a sheet of slices for a 3D texture"""

    bl_idname = "fractal_vapour.export_volume"
    bl_label = "Export Volume"
    suffixes = volume.SUFFIXES

    file_format: _choice(
        "Format",
        "What the dialog writes. In a script, the file's suffix decides",
        {"VDB": "OpenVDB", "PNG": "Slices, PNG", "EXR": "Slices, OpenEXR"},
    )
    animation: BoolProperty(name="Animation", description="Write a numbered file for each frame")
    renumber: BoolProperty(
        name="Number from 0", description="Number the files from 0, and not from the first frame"
    )
    up: _choice(
        "Axes",
        "Whose axes the file follows. Unreal's are left-handed",
        {"Z": "Z Up (Blender)", "Y": "Y Up (Houdini)", "UNREAL": "Unreal"},
    )
    unit: _choice(
        "Unit",
        "The length of one unit. Automatic is the centimetre for Unreal, and else the metre",
        {"AUTOMATIC": "Automatic", "M": "Metre", "CM": "Centimetre", "MM": "Millimetre"},
    )
    engine: _choice(
        "Engine",
        "Whose axes the slices follow",
        {"UNITY": "Unity", "GODOT": "Godot", "UNREAL": "Unreal"},
    )
    resolution: _choice(
        "Resolution",
        "Texels along the longest side",
        {"OWN": "The Volume's"} | {str(count): str(count) for count in volume.RESOLUTIONS},
    )
    grids: _choice(
        "Grids",
        "The grids to write. With none chosen, the usual ones that the volume has",
        {
            "density": "Density",
            "color": "Colour",
            "age": "Age",
            "velocity": "Velocity",
            "temperature": "Temperature",
        },
        options={"ENUM_FLAG", "SKIP_SAVE"},
    )
    as_rendered: BoolProperty(
        name="As Rendered", description="Apply the material's Softness and Contrast to the density"
    )

    def _frames(self, root: bpy.types.Object) -> range | None:
        scripted = given(self, "start", "end") and not given(self, "animation")
        return self.frames(root) if self.animation or scripted else None

    def _resolution(self) -> int | None:
        return None if self.resolution == "OWN" else int(self.resolution)

    def prepare(self, root: bpy.types.Object) -> None:
        """The frames are filled in, but count only for an animation."""
        super().prepare(root)
        self.animation = self.animation

    def work(self, root: bpy.types.Object) -> Steps[list[Path]]:
        """The export."""
        options = {"engine": self.engine, "resolution": self._resolution()}
        if self.filepath.lower().endswith(".vdb"):
            options = {"up": self.up} | ({} if self.unit == "AUTOMATIC" else {"unit": self.unit})
        options |= {"half": self.half, "as_rendered": self.as_rendered}
        options |= {"first": 0 if self.renumber else None}
        options["grids"] = sorted(self.grids, key=lambda name: (name != "density", name)) or None
        return api.export_volume.steps(root, self.filepath, self._frames(root), **options)

    def estimate(self, root: bpy.types.Object) -> float:
        """About how many bytes it writes."""
        count = len(self._frames(root) or [0])
        return estimates.of_volume(root, self.suffix(), count, self.half, self._resolution())

    def fields(self, root: bpy.types.Object) -> list[str]:
        """The options that apply."""
        own = ["up", "unit"] if self.file_format == "VDB" else ["engine", "resolution"]
        frames = ["start", "end", "step", "renumber"] if self.animation else []
        return ["file_format", *own, "", "animation", *frames, "", "grids", "half", "as_rendered"]


class FRACTAL_VAPOUR_OT_export_flipbook(FramesExport, bpy.types.Operator):
    """Save the active system's frames as a sprite sheet that an engine can light from any side"""

    bl_idname = "fractal_vapour.export_flipbook"
    bl_label = "Export Flipbook"
    suffixes = (".png", ".exr")

    file_format: _choice(
        "Format",
        "What the dialog writes. In a script, the file's suffix decides",
        {"PNG": "PNG", "EXR": "OpenEXR"},
    )
    size: IntProperty(
        name="Cell Size", description="Pixels along one frame", default=256, min=8, max=4096
    )
    view: _choice("View", "The side that the sprite shows", {key: key.title() for key in VIEWS})
    bounce: FloatProperty(
        name="Bounce",
        description="How much of the light has bounced inside, which softens the shadows",
        subtype="FACTOR",
        default=flipbook.BOUNCE,
        min=0,
        max=1,
    )
    motion: BoolProperty(
        name="Motion Vectors", description="Add a map that blends one frame into the next"
    )
    color: BoolProperty(name="Colour Map", description="Add a map of the vapour's own colours")

    def prepare(self, root: bpy.types.Object) -> None:
        """Without a loop, take at most 64 frames."""
        super().prepare(root)
        if not root.fractal_vapour.flow.loop:
            self.end = min(self.end, self.start + 63 * self.step)

    def work(self, root: bpy.types.Object) -> Steps[list[Path]]:
        """The export."""
        options = {n: getattr(self, n) for n in ("view", "bounce", "motion", "color", "half")}
        return api.export_flipbook.steps(
            root, self.filepath, self.frames(root), self.size, **options
        )

    def estimate(self, root: bpy.types.Object) -> float:
        """About how many bytes it writes."""
        count, maps = len(timeline.checked(root, self.frames(root))), 2 + self.motion + self.color
        sheet_layout(count, self.size, self.size)
        return estimates.of_flipbook(self.suffix(), count, self.size, maps, self.half)

    def fields(self, root: bpy.types.Object) -> list[str]:
        """The options."""
        look = ["view", "bounce", "motion", "color", "half"]
        return ["file_format", "size", "", "start", "end", "step", "", *look]


class SolidArguments(arguments_from(SolidSettings)):  # type: ignore[misc]
    """Mix-in for what shapes a solid. What the caller leaves out comes from the model's panel."""

    depth: IntProperty(
        name="Depth",
        description="How many times a fractal's maps are applied. By default as its geometry "
        "shows, or else as far as the wall allows",
        min=0,
        options={"HIDDEN", "SKIP_SAVE"},
    )
    source: _choice(
        "Source",
        "What a system prints",
        {key: key.title() for key in solid.SOURCES},
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def arguments(self, root: bpy.types.Object) -> dict[str, Any]:
        """The arguments for the api."""
        return solid.stored_options(root) | self.given() | given(self, "depth", "source")


def solid_fields(root: bpy.types.Object) -> list[str]:
    """The solid's settings that apply to a model."""
    own = ["base"] if root.fractal_vapour.kind == "TERRAIN" else ["level"] * solid.is_vapour(root)
    return ["size", "wall", *own, *["crumb"] * (own != ["base"])]


class FRACTAL_VAPOUR_OT_build_solid(SolidArguments, Job, bpy.types.Operator):
    """Make one watertight mesh to print, in which a unit is a millimetre"""

    bl_idname = "fractal_vapour.build_solid"
    bl_label = "Build Solid"

    def steps(self, context: bpy.types.Context) -> Steps[bpy.types.Object]:
        """Build it."""
        root = self.root(context)
        return api.build_solid.steps(root, **self.arguments(root))


class FRACTAL_VAPOUR_OT_export_solid(SolidArguments, Export, bpy.types.Operator):
    """Save the active model as one watertight STL in millimetres, ready to print"""

    bl_idname = "fractal_vapour.export_solid"
    bl_label = "Export Solid"
    suffixes, kinds = (".stl",), ()

    def prepare(self, root: bpy.types.Object) -> None:
        """Start from the panel's values."""
        for name, value in self.arguments(root).items():
            setattr(self, name, value)

    def work(self, root: bpy.types.Object) -> Steps[list[Path]]:
        """The export."""
        return api.export_solid.steps(root, self.filepath, **self.arguments(root))

    def estimate(self, root: bpy.types.Object) -> float:
        """About how many bytes it writes."""
        return estimates.of_solid(self.size, self.wall)

    def fields(self, root: bpy.types.Object) -> list[str]:
        """The options that apply."""
        return solid_fields(root)


CLASSES = (
    FRACTAL_VAPOUR_OT_export_volume,
    FRACTAL_VAPOUR_OT_export_flipbook,
    FRACTAL_VAPOUR_OT_build_solid,
    FRACTAL_VAPOUR_OT_export_solid,
)

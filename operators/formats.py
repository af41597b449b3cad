"""File > Import, File > Export, and dropping .ifs and .flame files on the viewport."""

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import poll_file_object_drop

from .. import api
from ..core.errors import InputError
from ..core.formats.systems import FLAME_SUFFIXES, read_entries
from ..scene.fractal.maps import map_objects
from .base import ModelAction
from .framing import Framing
from .picker import ImportEntry, entry_property

_PATTERNS = "*.ifs;*.flame;*.flam3"


class FRACTAL_VAPOUR_OT_import_system(Framing, ImportEntry, bpy.types.Operator):
    """Open a Fractint .ifs, or a flame of flam3, Apophysis or JWildfire, as an editable system"""

    bl_idname = "fractal_vapour.import_system"
    bl_label = "Import Fractal"

    filter_glob: StringProperty(
        description="The files shown", default=_PATTERNS, options={"HIDDEN"}
    )
    entry: entry_property(read_entries)
    camera: BoolProperty(
        name="Camera", description="Also give the scene the file's camera and picture size"
    )

    def draw(self, context: bpy.types.Context) -> None:
        """The entry picker, and the switches."""
        super().draw(context)
        self.layout.prop(self, "camera")
        self.layout.prop(self, "frame")

    def run(self, context: bpy.types.Context) -> None:
        """Import, and show it."""
        name = self.properties.name or None
        self.show(context, api.import_system(self.filepath, name, self.camera))


class FRACTAL_VAPOUR_OT_export_system(ModelAction, bpy.types.Operator):
    """Save the active system's maps as a Fractint .ifs file or as a .flame"""

    bl_idname = "fractal_vapour.export_system"
    bl_label = "Export Fractal"
    bl_options = {"REGISTER"}

    filepath: StringProperty(
        name="File",
        description="The file to write. A suffix of .ifs or .flame decides the format",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    filter_glob: StringProperty(
        description="The files shown", default=_PATTERNS, options={"HIDDEN"}
    )
    check_existing: BoolProperty(
        description="Warn before replacing a file", default=True, options={"HIDDEN"}
    )
    file_format: EnumProperty(
        name="Format",
        description="The format, for a file name that has neither suffix",
        items=(
            ("IFS", "Fractint (.ifs)", "Affine maps and weights, 2D or 3D"),
            ("FLAME", "Flame (.flame)", "Maps with their warps, transitions, colours and camera"),
        ),
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        """Ask where to save."""
        if bpy.app.background or self.filepath:
            return self.execute(context)
        try:
            root = self.root(context)
            if not map_objects(root):
                raise InputError(f"'{root.name}' has no maps. Select a system that has some.")
        except InputError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self.system, self.filepath = root.name, bpy.path.clean_name(root.name)
        self.check(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, _context: bpy.types.Context) -> bool:
        """Complete the suffix, so that the browser can warn of an existing file."""
        path = self.filepath
        bare = bpy.path.basename(path) and not path.lower().endswith((".ifs", *FLAME_SUFFIXES))
        if bare:
            self.filepath = f"{path}.{self.file_format.lower()}"
        return bool(bare)

    def run(self, context: bpy.types.Context) -> None:
        """Export."""
        self.check(context)
        api.export_system(self.root(context), self.filepath)
        self.report({"INFO"}, f"Saved {bpy.path.basename(self.filepath)}")


class FRACTAL_VAPOUR_FH_system(bpy.types.FileHandler):
    """Takes files that are dropped on the 3D View or the Outliner."""

    bl_label = "Fractal"
    bl_import_operator = FRACTAL_VAPOUR_OT_import_system.bl_idname
    bl_file_extensions = _PATTERNS.replace("*", "")

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        """Wherever Blender's own importers take a drop."""
        return poll_file_object_drop(context)


CLASSES = (
    FRACTAL_VAPOUR_OT_import_system,
    FRACTAL_VAPOUR_OT_export_system,
    FRACTAL_VAPOUR_FH_system,
)

"""The entries in File > Import and File > Export."""

from typing import Any

import bpy


def _import_menu(self: Any, _context: bpy.types.Context) -> None:
    self.layout.operator("fractal_vapour.import_system", text="Fractal (.ifs, .flame)")


def _export_menu(self: Any, _context: bpy.types.Context) -> None:
    for kind, text in (("IFS", "Fractal (.ifs)"), ("FLAME", "Fractal Flame (.flame)")):
        self.layout.operator("fractal_vapour.export_system", text=text).file_format = kind


def register() -> None:
    """Join the File menu."""
    bpy.types.TOPBAR_MT_file_import.append(_import_menu)
    bpy.types.TOPBAR_MT_file_export.append(_export_menu)


def unregister() -> None:
    """Leave it."""
    bpy.types.TOPBAR_MT_file_export.remove(_export_menu)
    bpy.types.TOPBAR_MT_file_import.remove(_import_menu)

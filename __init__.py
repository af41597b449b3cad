"""Fractal Vapour: iterated function systems for Blender.

Importing the package does not import bpy, so `core` works without Blender.
"""

import atexit


def register() -> None:
    """Enable the add-on."""
    import bpy

    from . import operators, panels, scene

    for layer in (scene, operators, panels):
        layer.register()
    if not bpy.app.binary_path:  # The bpy 4.5 module hangs at exit if add-ons are left enabled.
        atexit.register(unregister)


def glTF2ExportUserExtension() -> object:
    """Blender's glTF exporter asks each enabled add-on for its hooks by this name."""
    from .scene.export.gltf import Hooks

    return Hooks()


def unregister() -> None:
    """Disable the add-on. Systems stay in the file."""
    from . import operators, panels, scene

    atexit.unregister(unregister)
    if scene.properties.ObjectSettings.is_registered:
        for layer in (panels, operators, scene):
            layer.unregister()

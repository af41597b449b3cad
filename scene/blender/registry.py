"""Registering the modules of a layer."""

from collections.abc import Sequence
from types import ModuleType

import bpy


def register_modules(modules: Sequence[ModuleType]) -> None:
    """Register each module's `CLASSES` and `HANDLERS`, then call its `register`, if it has them.

    `HANDLERS` holds pairs of a name in `bpy.app.handlers` and a persistent function.
    """
    for module in modules:
        for cls in getattr(module, "CLASSES", ()):
            bpy.utils.register_class(cls)
        for event, handler in getattr(module, "HANDLERS", ()):
            getattr(bpy.app.handlers, event).append(handler)
        if hasattr(module, "register"):
            module.register()


def unregister_modules(modules: Sequence[ModuleType]) -> None:
    """Undo `register_modules`."""
    for module in reversed(modules):
        if hasattr(module, "unregister"):
            module.unregister()
        for event, handler in getattr(module, "HANDLERS", ()):
            getattr(bpy.app.handlers, event).remove(handler)
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)

"""Registering the modules of a layer."""

import inspect
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import bpy


def overridable(definition: Any) -> Any:
    """Let library overrides edit and keep a property, given as `bpy.props` returns it."""
    flags = {"LIBRARY_OVERRIDABLE"}
    if definition.function is bpy.props.CollectionProperty:
        flags |= {"USE_INSERTION", "NO_PROPERTY_NAME"}
    definition.keywords.setdefault("override", flags)
    return definition


def register_modules(modules: Sequence[ModuleType]) -> None:
    """Register each module's `CLASSES` and `HANDLERS`, then call its `register`, if it has them.

    `HANDLERS` holds pairs of a name in `bpy.app.handlers` and a persistent function.
    Every property of a property group becomes `overridable`.
    """
    for module in modules:
        for cls in getattr(module, "CLASSES", ()):
            for owner in cls.__mro__ if issubclass(cls, bpy.types.PropertyGroup) else ():
                for definition in inspect.get_annotations(owner).values():
                    if hasattr(definition, "keywords"):
                        overridable(definition)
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

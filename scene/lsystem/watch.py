"""Follow the artist's typing, which Blender reports to no handler."""

import bpy

from ..model import outputs, roots

_INTERVAL = 0.4


def _typing() -> bool:
    windows = bpy.context.window_manager.windows
    return any(area.type == "TEXT_EDITOR" for window in windows for area in window.screen.areas)


def is_behind(root: bpy.types.Object) -> bool:
    """Whether some output of the L-system was built from other rules or settings."""
    for kind, output in outputs.every(root).items():
        builder = outputs.builder_of(root, kind)
        if builder and builder.signature and not outputs.shows(output, builder.signature(root)):
            return True
    return False


def _look() -> float:
    if _typing() and not bpy.app.is_job_running("RENDER"):
        for root in roots.roots_in(bpy.context.scene):
            settings = root.fractal_vapour
            if settings.kind == "LSYSTEM" and settings.live and is_behind(root):
                root.update_tag()
    return _INTERVAL


def start() -> None:
    """Look at the rules now and then, while a Text Editor is open."""
    if not bpy.app.background:
        bpy.app.timers.register(_look, first_interval=_INTERVAL, persistent=True)


def stop() -> None:
    """Stop looking."""
    if bpy.app.timers.is_registered(_look):
        bpy.app.timers.unregister(_look)

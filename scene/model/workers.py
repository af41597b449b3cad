"""The core's pool and cache, over the life of a .blend."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.jobs import cache, pool


@persistent
def register(*_: Any) -> None:
    """Have workers use Blender's temporary folder, and give way to its window."""
    pool.configure(bpy.app.tempdir or None, polite=not bpy.app.background)


@persistent
def unregister(*_: Any) -> None:
    """End the workers, and empty the cache."""
    pool.close()
    cache.clear()


HANDLERS = (("load_pre", unregister), ("load_post", register))

"""Each system's masks, sets and stages, kept between builds under one memory budget."""

import bpy

from ...core.volume.morph.budget import SetCaches
from ...core.volume.morph.cache import SetCache

CACHES = SetCaches()


def of(root: bpy.types.Object, coarse: bool = False) -> SetCache:
    """The system's cache. Its `coarse` previews have their own, and leave the full one alone."""
    return CACHES.of((root.session_uid, coarse))

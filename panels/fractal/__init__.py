"""The Maps, Points and Picture panels, and the outlines."""

from . import maps, overlay, results

CLASSES = (*maps.CLASSES, *results.CLASSES)
register, unregister = overlay.register, overlay.unregister

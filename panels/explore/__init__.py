"""The Explore and Palette panels, and the mutations."""

from . import mutations, sidebar

CLASSES = (*sidebar.CLASSES, *mutations.CLASSES)

"""A system's figure: what Blender would render of the objects that the artist chose.

`parts` says which objects those are, `reading` turns them into one shape or surface, and
`surfaces` reads a single evaluated geometry.
"""

from .parts import (
    gather,
    is_group,
    listed,
    main_sketch,
    name_of,
    parts_of,
    renders,
    search_groups,
    title_of,
    vertex_groups,
    wisps_of,
)
from .reading import Reader, read_shape, read_surface, shown
from .surfaces import REST, Surface, group_weights

__all__ = [
    "REST",
    "Reader",
    "Surface",
    "gather",
    "group_weights",
    "is_group",
    "listed",
    "main_sketch",
    "name_of",
    "parts_of",
    "read_shape",
    "read_surface",
    "renders",
    "search_groups",
    "shown",
    "title_of",
    "vertex_groups",
    "wisps_of",
]

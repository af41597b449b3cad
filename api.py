"""What scripts call. Operators call the same functions.

Bad input raises `core.InputError`. Input that was mended issues a `core.Notice` warning.
"""

from .core.errors import memory_guard
from .scene.bake.baking import bake, check_bake, clean_cache, free_bake
from .scene.bake.finding import find_cache
from .scene.explore import (
    add_random,
    add_spin,
    blend_systems,
    edit_palette,
    measure_dimension,
    mutate,
    randomise,
    set_palette,
)
from .scene.export import build_solid, export_flipbook, export_solid, export_volume
from .scene.formats import export_system, import_system
from .scene.fractal import (
    add_camera,
    add_map,
    add_warp,
    build_points,
    duplicate_map,
    remove_map,
    remove_warp,
    set_transition,
)
from .scene.geometry import build_geometry, build_ray_images, drop_objects, realise_geometry
from .scene.hull import build_hull
from .scene.lsystem import add_lsystem, build_curves, import_lsystem
from .scene.terrain import add_knot, add_terrain, build_terrain, read_terrain
from .scene.vapour import (
    add_domain,
    add_parts,
    add_sketch,
    add_system,
    add_wisp,
    build_morph,
    build_picture,
    build_volume,
    move_sketch,
    remove_part,
    remove_sketch,
    remove_system,
    set_look,
    set_shading,
    set_up_render,
)
from .scene.vapour.billows import add_sky, scatter_billows
from .scene.vapour.flow import add_wind, build_sparks, key_dissolve, lead_smoke
from .scene.vapour.nebula import add_stars, set_up_shot
from .scene.vapour.smoke import add_smoke

__all__ = [
    "add_camera",
    "add_domain",
    "add_knot",
    "add_lsystem",
    "add_map",
    "add_random",
    "add_parts",
    "add_sketch",
    "add_sky",
    "add_smoke",
    "add_spin",
    "add_stars",
    "add_system",
    "add_terrain",
    "add_warp",
    "add_wind",
    "add_wisp",
    "bake",
    "blend_systems",
    "build_curves",
    "build_geometry",
    "build_hull",
    "build_morph",
    "build_picture",
    "build_points",
    "build_ray_images",
    "build_solid",
    "build_sparks",
    "build_terrain",
    "build_volume",
    "check_bake",
    "clean_cache",
    "drop_objects",
    "duplicate_map",
    "edit_palette",
    "export_flipbook",
    "export_solid",
    "export_system",
    "export_volume",
    "find_cache",
    "free_bake",
    "import_lsystem",
    "import_system",
    "key_dissolve",
    "lead_smoke",
    "measure_dimension",
    "move_sketch",
    "mutate",
    "randomise",
    "read_terrain",
    "realise_geometry",
    "remove_map",
    "remove_part",
    "remove_sketch",
    "remove_system",
    "remove_warp",
    "scatter_billows",
    "set_look",
    "set_palette",
    "set_shading",
    "set_transition",
    "set_up_render",
    "set_up_shot",
]

# Whichever function runs out of memory says so in plain words.
for _name in __all__:
    globals()[_name] = memory_guard()(globals()[_name])

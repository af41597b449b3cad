"""Clouds from no mesh: a single one, or a layer that reaches the horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import bpy

from ....core.errors import InputError
from ....core.volume.billows.skies import sky_figure
from ....core.volume.recipe import Recipe
from ...blender import meshes, scenes
from ...blender.steps import Steps
from ...model import arguments, outputs, removal, roots
from ...model.jobs import long_job
from .. import close_ups, display, looks, material, reading, shader, system

MOST_CLOUDS = 2000
_USUAL_COUNT = 300
_VISIBILITY = 45_000  # Metres of air that leave 37% of a cloud's contrast.


@dataclass(frozen=True)
class Kind:
    """A sky's usual `size` and the `altitude` of its base, in metres, its `look` with other
    `settings`, and its material's `finish` where that differs from the look's."""

    label: str
    description: str
    size: float
    altitude: float
    finish: Mapping[str, Any]
    settings: Mapping[str, Mapping[str, Any]]
    look: str = "CUMULUS"


_HEAPED = {"density": 420, "shadow": 0.16, "relief": 0.18}
KINDS = {
    "CUMULUS": Kind(
        "Cumulus",
        "A fair-weather cloud, 1 km wide",
        1000,
        1200,
        _HEAPED,
        {"billows": {"likeness": 0.9, "flat_base": 0.09, "size": 0.8, "fringe": 0.4}},
    ),
    "TOWER": Kind(
        "Tower",
        "A towering cumulus, 3 km high",
        3000,
        1000,
        _HEAPED,
        {"billows": {"likeness": 0.8, "flat_base": 0.12, "size": 0.8, "fringe": 0.35}},
    ),
    "BANK": Kind(
        "Bank",
        "A flat bank of cloud, 4 km wide",
        4000,
        900,
        {"density": 700},
        {"billows": {"likeness": 0.8, "flat_base": 0.15, "size": 0.6, "fringe": 0.4}},
    ),
    "STORM": Kind(
        "Storm",
        "A thundercloud with an anvil, a dark base and rain, 12 km high",
        26_000,
        1500,
        {"density": 1100, "shadow": 0.22, "shade": (0, 0, 0), "relief": 0.6},
        {
            "billows": {
                "likeness": 0.85,
                "flat_base": 0.12,
                "size": 0.55,
                "fringe": 0.3,
                "ice": 0.33,
                "rain": 0.7,
            }
        },
    ),
    "CIRRUS": Kind(
        "Cirrus",
        "High streaks of ice, which Flow draws out over 5 km",
        5000,
        8000,
        {"density": 30},
        {
            "flow": {
                "wind": (0.95, 0.16, -0.14),
                "reach": 1.15,
                "turbulence": 1.0,
                "eddy_size": 3.0,
                "amount": 3.0,
                "body": 0.0,
                "speed": 0.005,
            }
        },
        "PLUME",
    ),
}


@dataclass(frozen=True)
class LayerKind:
    """Starting `settings` for a layer."""

    label: str
    description: str
    settings: Mapping[str, float]


LAYERS = {
    "LAYER": LayerKind(
        "Fair Sky", "Scattered cumulus to the horizon", {"coverage": 0.22, "visibility": 35_000}
    ),
    "OVERCAST": LayerKind(
        "Overcast",
        "A closed deck of cloud, and from above a sea of clouds",
        {"coverage": 1.0, "heap": 0.8, "altitude": 900, "thickness": 800, "depth": 80},
    ),
}
_FIELDS: dict[str, Mapping[str, float]] = {  # The layers that are made of each kind of cloud.
    "CUMULUS": {},
    "TOWER": {"altitude": 1000, "thickness": 3000, "size": 4500, "depth": 200},
    "BANK": {"altitude": 900, "thickness": 600, "size": 5000, "heap": 0.8},
    "STORM": {"altitude": 700, "thickness": 8000, "size": 14_000, "depth": 400},
    "CIRRUS": {"altitude": 8000, "thickness": 500, "size": 5000, "heap": 0.1, "depth": 2},
}


@long_job
def add_sky(
    kind: str = "CUMULUS",
    seed: int = 0,
    resolution: int = 128,
    *,
    size: float | None = None,
    altitude: float | None = None,
    coverage: float | None = None,
    field: bool = False,
    count: int = _USUAL_COUNT,
) -> Steps[bpy.types.Object]:
    """Make clouds from no mesh, above the 3D cursor, and return their root.

    CUMULUS, TOWER, BANK, STORM and CIRRUS are one cloud. LAYER and OVERCAST fill the sky, over the
    share `coverage` of the ground, and so does a `field` of any other kind, whose coverage follows
    its `count` unless it is given. A cloud's `size` and the `altitude` of its base are in metres,
    by default as in nature. Each `seed` gives new clouds. A field comes built.
    """
    key = arguments.one_of(kind, "kind of sky", [*KINDS, *LAYERS])
    seed = arguments.whole_number(seed, "The seed", -(10**6), 10**6)
    metre = 1 / bpy.context.scene.unit_settings.scale_length
    if size is not None:
        size = arguments.number(size, "The size", 1e-3, 1e6)
    if altitude is not None:
        altitude = arguments.number(altitude, "The altitude", -1e6, 1e6)
    if key in KINDS and not field:
        if coverage is not None:
            raise InputError("A single cloud has no coverage. Use the kind LAYER.")
        root = _add_cloud(key, seed, resolution, (size or KINDS[key].size) * metre)
        root.location.z += (KINDS[key].altitude if altitude is None else altitude) * metre
        return root
    settings = {**(LAYERS[key].settings if key in LAYERS else _FIELDS[key]), "seed": seed}
    if coverage is not None:
        settings["coverage"] = arguments.number(coverage, "The coverage", 0, 1)
    elif key in KINDS:
        count = arguments.whole_number(count, "The count", 1, MOST_CLOUDS)
        settings["coverage"] = 0.3 * (count / _USUAL_COUNT) ** 0.5
    root = system.add_system(resolution=resolution)
    root.name, root.empty_display_size = "Sky", 100
    own = root.fractal_vapour.layer
    for name, value in settings.items():
        setattr(own, name, value)
    # The layer keeps its proportions, so another size is another scale.
    scale = 1.0 if size is None else size / own.size
    if altitude is not None:
        own.altitude = altitude / scale
    root.scale, root.fractal_vapour.billows.sky, own.enabled = (scale * metre,) * 3, key, True
    try:
        if field:
            yield from outputs.build_steps(root, reading.VOLUME)
    except (InputError, GeneratorExit):
        removal.remove_system(root)
        raise
    return root


def _add_cloud(key: str, seed: int, resolution: int, size: float) -> bpy.types.Object:
    kind, shape = KINDS[key], sky_figure(key, seed)
    with scenes.all_or_nothing():
        figure = bpy.data.objects.new(f"{kind.label} Figure", bpy.data.meshes.new(kind.label))
        meshes.write_mesh(figure.data, shape.vertices * size, shape.triangles)
        root = system.add_system(resolution=resolution)
        root.name, root.empty_display_size = kind.label, 0.1 * size
        figure.parent, figure.fractal_vapour.kind = root, "COMPANION"
        for collection in root.users_collection:
            collection.objects.link(figure)
        root.fractal_vapour.sketches.add().object = figure
        looks.set_look(root, kind.look, seed=seed % 10**6)
    for group, values in kind.settings.items():
        for name, value in values.items():
            setattr(getattr(root.fractal_vapour, group), name, value)
    root.fractal_vapour.billows.sky = key
    display.sync()
    return root


def field_of(root: bpy.types.Object) -> bpy.types.Object | None:
    """The mesh that has a vertex for each instance, if the root is that of an instanced field."""
    children = root.children if root.fractal_vapour.billows.sky else ()
    return next((obj for obj in children if obj.type == "MESH" and "Field" in obj.modifiers), None)


def clouds_of(root: bpy.types.Object) -> list[bpy.types.Object]:
    """The root and, if it is that of a field, its other clouds."""
    children = roots.children_of(root) if field_of(root) else ()
    return [root, *(child for child in children if child.fractal_vapour.billows.sky)]


def reach_of(root: bpy.types.Object) -> float:
    """How far from the world's origin a cloud extends."""
    scenes.depsgraph_of(root)
    parts = [obj for obj in root.children if obj.type == "MESH" and len(obj.data.vertices)]
    return max(
        obj.matrix_world.translation.length
        + 3 * obj.matrix_world.median_scale * max(v.co.length for v in obj.data.vertices)
        for obj in parts
    )


def finish_of(root: bpy.types.Object, finish: material.Finish) -> material.Finish:
    """A look's shading, with that of the root's kind of sky if it is one."""
    kind = KINDS.get(root.fractal_vapour.billows.sky)
    if kind is None or root.fractal_vapour.vapour.look != kind.look:
        return finish
    return replace(finish, colour=(1.0, 1.0, 1.0), **kind.finish)


def dress(root: bpy.types.Object, output: bpy.types.Object, recipe: Recipe) -> None:
    """Tell the material a cloud's voxel size, and give a sky's new volume the haze of real air."""
    if root.fractal_vapour.billows.enabled:
        output[close_ups.VOXEL] = recipe.lattice.voxel / output.delta_scale[0]
    if root.fractal_vapour.billows.sky in KINDS and shader.HAZE not in output:
        output[shader.HAZE] = scenes.scene_of(root).unit_settings.scale_length / _VISIBILITY


def release(obj: bpy.types.Object) -> None:
    """Before a field's root is deleted: delete its other clouds."""
    for cloud in clouds_of(obj)[1:]:
        removal.remove_system(cloud)

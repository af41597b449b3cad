"""Clouds from no mesh, alone or as a field that reaches the horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.volume.billows.skies import field_of_clouds, sky_figure
from ....core.volume.recipe import Recipe
from ...blender import meshes, nodes, scenes
from ...blender.steps import Steps, part
from ...model import arguments, outputs, removal, roots
from ...model.jobs import long_job
from .. import display, material, reading, shader

MOST_CLOUDS = 2000
_SHAPES = 5  # Different clouds in a field.
_EARTH = 6.371e6  # Its radius in metres.
_VISIBILITY = 30_000  # Metres of air that leave 37% of a cloud's contrast.


@dataclass(frozen=True)
class Kind:
    """A sky's usual `size` and the `altitude` of its base, in metres, its `look` with other
    `settings`, and its material's `density`."""

    label: str
    description: str
    size: float
    altitude: float
    density: float
    settings: Mapping[str, Mapping[str, Any]]
    look: str = "CUMULUS"


KINDS = {
    "CUMULUS": Kind(
        "Cumulus",
        "A fair-weather cloud, 1 km wide",
        1000,
        1200,
        190,
        {"billows": {"likeness": 0.73, "flat_base": 0.14, "size": 0.9, "fringe": 0.58}},
    ),
    "TOWER": Kind(
        "Tower",
        "A towering cumulus, 3 km high",
        3000,
        1000,
        240,
        {"billows": {"likeness": 0.73, "flat_base": 0.12, "size": 0.85, "fringe": 0.4}},
    ),
    "BANK": Kind(
        "Bank",
        "A flat bank of cloud, 4 km wide",
        4000,
        900,
        380,
        {"billows": {"likeness": 0.8, "flat_base": 0.15, "size": 0.6, "fringe": 0.4}},
    ),
    "CIRRUS": Kind(
        "Cirrus",
        "High streaks of ice, which Flow draws out over 5 km",
        5000,
        8000,
        30,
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


@long_job
def add_sky(
    kind: str = "CUMULUS",
    seed: int = 0,
    resolution: int = 128,
    *,
    size: float | None = None,
    altitude: float | None = None,
    field: bool = False,
    count: int = 300,
) -> Steps[bpy.types.Object]:
    """Make a cloud from no mesh, above the 3D cursor, and return its root.

    `kind` is CUMULUS, TOWER, BANK or CIRRUS, and each `seed` gives a new cloud. Its `size` and the
    `altitude` of its base are in metres, by default those of such a cloud in nature. A `field`
    makes and builds five clouds, and repeats them as instances to the horizon, `count` in all.
    """
    key = arguments.one_of(kind, "kind of sky", KINDS)
    seed = arguments.whole_number(seed, "The seed", -(10**6), 10**6)
    size = arguments.number(KINDS[key].size if size is None else size, "The size", 1e-3, 1e6)
    altitude = KINDS[key].altitude if altitude is None else altitude
    altitude = arguments.number(altitude, "The altitude", -1e6, 1e6)
    metre = 1 / bpy.context.scene.unit_settings.scale_length
    places, scales = np.array([[0.0, 0.0, altitude]]), np.ones(1)
    if field:
        count = arguments.whole_number(count, "The count", _SHAPES + 1, MOST_CLOUDS)
        ground, scales = field_of_clouds(seed, count)
        ground *= size * (2 if key == "CIRRUS" else 1)
        places = np.c_[ground, altitude - (ground**2).sum(axis=1) / (2 * _EARTH)]
    clouds: list[bpy.types.Object] = []
    try:
        for index, place in enumerate(places[:_SHAPES]):
            clouds.append(_add_cloud(key, seed + 7919 * index, resolution, size * metre))
            clouds[-1].location += Vector(place * metre)
            clouds[-1].scale = (scales[index],) * 3
        for index, cloud in enumerate(clouds if field else ()):
            steps = outputs.build_steps(cloud, reading.VOLUME)
            yield from part(steps, index / len(clouds), (index + 1) / len(clouds))
        if field:
            _add_field(clouds, (places[_SHAPES:] - places[0]) * metre, scales[_SHAPES:])
    except (InputError, GeneratorExit):
        for cloud in clouds:
            removal.remove_system(cloud)
        raise
    return clouds[0]


def _add_cloud(key: str, seed: int, resolution: int, size: float) -> bpy.types.Object:
    # These need the table of looks, to which this package adds one.
    from ..looks import set_look
    from ..system import add_system

    kind, shape = KINDS[key], sky_figure(key, seed)
    with scenes.all_or_nothing():
        figure = bpy.data.objects.new(f"{kind.label} Figure", bpy.data.meshes.new(kind.label))
        meshes.write_mesh(figure.data, shape.vertices * size, shape.triangles)
        root = add_system(resolution=resolution)
        root.name, root.empty_display_size = kind.label, 0.1 * size
        figure.parent, figure.fractal_vapour.kind = root, "COMPANION"
        for collection in root.users_collection:
            collection.objects.link(figure)
        root.fractal_vapour.sketches.add().object = figure
        set_look(root, kind.look, seed=seed % 10**6)
    for group, values in kind.settings.items():
        for name, value in values.items():
            setattr(getattr(root.fractal_vapour, group), name, value)
    root.fractal_vapour.billows.sky = key
    display.sync()
    return root


def _add_field(clouds: list[bpy.types.Object], places: Floats, scales: Floats) -> None:
    """Give the first cloud the others as children, and a mesh with a vertex for each instance.
    Instances are never turned, so that they share their cloud's baked light."""
    root, name = clouds[0], f"{clouds[0].name} Field"
    scenes.depsgraph_of(root)
    for cloud in clouds[1:]:
        cloud.parent, cloud.matrix_parent_inverse = root, root.matrix_world.inverted()
    field = roots.new_child(root, "COMPANION", name, bpy.data.meshes.new(name))
    field.matrix_parent_inverse = Matrix.Scale(1 / root.scale[0], 4)
    meshes.write_mesh(field.data, places)
    stretches = np.random.default_rng(0).uniform((0.9, 0.9, 0.5), (1.25, 1.25, 0.9), places.shape)
    meshes.set_attribute(field.data, "size", "FLOAT_VECTOR", scales[:, None] * stretches)
    meshes.set_attribute(field.data, "cloud", "INT", np.arange(len(places)) % len(clouds))
    g = nodes.new_group(name)
    points, placed = g.parameter("Geometry", "Geometry"), []
    size, choice = (
        g.add("GeometryNodeInputNamedAttribute", {"Name": attribute}, data_type=kind)
        for attribute, kind in (("size", "FLOAT_VECTOR"), ("cloud", "INT"))
    )
    for index, cloud in enumerate(clouds):
        volume: Any = outputs.find(cloud, reading.VOLUME)
        source = g.add("GeometryNodeObjectInfo", {"Object": volume, "As Instance": True})
        inputs = {
            0: points,
            "Selection": g.math("COMPARE", choice, index, 0.5),
            "Instance": source.outputs["Geometry"],
            "Scale": g.vector("SCALE", size, volume.delta_scale[0]),
        }
        placed.append(g.add("GeometryNodeInstanceOnPoints", inputs))
    g.result(g.add("GeometryNodeJoinGeometry", {0: placed}))
    field.modifiers.new("Field", "NODES").node_group = g.tree


def field_of(root: bpy.types.Object) -> bpy.types.Object | None:
    """The mesh that has a vertex for each instance, if the root is that of a field."""
    children = root.children if root.fractal_vapour.billows.sky else ()
    return next((obj for obj in children if obj.type == "MESH" and "Field" in obj.modifiers), None)


def clouds_of(root: bpy.types.Object) -> list[bpy.types.Object]:
    """The root and, if it is that of a field, its other clouds."""
    children = roots.children_of(root) if field_of(root) else ()
    return [root, *(child for child in children if child.fractal_vapour.billows.sky)]


def reach_of(root: bpy.types.Object) -> float:
    """How far from the world's origin a sky and its field extend."""
    scenes.depsgraph_of(root)
    parts = [obj for obj in root.children if obj.type == "MESH" and len(obj.data.vertices)]
    return max(
        obj.matrix_world.translation.length
        + 3 * obj.matrix_world.median_scale * max(v.co.length for v in obj.data.vertices)
        for obj in parts
    )


def finish_of(root: bpy.types.Object, finish: material.Finish) -> material.Finish:
    """A look's shading, with the Density of the root's kind of sky if it is one."""
    kind = KINDS.get(root.fractal_vapour.billows.sky)
    if kind is None or root.fractal_vapour.vapour.look != kind.look:
        return finish
    return replace(finish, density=kind.density, colour=(1.0, 1.0, 1.0))


def dress(root: bpy.types.Object, output: bpy.types.Object, _recipe: Recipe) -> None:
    """Give a sky's new volume the haze of real air."""
    if root.fractal_vapour.billows.sky in KINDS and shader.HAZE not in output:
        output[shader.HAZE] = scenes.scene_of(root).unit_settings.scale_length / _VISIBILITY


def release(obj: bpy.types.Object) -> None:
    """Before a field's root is deleted: delete its other clouds."""
    for cloud in clouds_of(obj)[1:]:
        removal.remove_system(cloud)

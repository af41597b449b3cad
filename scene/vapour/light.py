"""The light stage in the scene: its settings, and the lamp that a volume follows."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, PointerProperty

from ...core.arrays import Floats
from ...core.volume.light.stage import Light
from ...core.volume.recipe import Recipe
from ..bake import motion
from ..blender import scenes
from ..model import outputs, properties
from . import appearance, lamps, material, reading, shader
from .stages import StageReader

_STEPS = 4096  # Directions are rounded to these, so that the last bits of a matrix do not count.
_WHITE, _FILMIC_WHITE = 2.6, 6.5  # The irradiance at which a cloud shows as nearly white.
_MOST_GAIN, _FILMIC_RELIEF = 4, 1.6


def _switched(self: Any, context: bpy.types.Context) -> None:
    if self.enabled and (volume := outputs.find(self.id_data, reading.VOLUME)):
        material.renew(volume)
    properties.changed(self, context)


class LightSettings(bpy.types.PropertyGroup):
    """How a system's volume is lit"""

    enabled: BoolProperty(
        name="Baked Light",
        description="Shade from one sun and the sky, worked out with the volume: quick, and alike "
        "in every renderer. Turn it off for physical light from every lamp, with others' shadows",
        options=set(),
        update=_switched,
    )
    in_solid_view: BoolProperty(
        name="Lit in Solid View",
        description="Draw a thick cloud's sunlit surface in Solid view, except during playback",
        default=True,
        options=set(),
    )
    source: PointerProperty(
        name="Sun",
        description="The lamp to follow, or any object that stands for a sun. By default, the "
        "scene's strongest light",
        type=bpy.types.Object,
        update=properties.changed,
    )


def _applies(root: bpy.types.Object) -> bool:
    settings = root.fractal_vapour
    return settings.light.enabled and not appearance.is_on(root, "nebula")


def _sun(root: bpy.types.Object, point: Floats) -> lamps.Sun:
    source = root.fractal_vapour.light.source
    if source is not None and source.users_collection:
        return lamps.sun_of(source)
    return lamps.strongest(scenes.scene_of(root), point)


def _centre(root: bpy.types.Object, recipe: Recipe) -> Floats:
    """The middle of the figure, in the world."""
    return (np.array(root.matrix_world, float) @ (*recipe.lattice.centre, 1))[:3]


def _fit(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    if not _applies(root) or recipe.lattice.count == 1:
        return recipe
    to_root = scenes.world_to_root(root, scenes.depsgraph_of(root))[:3, :3]

    def local(vector: Any) -> tuple[float, ...]:
        vector = to_root @ vector
        return tuple((np.rint(vector / np.linalg.norm(vector) * _STEPS) / _STEPS + 0.0).tolist())

    centre, resolution = _centre(root, recipe), root.fractal_vapour.resolution
    spacing = recipe.lattice.voxel * (1 if resolution <= 160 else 2 if resolution <= 448 else 4)
    if appearance.is_on(root, "flow") and not appearance.is_on(root, "billows"):
        spacing *= 2  # Thin smoke fills a large box, and casts only soft shadows.
    length = appearance.optical_size(root, recipe, resolution)
    return recipe.then(
        Light(local(_sun(root, centre).toward(centre)), local((0, 0, 1)), length, spacing)
    )


def _signature(root: bpy.types.Object) -> Any:
    volume = outputs.find(root, reading.VOLUME)
    if not _applies(root) and not (volume and material.reads_light(volume.active_material)):
        return None
    scenes.depsgraph_of(root)
    matrix = np.array(root.matrix_world, float)
    sun = _sun(root, (matrix @ (*reading.rough_centre(root), 1))[:3])
    frame = matrix[:3, : 3 + sun.is_near] if _applies(root) else None
    return frame, sun.place, sun.irradiance, lamps.sky_of(scenes.scene_of(root))


def _shifts(root: bpy.types.Object) -> bool:
    """Whether the baked light comes from another side as time passes."""
    if not _applies(root) or outputs.find(root, reading.VOLUME) is None:
        return False
    sun, world = _sun(root, np.array(root.matrix_world.translation)), scenes.scene_of(root).world
    sky = motion.changing(world.node_tree) if world and sun.source is None else ()
    is_keyed = any(path.endswith(("sun_elevation", "sun_rotation")) for path in sky)
    return is_keyed or any(motion.travels(obj, sun.is_near) for obj in (root, sun.source))


def _dress(root: bpy.types.Object, output: bpy.types.Object, recipe: Recipe) -> None:
    """Tell the material of the sun and sky. Drivers keep it told on every frame, with no add-on."""
    if not _applies(root) and not material.reads_light(output.active_material):
        return
    scene, lattice = scenes.scene_of(root), recipe.lattice
    sun = _sun(root, _centre(root, recipe))
    is_first = shader.SUN not in output
    nearest = 0.4 * lattice.voxel * max(lattice.shape) * root.matrix_world.median_scale
    output[shader.SUN] = (*sun.irradiance, float(sun.is_near))
    output[shader.PLACE] = (*sun.place, nearest if sun.is_near else 1.0)
    output[shader.SKY] = (*lamps.sky_of(scene), float(_applies(root)))
    if is_first and _applies(root) and material.reads_light(output.active_material):
        _expose(output.active_material, scene, sun.strength(_centre(root, recipe)))
    wanted = _links(scene, sun)
    for name in (shader.SUN, shader.PLACE, shader.SKY):
        for index in range(3):
            _drive(output, f'["{name}"]', index, *wanted.get((name, index), ("", [])))


def _expose(new: bpy.types.Material, scene: bpy.types.Scene, irradiance: float) -> None:
    """Start Sunlight high enough to look sunlit, if the lamp is as dim as a new file's, and Relief
    high enough to make up for a view transform that flattens whites."""
    view, sockets = scene.view_settings, material.controls(new)
    is_filmic = view.view_transform.startswith(("AgX", "Filmic", "ACES"))
    white = (_FILMIC_WHITE if is_filmic else _WHITE) / 2**view.exposure
    if sockets is not None and is_filmic:
        sockets["Relief"].default_value = _FILMIC_RELIEF
    if sockets is not None and irradiance > 0:
        sockets["Sunlight"].default_value *= round(min(max(white / irradiance, 1), _MOST_GAIN), 1)


def _links(scene: bpy.types.Scene, sun: lamps.Sun) -> dict[tuple[str, int], Any]:
    """For each part of a property that can follow the scene: a factor, and the datablocks' paths
    that it is multiplied by."""
    found: dict[tuple[str, int], Any] = {}
    obj, node = sun.source, lamps.background(scene)
    for i in range(3):
        if obj is not None:
            column = 3 if sun.is_near else 2
            found[shader.PLACE, i] = "1", [("OBJECT", obj, f"matrix_world[{column}][{i}]")]
        if obj is not None and obj.type == "LIGHT":
            paths = [("LIGHT", obj.data, "energy"), ("LIGHT", obj.data, f"color[{i}]")]
            found[shader.SUN, i] = f"{lamps.per_watt(obj.data):.6f}", paths
        if node is not None and not any(socket.is_linked for socket in node.inputs):
            colour, strength = (
                f"node_tree.{socket.path_from_id('default_value')}" for socket in node.inputs[:2]
            )
            paths = [("WORLD", scene.world, f"{colour}[{i}]"), ("WORLD", scene.world, strength)]
            found[shader.SKY, i] = "1", paths
    return found


def _drive(output: bpy.types.Object, path: str, index: int, factor: str, links: list[Any]) -> None:
    """Drive one number by the product of a factor and of `links`, or by nothing."""
    curve = output.animation_data and output.animation_data.drivers.find(path, index=index)
    expression = " * ".join([factor, *"ab"[: len(links)]])
    if curve:
        targets = (variable.targets[0] for variable in curve.driver.variables)
        found = [(target.id_type, target.id, target.data_path) for target in targets]
        if (curve.driver.expression, found) == (expression, links):
            return
        output.animation_data.drivers.remove(curve)
    if links:
        driver = output.driver_add(path, index).driver
        for name, link in zip("ab", links, strict=False):
            variable = driver.variables.new()
            variable.name, target = name, variable.targets[0]
            target.id_type, target.id, target.data_path = link
        driver.expression = expression


CLASSES = (LightSettings,)
READERS = (StageReader("light", lambda _root, recipe: recipe, _signature, dress=_dress, fit=_fit),)


def register() -> None:
    """Add the settings."""
    properties.attach("light", LightSettings)
    motion.CLOCKS.append(_shifts)


def unregister() -> None:
    """Remove them."""
    motion.CLOCKS.remove(_shifts)
    properties.detach("light")

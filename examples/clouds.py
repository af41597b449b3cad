"""The gallery of Cumulus. Name some of its pictures as arguments to draw only those."""

import sys

import bpy
import cloud_scenes as sky
import figures
import studio

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.vapour import material

TILE = (400, 340)


def cumulus(name: str, sun: str = "side", resolution: int = 240, **settings) -> None:
    """A scene with one figure as a cloud."""
    sky.daylight(sun)
    sky.look_up_at((0, 0, 0.05), 5.6 if name != "spot" else 6.2, 0.18)
    root = api.add_system([sky.figure(name)], look="CUMULUS", resolution=resolution)
    for setting, value in settings.items():
        setattr(root.fractal_vapour.billows, setting, value)
    api.build_volume(root)


def displaced(name: str) -> None:
    """The same scene with Mesh to Volume and Volume Displace, which scatter the same light."""
    sky.daylight()
    sky.look_up_at((0, 0, 0.05), 5.6 if name != "spot" else 6.2, 0.18)
    figure, scene = sky.figure(name), bpy.context.scene
    if figure.type != "MESH":
        bpy.ops.object.convert(target="MESH")
    figure.hide_render = True
    bpy.ops.object.volume_add()
    volume = bpy.context.object
    convert = volume.modifiers.new("Convert", "MESH_TO_VOLUME")
    convert.object, convert.resolution_mode, convert.voxel_size = figure, "VOXEL_SIZE", 2 / 240
    convert.interior_band_width = 0.03
    displace = volume.modifiers.new("Displace", "VOLUME_DISPLACE")
    displace.texture, displace.strength = bpy.data.textures.new("Clouds", "CLOUDS"), 0.28
    displace.texture.noise_scale, displace.texture.noise_depth = 0.16, 3
    displace.texture.cloud_type = "COLOR"
    paint, graph = nodes.new_material("Cloud")
    medium = graph.add("ShaderNodeVolumePrincipled", {"Color": (1, 1, 1, 1), "Density": 30})
    graph.add("ShaderNodeOutputMaterial", {"Volume": medium})
    volume.data.materials.append(paint)
    scene.cycles.max_bounces = scene.cycles.volume_bounces = 12
    scene.cycles.use_denoising = True


def lights() -> None:
    """Four figures lit from the front, the side and behind, and last Blender's modifiers."""
    tiles = []
    for name, likeness in (
        ("spot", 0.89),
        ("low-poly-horse", 0.89),
        ("ship-dark", 0.94),
        ("text", 0.96),
    ):
        for sun in sky.SUNS:
            cumulus(name, sun, likeness=likeness, flat_base=0.05)
            tiles.append(sky.tile((300, 260)))
        displaced(name)
        tiles.append(sky.tile((300, 260), 4))
    figures.sheet("clouds-lights.jpg", tiles, 4)


def likeness() -> None:
    """From the mass alone to ears, horns and masts."""
    tiles = []
    for name in ("spot", "ship-dark"):
        for value in (0, 0.7, 1):
            cumulus(name, likeness=value, flat_base=0.25 * (1 - value))
            tiles.append(sky.tile(TILE))
    figures.sheet("clouds-likeness.jpg", tiles, 3)


def recipe() -> None:
    """The cloud figure of the recipes."""
    cumulus("spot", resolution=256, likeness=0.9)
    studio.render("recipe-cloud.jpg", (560, 500), 4)


def skies() -> None:
    """Each kind of sky, lit from the front, the side and behind."""
    tiles = []
    for sun in sky.SUNS:
        for kind, seed, target, distance, rise in (
            ("CUMULUS", 3, (0, 0, 290), 2700, 0.22),
            ("TOWER", 2, (0, 0, 1500), 9800, 0.25),
            ("BANK", 1, (100, 0, 200), 9800, 0.25),
            ("CIRRUS", 1, (1700, 0, -200), 14_500, 0.9),
        ):
            sky.daylight(sun)
            sky.look_up_at(target, distance, rise)
            api.build_volume(api.add_sky(kind, seed, 260, altitude=0))
            tiles.append(sky.tile((340, 270)))
    figures.sheet("clouds-skies.jpg", tiles, 4)


def life() -> None:
    """A cumulus and a word, from birth to their last shreds."""
    tiles, ages = [], (0.12, 0.24, 0.5, 0.72, 0.84)
    for age in ages:
        sky.daylight()
        sky.look_up_at((0, 0, 290), 2600, 0.18)
        root = api.add_sky("CUMULUS", 4, 180, altitude=0)
        root.fractal_vapour.billows.life = age
        api.build_volume(root)
        tiles.append(sky.tile((260, 190)))
    for age in ages:
        cumulus("text", resolution=180, life=age)
        bpy.context.scene.camera.data.lens = 60
        tiles.append(sky.tile((260, 190)))
    figures.sheet("clouds-life.jpg", tiles, len(ages))


def close_ups() -> None:
    """A piece of a 1920-wide frame that shows half a cloud's width, without and with Erosion, and a
    camera in its edge."""
    sky.daylight()
    bpy.data.objects["Sun"].data.energy, bpy.context.scene.cycles.volume_step_rate = 3.4, 1
    volume, tiles = api.build_volume(api.add_sky("CUMULUS", 4, 256, altitude=0)), []
    figure = volume.parent.fractal_vapour.sketches[0].object
    top = max((figure.matrix_world @ v.co for v in figure.data.vertices), key=lambda at: at.z)
    crown = top.x + 20, top.y, top.z - 8
    for eye, target, lens, detail in (
        ((0, -2500, top.z - 250), crown, 780, 0),
        ((0, -2500, top.z - 250), crown, 780, 1),
        ((top.x, top.y - 45, top.z - 30), (top.x + 40, top.y + 200, top.z + 40), 22, 1),
    ):
        studio.camera(eye, target, lens).data.clip_end = 1e5
        material.controls(volume.active_material)["Erosion"].default_value = detail
        tiles.append(sky.tile((440, 300), 8 if detail else 2))
    figures.sheet("clouds-close-ups.jpg", tiles, 3)


def light() -> None:
    """One cloud under three suns, and a figure under three kinds of lamp, for the page on light."""
    tiles = []
    for toward, strength, colour, dusk in (
        ((0.6, -0.25, 0.8), 4.4, (1, 0.93, 0.82), 1.0),
        ((0.3, 0.85, 0.4), 1.8, (1, 0.93, 0.82), 0.8),
        ((0.95, -0.3, 0.03), 6, (1, 0.45, 0.16), 0.3),
    ):
        sky.daylight()
        bpy.data.objects.remove(bpy.data.objects["Sun"])
        studio.sun(toward, strength, colour)
        bpy.context.scene.world.node_tree.nodes["Background"].inputs[1].default_value = dusk
        sky.look_up_at((0, 0, 290), 2700, 0.22)
        api.build_volume(api.add_sky("CUMULUS", 6, 220, altitude=0))
        tiles.append(sky.tile((400, 260)))
    for has_blinds, *lamps in (
        (False, ((-3, -1, 1), 500, (1, 0.25, 0.12)), ((3, 0, 1), 600, (0.15, 0.4, 1))),
        (False, ((0.15, 0, -0.15), 22, (1, 0.65, 0.3)), ((-4, 2, 4), 150, (0.4, 0.6, 1))),
        (True, ((4, -5, 7), 9000, (1, 0.85, 0.65))),
    ):
        studio.start(figures.NIGHT)
        studio.camera((0, -5.5, 0.4))
        bpy.context.scene.cycles.use_denoising = False
        for place, power, colour in lamps:
            lamp = studio.sun(place, power, colour)
            lamp.data.type = "POINT"
        for index in range(9 * has_blinds):
            bpy.ops.mesh.primitive_plane_add(size=1, location=(0.4 * index, -2, 2.8))
            bpy.context.object.scale = (0.2, 3, 1)
        api.build_volume(api.add_system([sky.figure("spot")], look="CUMULUS", resolution=160))
        tiles.append(sky.tile((400, 260)))
    figures.sheet("light.jpg", tiles, 3)


if __name__ == "__main__":
    for picture in (light, likeness, recipe, life, close_ups, skies, lights):
        if picture.__name__ in sys.argv or len(sys.argv) == 1:
            picture()

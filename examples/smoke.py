"""The gallery of smoke.

Name some of `hero`, `figures`, `sources`, `trail`, `dissolve` and `loop` to draw only those.
"""

import math
import sys
import uuid
from pathlib import Path

import bpy
import figures
import studio
from mathutils import Matrix
from PIL import Image

from fractal_vapour import api


def stage(distance: float, height: float, aside: float = 0.0) -> None:
    """A dark scene with the sun behind and to the left, since thin smoke scatters forward."""
    studio.start(figures.NIGHT)
    studio.camera((aside, -distance, height + 0.4), (aside, 0, height))
    studio.sun((-0.7, 0.3, 0.65), 9)
    bpy.context.scene.view_settings.view_transform = "Standard"
    bpy.context.scene.cycles.use_denoising = False  # Baked light has no noise to remove.
    bpy.context.scene.cycles.filter_width = 1.0


def shot(root: bpy.types.Object, size: tuple[int, int], frame: int = 1, samples: int = 1) -> Path:
    """Build one frame by itself, and render it."""
    bpy.context.scene.frame_set(frame)
    api.build_volume(root)
    return studio.render(Path(bpy.app.tempdir, f"{uuid.uuid4()}.png"), size, samples)


def shade(root: bpy.types.Object, **controls) -> None:
    """Set controls of the smoke's material."""
    sockets = api.build_volume(root).active_material.node_tree.nodes["Vapour"].inputs
    for name, value in controls.items():
        sockets[name.title()].default_value = value


def fox() -> tuple[bpy.types.Object, bpy.types.Object]:
    """A fox 2 units long that runs in place toward -X, and the empty that carries it. Without the
    sample meshes, a monkey stands in."""
    carrier = bpy.data.objects.new("Carrier", None)
    bpy.context.scene.collection.objects.link(carrier)
    if not (figures.MESHES / "fox.glb").exists():
        mesh = figures.load("monkey")
        mesh.parent = carrier
        return mesh, carrier
    bpy.ops.import_scene.gltf(filepath=str(figures.MESHES / "fox.glb"))
    mesh = next(obj for obj in bpy.data.objects if obj.type == "MESH" and obj.modifiers)
    rig = mesh.modifiers[0].object
    rig.animation_data.action = None
    for track in rig.animation_data.nla_tracks:
        track.mute = "Run" not in track.name
        track.strips[0].repeat = 8
    top = rig.parent or rig
    top.parent, scale = carrier, 2 / max(mesh.dimensions)
    top.matrix_parent_inverse = Matrix.Rotation(-math.pi / 2, 4, "Z") @ Matrix.Scale(scale, 4)
    return mesh, carrier


def draw_hero(resolution: int = 384, size: tuple[int, int] = (1920, 1080)) -> None:
    """A horse in a side wind."""
    stage(6.8, 0.42, 1.08)
    bpy.data.lights["Sun"].color, bpy.data.lights["Sun"].energy = (1, 0.91, 0.8), 15
    horse = figures.load("low-poly-horse", -1.35)
    root = api.add_system([horse], look="PLUME", resolution=resolution)
    flow = root.fractal_vapour.flow
    flow.wind, flow.reach, flow.amount, flow.eddy_size = (0.58, 0.03, 0.2), 2.6, 0.9, 0.9
    bpy.context.scene.frame_set(46)
    shade(root, density=62, shadow=1, shade=(0.005, 0.03, 0.08, 1))
    picture = Image.open(shot(root, size, 46))
    figures.sheet("smoke-hero.jpg", [picture.resize((1200, 675), Image.LANCZOS)], 1)


def draw_figures() -> None:
    """Plume on three meshes, with its default settings."""
    tiles = []
    for name, turn in (("spot", 2.0), ("low-poly-horse", -1.25), ("ship-dark", -1.2)):
        stage(5.4, 0.62, 0.1)
        root = api.add_system([figures.load(name, turn)], look="PLUME", resolution=256)
        tiles.append(shot(root, (440, 600), 40))
    figures.sheet("smoke-figures.jpg", tiles, 3)


def draw_sources() -> None:
    """Text that cools from embers, a fern, and a figure whose smoke follows a curve."""
    stage(4.9, 0.7)
    bpy.ops.object.text_add(rotation=(math.pi / 2, 0, 0), location=(0, 0, -0.3))
    text = bpy.context.object
    text.data.body, text.data.align_x, text.data.extrude = "Smoke", "CENTER", 0.04
    root = api.add_system([text], look="PLUME", resolution=224)
    flow = root.fractal_vapour.flow
    flow.wind, flow.eddy_size, flow.body = (0.04, 0, 0.45), 0.7, 1.6
    api.build_volume(root)
    api.set_shading(root, "EMBER")
    shade(root, colour=(0.5, 0.5, 0.52, 1))
    tiles = [shot(root, (440, 440))]

    stage(1, 0)
    root = api.add_system(preset="FERN", look="PLUME", resolution=256)
    root.fractal_vapour.flow.wind, root.fractal_vapour.flow.body = (0.4, 0.2, 0), 2.5
    root.fractal_vapour.flow.amount = 0.5
    root.rotation_euler.x = math.pi / 2
    studio.camera((0.6, -4.4, 1.25), (0.6, 0, 1.25))
    tiles.append(shot(root, (440, 440)))

    stage(7.6, 1.35, 1.25)
    root = api.add_system([figures.load("spot", 2.0)], look="PLUME", resolution=160)
    api.lead_smoke(root)
    tiles.append(shot(root, (440, 440)))
    figures.sheet("smoke-sources.jpg", tiles, 3)


def draw_trail() -> None:
    """The running fox, coloured by its texture."""
    stage(8, 0.95, 0.2)
    mesh, carrier = fox()
    for frame in range(1, 61):
        carrier.location.x = 4.3 - frame * 0.125
        carrier.keyframe_insert("location", frame=frame)
    root = api.add_system([mesh], look="PLUME", resolution=192)
    root.fractal_vapour.flow.wind, root.fractal_vapour.flow.reach = (0, 0, 0.14), 1.3
    tiles = [shot(root, (660, 280), frame) for frame in (35, 39, 43, 47)]
    figures.sheet("smoke-trail.jpg", tiles, 2)


def draw_dissolve() -> None:
    """A glazed figure that blows away, with a burning edge."""
    stage(6.2, 0.42, 0.85)
    bpy.context.scene.cycles.use_denoising = True
    figure = figures.load("spot", 2.0)
    figure.data.shade_smooth()
    material = bpy.data.materials.new("Glaze")
    if material.node_tree is None:
        material.use_nodes = True
    glaze = material.node_tree.nodes["Principled BSDF"].inputs
    glaze["Base Color"].default_value, glaze["Roughness"].default_value = (0.02, 0.2, 0.26, 1), 0.3
    figure.data.materials.clear()
    figure.data.materials.append(material)
    studio.sun((0.1, -1, 0.2), 1.5)
    root = api.add_system([figure], look="DISSOLVE", resolution=208)
    root.fractal_vapour.flow.show_mesh, root.fractal_vapour.flow.use_surface_colour = True, False
    material.node_tree.nodes["Vapour Dissolve"].inputs["Edge Glow"].default_value = 4
    api.key_dissolve(root, 1, 61)
    tiles = [shot(root, (440, 330), frame, 2) for frame in (13, 20, 27, 34, 42, 51)]
    figures.sheet("smoke-dissolve.jpg", tiles, 3)


def draw_loop() -> None:
    """Frames that repeat with no seam."""
    stage(5, 0.5, 0.35)
    scene = bpy.context.scene
    scene.render.fps, scene.cycles.volume_step_rate = 20, 1.8
    root = api.add_system([figures.load("spot", 2.0)], look="PLUME", resolution=128)
    root.fractal_vapour.flow.wind, root.fractal_vapour.flow.loop = (0.28, 0.05, 0.46), 36
    shade(root, density=66)
    first, *later = (Image.open(shot(root, (380, 380), frame)) for frame in range(1, 37))
    path, duration = studio.IMAGES / "smoke-loop.webp", 1000 // scene.render.fps
    first.save(path, save_all=True, append_images=later, duration=duration, loop=0, quality=85)


if __name__ == "__main__":
    drawings = draw_hero, draw_figures, draw_sources, draw_trail, draw_dissolve, draw_loop
    for draw in drawings:
        if not sys.argv[1:] or draw.__name__.removeprefix("draw_") in sys.argv:
            draw()

"""The gallery of smoke: figures, other sources, a trail and a dissolve.

Name some of `figures`, `sources`, `trail` and `dissolve` to draw only those.
"""

import math
import sys
import uuid
from pathlib import Path

import bpy
import figures
import studio
from mathutils import Matrix

from fractal_vapour import api


def stage(distance: float, height: float, aside: float = 0.0) -> None:
    """A dark scene with the sun to the left, where the figures look."""
    studio.start(figures.NIGHT)
    studio.camera((aside, -distance, height + 0.4), (aside, 0, height))
    studio.sun((-0.75, -0.25, 0.55), 3)
    bpy.context.scene.view_settings.view_transform = "Standard"


def shot(root: bpy.types.Object, size: tuple[int, int], frame: int = 1) -> Path:
    """Build one frame by itself, and render it."""
    bpy.context.scene.frame_set(frame)
    api.build_volume(root)
    return studio.render(Path(bpy.app.tempdir, f"{uuid.uuid4()}.png"), size, 3)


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


def draw_figures() -> None:
    """Plume on three meshes, as it starts."""
    tiles = []
    for name, turn in (("spot", 2.0), ("low-poly-horse", -1.25), ("ship-dark", -1.2)):
        stage(5.6, 0.72, 0.1)
        root = api.add_system([figures.load(name, turn)], look="PLUME", resolution=256)
        tiles.append(shot(root, (440, 600)))
    figures.sheet("smoke-figures.jpg", tiles, 3)


def draw_sources() -> None:
    """Text, a fern, and a figure whose smoke follows a curve and cools from embers."""
    stage(5.2, 0.6)
    bpy.ops.object.text_add(rotation=(math.pi / 2, 0, 0), location=(0, 0, -0.3))
    text = bpy.context.object
    text.data.body, text.data.align_x, text.data.extrude = "Smoke", "CENTER", 0.04
    root = api.add_system([text], look="PLUME", resolution=256)
    root.fractal_vapour.flow.wind, root.fractal_vapour.flow.eddy_size = (0.04, 0, 0.5), 0.7
    tiles = [shot(root, (440, 440))]

    stage(1, 0)
    root = api.add_system(preset="FERN", look="PLUME", resolution=256)
    root.fractal_vapour.flow.wind, root.fractal_vapour.flow.reach = (0.3, 0.3, 0), 1.1
    root.rotation_euler.x = math.pi / 2
    studio.camera((2.5, -21, 6.5), (2.5, 0, 6.5))
    tiles.append(shot(root, (440, 440)))

    stage(8.4, 1.3, 1.2)
    root = api.add_system([figures.load("spot", 2.0)], look="PLUME", resolution=192)
    api.lead_smoke(root)
    tiles.append(shot(root, (440, 440)))
    figures.sheet("smoke-sources.jpg", tiles, 3)


def draw_trail() -> None:
    """The running fox, coloured by its texture."""
    stage(6.6, 0.75)
    mesh, carrier = fox()
    for frame in range(1, 61):
        carrier.location.x = 5.2 - frame * 0.14
        carrier.keyframe_insert("location", frame=frame)
    root = api.add_system([mesh], look="PLUME", resolution=192)
    root.fractal_vapour.flow.wind, root.fractal_vapour.flow.reach = (0, 0, 0.14), 1.2
    tiles = [shot(root, (660, 280), frame) for frame in (33, 37, 41, 45)]
    figures.sheet("smoke-trail.jpg", tiles, 2)


def draw_dissolve() -> None:
    """A solid figure that blows away."""
    stage(6.4, 0.4, 0.7)
    figure = figures.load("spot", 2.0)
    figure.data.shade_smooth()
    material = bpy.data.materials.new("Glaze")
    material.use_nodes = True
    material.node_tree.nodes["Principled BSDF"].inputs[0].default_value = (0.5, 0.12, 0.05, 1)
    figure.data.materials.clear()
    figure.data.materials.append(material)
    studio.sun((0.4, -1, 0.2), 0.8)
    root = api.add_system([figure], look="DISSOLVE", resolution=224)
    root.fractal_vapour.flow.show_mesh = True
    api.key_dissolve(root, 1, 61)
    tiles = [shot(root, (440, 330), frame) for frame in (12, 20, 28, 36, 44, 52)]
    figures.sheet("smoke-dissolve.jpg", tiles, 3)


if __name__ == "__main__":
    drawings = draw_figures, draw_sources, draw_trail, draw_dissolve
    for draw in drawings:
        if not sys.argv[1:] or draw.__name__.removeprefix("draw_") in sys.argv:
            draw()

"""Plume against Blender's modifiers and its smoke simulation, and the preview during a drag.

Name some of `stills`, `drag` and `shot` to time only those. `picture` also renders both shots.
"""

import itertools
import sys
import tempfile
from functools import partial
from statistics import geometric_mean

import bpy
import numpy as np
import spot
from harness import chosen, in_turns, peak_gigabytes, ratio_text, row, seconds

from fractal_vapour import api
from fractal_vapour.scene.vapour import preview, reading

FRAMES = 48
SHOT_RESOLUTION = 64  # The simulation's time grows with about its fourth power.
ROOM = np.array([[-1.4, -1.2, -1.1], [1.4, 1.2, 2.6]])  # What the smoke of a figure fills.


def stills():
    ratios = {}
    for name in spot.FIGURES:
        figure = spot.load_spot(name)
        build = spot.Build([figure], look="PLUME")
        ours, theirs = in_turns(build, build.modifiers(figure))
        ratios[name] = ours / theirs
    mean, each = geometric_mean(ratios.values()), (f"{n} {r:.1f}" for n, r in ratios.items())
    row(
        "Plume at 256, against Mesh to Volume and Volume Displace",
        f"geometric mean {mean:.1f} ({', '.join(each)})",
        "mean at most 2, none above 4",
        mean <= 2 and max(ratios.values()) <= 4,
    )
    peak = peak_gigabytes()
    row("Its peak memory, Blender included", f"{peak:.2f} GB", "under 1.5 GB", peak < 1.5)


def drag_time(name, look, control):
    """The seconds from a change of one control to the preview's grids being open."""
    root = spot.system([spot.load_spot(name)], look=look)
    values = itertools.count(0.4, 0.01)

    def step():
        setattr(root.fractal_vapour.flow, control, next(values))
        preview.signature(root)
        preview.show_volume(root)
        bpy.data.volumes[0].grids.load()

    step()
    return in_turns(partial(seconds, step), repeats=5)[0]


def drag():
    for look, control in (("PLUME", "turbulence"), ("DISSOLVE", "dissolve")):
        times = {name: drag_time(name, look, control) for name in spot.FIGURES}
        row(
            f"The preview of a {look.title()} after a drag of {control.title()}",
            ", ".join(f"{name} {time:.2f} s" for name, time in times.items()),
            "at most 0.3 s",
            max(times.values()) <= 0.3,
        )


def staged_spot():
    """Spot from the side, in the gallery's scene."""
    spot.figures.stage(spot.figures.NIGHT, 5.8, 0.65)
    bpy.context.scene.frame_end = FRAMES
    return spot.figures.load("spot", 2.0)


def simulation(figure, voxel, folder):
    """A smoke domain about the figure, which emits from its surface. It is adaptive and has no
    noise pass, which is the quickest way. Its smoke fades, as ours does."""
    emitter = figure.modifiers.new("Flow", "FLUID")
    emitter.fluid_type, figure.hide_render = "FLOW", True
    emitter.flow_settings.flow_behavior, emitter.flow_settings.surface_distance = "INFLOW", 1.0
    bpy.ops.mesh.primitive_cube_add(size=1, location=ROOM.mean(axis=0), scale=np.ptp(ROOM, axis=0))
    domain = bpy.context.object
    domain.modifiers.new("Domain", "FLUID").fluid_type = "DOMAIN"
    settings = domain.modifiers[0].domain_settings
    settings.resolution_max = round(np.ptp(ROOM, axis=0).max() / voxel)
    settings.use_adaptive_domain = settings.use_dissolve_smoke = True
    settings.dissolve_speed, settings.vorticity = 14, 0.1
    settings.cache_directory, settings.cache_type, settings.cache_frame_end = folder, "ALL", FRAMES
    return domain


def last_frame():
    """A render of the shot's end."""
    from PIL import Image

    bpy.context.scene.frame_set(FRAMES)
    return Image.open(spot.figures.tile((330, 440))).copy()


def shade_as_smoke(domain):
    material = bpy.data.materials.new("Smoke")
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    medium = tree.nodes.new("ShaderNodeVolumePrincipled")
    medium.inputs["Color"].default_value, medium.inputs["Density"].default_value = (1,) * 4, 5
    tree.links.clear()
    tree.links.new(medium.outputs[0], tree.nodes["Material Output"].inputs["Volume"])
    domain.data.materials.append(material)


def shot():
    """One run of each, since a run is long."""
    root, pictured = spot.system([staged_spot()], SHOT_RESOLUTION, look="PLUME"), []
    ours, voxel = seconds(lambda: api.bake(root)), reading.last_voxel(root)
    if "picture" in sys.argv:
        pictured.append(last_frame())
    with tempfile.TemporaryDirectory() as folder:
        domain = simulation(staged_spot(), voxel, folder)
        theirs = seconds(bpy.ops.fluid.bake_all)
        if pictured:
            shade_as_smoke(domain)
            spot.figures.sheet("smoke-simulation.jpg", [*pictured, last_frame()], 2)
    row(
        f"{FRAMES} frames of Spot at {SHOT_RESOLUTION}, against Blender's smoke simulation at the "
        "same voxel size, one run each",
        ratio_text(ours, theirs),
    )


if __name__ == "__main__":
    parts = {"stills": stills, "drag": drag, "shot": shot}
    for part in chosen(parts):
        parts[part]()

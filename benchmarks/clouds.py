"""Cumulus against Blender's modifiers and grid nodes, how its cost grows with the resolution, what
its close-up detail costs, and a whole layer.

Name `modifiers`, `grid_nodes`, `growth`, `large`, `close_up` or `layer` to run only that part.
`grid_nodes` needs Blender 5, and runs in the environment that `tools/run.py test` makes for it.
"""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import bpy
import spot
from harness import (
    chosen,
    in_turns,
    joint_peak,
    peak_gigabytes,
    ratio_text,
    reset_peaks,
    row,
    seconds,
)

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.vapour import material


def against(peer):
    """The geometric mean of our time over the peer's on each figure, and its text."""
    ratios = {}
    for name in spot.FIGURES:
        figure = spot.load_spot(name)
        build = spot.Build([figure], look="CUMULUS")
        ours, theirs = in_turns(build, partial(peer, build, figure))
        ratios[name] = ours / theirs
    mean, each = geometric_mean(ratios.values()), (f"{n} {r:.2f}" for n, r in ratios.items())
    return mean, f"geometric mean {mean:.2f} ({', '.join(each)})"


def modifiers():
    mean, text = against(lambda build, figure: spot.blender_time(figure, build.voxel))
    what = "Cumulus at 256 with its light, against Mesh to Volume and Volume Displace"
    row(what, text, "mean at most 1.5", mean <= 1.5)


def grid_nodes_time(build, figure):
    """The seconds of a distance grid whose band four octaves of Voronoi turn into a density."""
    g, reach = nodes.new_group("Peer"), 0.1
    inputs = {0: g.parameter("Geometry", "Geometry"), "Voxel Size": build.voxel}
    distance = g.add(
        "GeometryNodeMeshToSDFGrid", inputs | {"Band Width": round(reach / build.voxel)}
    )
    here = g.add("GeometryNodeInputPosition")
    cells = g.add("ShaderNodeTexVoronoi", {"Vector": here, "Scale": 4, "Detail": 3}, normalize=True)
    surface = g.math("MULTIPLY_ADD", cells, 2 * reach, -reach)
    depth = g.math("ADD", g.add("GeometryNodeSampleGrid", {0: distance, "Position": here}), surface)
    filled = g.add("GeometryNodeFieldToGrid", {"Topology": distance})
    filled.grid_items.new("FLOAT", "density")
    g.feed(filled.inputs["density"], g.math("DIVIDE", depth, -build.voxel, clamp=True))
    g.result(g.add("GeometryNodeStoreNamedGrid", {"Name": "density", "Grid": filled}))
    obj = bpy.data.objects.new("Baseline", figure.data)
    obj.matrix_world = figure.matrix_world
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.update()
    start = time.perf_counter()
    obj.modifiers.new("Cloud", "NODES").node_group = g.tree
    made = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).evaluated_geometry()
    spent = time.perf_counter() - start
    assert made.volume.grids["density"]
    bpy.data.objects.remove(obj)
    return spent


def grid_nodes():
    if bpy.app.version < (5, 0):
        if python := next(Path(__file__).resolve().parents[1].glob(".venvs/3.13/*/python"), None):
            subprocess.run([python, __file__, "grid_nodes"], check=True)
        else:
            print("The grid nodes need Blender 5. Run this with Python 3.13.", file=sys.stderr)
        return
    mean, text = against(grid_nodes_time)
    what = "The same, against Mesh to SDF Grid and Field to Grid with four octaves of Voronoi"
    row(what, text, "mean below 1", mean < 1)


def look(eye, tilt, lens):
    """A camera that looks along Y, in a scene that Cycles renders in daylight."""
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=eye, rotation=(1.5708 + tilt, 0, 0))
    scene.camera, bpy.context.object.data.lens = bpy.context.object, lens
    scene.render.engine, scene.cycles.use_denoising = "CYCLES", False
    api.set_up_render()
    scene.world.cycles.sampling_method = "NONE"


def render_time(width, height, samples):
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y = width, height
    scene.cycles.samples = samples
    return seconds(bpy.ops.render.render)


def erosion_row(view, root):
    amount = material.controls(api.build_volume(root).active_material)["Erosion"]

    def run(value):
        amount.default_value = value
        return render_time(320, 180, 4)

    on, off = in_turns(partial(run, 1), partial(run, 0))
    what = f"Cycles on {view}, with Erosion against without"
    row(what, ratio_text(on, off), "at most 2", on <= 2 * off)


def close_up():
    root = spot.system([spot.load_spot()], look="CUMULUS")
    look((0, -6, 0.2), 0, 216)
    erosion_row("a close-up of Spot", root)
    look((0, 0, 0), 0, 24)
    erosion_row("the inside of Spot", root)
    spot.empty_scene()
    root = api.add_sky("CUMULUS", 0, 256, altitude=0)
    look((-100, 0, 200), 0, 24)
    erosion_row("the inside of a sky's Cumulus", root)


def layer():
    for kind, name in (("LAYER", "Fair Sky"), ("OVERCAST", "Overcast")):
        spot.empty_scene()
        look((0, 0, 2), 0.25, 30)
        root = api.add_sky(kind)
        spot.forget()
        reset_peaks()
        spent, peak = seconds(partial(api.build_volume, root)), joint_peak()
        measured = f"{spent:.1f} s and {peak:.1f} GB, in one run"
        what = f"Building a default {name} for a 30 mm lens, Blender included"
        row(what, measured, "20 s and 3 GB", spent <= 20 and peak <= 3)
        api.set_up_render()
        row("Cycles on that, 640×360 at 4 samples", f"{render_time(640, 360, 4):.0f} s")


def growth():
    figure = spot.load_spot()
    fine, usual = in_turns(*(spot.Build([figure], size, look="CUMULUS") for size in (512, 256)))
    row("Spot at 512 against 256", ratio_text(fine, usual), "at most 6", fine <= 6 * usual)


def large():
    spent, peak = spot.Build([spot.load_spot()], 1024, look="CUMULUS")(), peak_gigabytes()
    measured = f"{peak:.1f} GB, in one run of {spent:.0f} s"
    row("Peak memory of Spot at 1,024, Blender included", measured, "under 6 GB", peak < 6)


PARTS = {part.__name__: part for part in (modifiers, grid_nodes, growth, large, close_up, layer)}

if __name__ == "__main__":
    names = chosen(PARTS)
    for name in names:
        if len(names) == 1:
            PARTS[name]()
        else:  # Apart, so that each has its own peak of memory.
            subprocess.run([sys.executable, __file__, name], check=True)

"""Blender's own smoke simulation, as a baseline.

It runs in the executable named in SIMULATOR, or else in BLENDER. The fluid solver of Debian 13's
Blender 4.3 does not start, and that of Debian 12's 3.4 does, with python3-numpy.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import bpy
from harness import executable_environment, row

from fractal_vapour.scene.blender import nodes

PROGRAM = shutil.which(os.environ.get("SIMULATOR") or os.environ.get("BLENDER") or "blender")


def is_found():
    """Whether there is an executable. If not, a row says so."""
    if PROGRAM is None:
        row("Against Blender's smoke simulation", "not measured: there is no Blender executable")
    return PROGRAM is not None


def simulate(folder, figure, voxel, room, fading, obstacles=()):
    """Simulate the scene's frames in a box `room`, with smoke that lives for about `fading` frames.
    Returns the `seconds` and the `version`."""
    figure.hide_render = True
    bpy.context.view_layer.update()
    meshes = [
        {
            "vertices": [(obj.matrix_world @ vertex.co)[:] for vertex in obj.data.vertices],
            "faces": [face.vertices[:] for face in obj.data.polygons],
        }
        for obj in (figure, *obstacles)
    ]
    shot = {"meshes": meshes, "voxel": voxel, "room": room, "fading": fading}
    (folder / "shot.json").write_text(json.dumps(shot | {"frames": bpy.context.scene.frame_end}))
    script = shutil.copy(Path(__file__).with_name("inside") / "simulation.py", folder)
    environment = executable_environment()
    environment["PATH"] = os.defpath  # Debian's Blender takes the first Python that it finds.
    command = [PROGRAM, "-b", "--factory-startup", "--python-exit-code", "1", "-P", script]
    subprocess.run([*command, "--", folder], env=environment, check=True)
    return json.loads((folder / "result.json").read_text())


def show(folder, inputs):
    """Add the last simulated frame to the scene, with these inputs of a Principled Volume."""
    corner = json.loads((folder / "result.json").read_text())["corner"]
    bpy.ops.object.volume_import(
        filepath=str(max(folder.glob("cache/data/*.vdb"))), location=corner
    )
    # An adaptive domain's file is stretched to the whole domain's length.
    obj, voxel = bpy.context.object, json.loads((folder / "shot.json").read_text())["voxel"]
    obj.data.grids.load()
    obj.scale = (voxel / obj.data.grids["density"].matrix_object.median_scale,) * 3
    material, graph = nodes.new_material("Smoke")
    graph.add(
        "ShaderNodeOutputMaterial", {"Volume": graph.add("ShaderNodeVolumePrincipled", inputs)}
    )
    obj.data.materials.append(material)

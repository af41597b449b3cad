"""Run by mantaflow.py in a Blender executable, since the bpy module's fluid solver does not work.

It reads shot.json from the folder named last on the command line, and writes result.json there.
"""

import json
import sys
import time
from pathlib import Path

import bpy
import numpy as np

FOLDER = Path(sys.argv[-1])


def add_domain(figure, voxel, room, fading):
    """A smoke domain about the figure, which emits from its surface. It is adaptive and has no
    noise pass, which is the quickest way. Its smoke fades, as ours does."""
    emitter = figure.modifiers.new("Flow", "FLUID")
    emitter.fluid_type = "FLOW"
    emitter.flow_settings.flow_behavior, emitter.flow_settings.surface_distance = "INFLOW", 1.0
    bpy.ops.mesh.primitive_cube_add(size=1, location=room.mean(axis=0), scale=np.ptp(room, axis=0))
    domain = bpy.context.object
    domain.modifiers.new("Domain", "FLUID").fluid_type = "DOMAIN"
    settings = domain.modifiers[0].domain_settings
    settings.resolution_max = round(np.ptp(room, axis=0).max() / voxel)
    settings.use_adaptive_domain = settings.use_dissolve_smoke = True
    settings.dissolve_speed, settings.vorticity = fading, 0.1
    settings.cache_directory, settings.cache_type = str(FOLDER / "cache"), "ALL"
    settings.cache_frame_end = bpy.context.scene.frame_end
    return domain


def add_mesh(given):
    obj = bpy.data.objects.new("Mesh", bpy.data.meshes.new("Mesh"))
    obj.data.from_pydata(given["vertices"], [], given["faces"])
    bpy.context.scene.collection.objects.link(obj)
    return obj


def main():
    shot, scene = json.loads((FOLDER / "shot.json").read_text()), bpy.context.scene
    bpy.data.batch_remove(bpy.data.objects)
    figure, *obstacles = map(add_mesh, shot["meshes"])
    for obstacle in obstacles:
        obstacle.modifiers.new("Effector", "FLUID").fluid_type = "EFFECTOR"
    scene.frame_end = shot["frames"]
    domain = add_domain(figure, shot["voxel"], np.array(shot["room"]), shot["fading"])
    start = time.perf_counter()
    bpy.ops.fluid.bake_all()
    result = {"seconds": time.perf_counter() - start, "version": bpy.app.version_string}
    scene.frame_set(scene.frame_end)
    box = domain.evaluated_get(bpy.context.evaluated_depsgraph_get()).bound_box
    result["corner"] = (np.min(box, axis=0) + domain.location).tolist()
    (FOLDER / "result.json").write_text(json.dumps(result))


main()

"""Figures of several objects as format 2 kept them, in a hidden collection under an empty.

How this folder was made, once: this script, run with bpy 4.5 and the release that saved format 2.
"""

import json
import os
import shutil
import sys
from pathlib import Path

import bpy
import numpy as np

import fractal_vapour
from fractal_vapour import api
from fractal_vapour.scene.blender import meshes, nodes

HERE = Path(__file__).resolve().parent


def add_parts(name, y):
    """A ball, a cube and a cone in a row, which are not named in that order."""
    for x, shape, part in ((0, "ico_sphere", "Ball"), (2.5, "cube", "Crate"), (5, "cone", "Cone")):
        getattr(bpy.ops.mesh, f"primitive_{shape}_add")(location=(x, y, 0))
        bpy.context.object.name = f"{name} {part}"
        yield bpy.context.object


def main():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    fractal_vapour.register()
    roots = {}
    for y, look in enumerate(("CUMULUS", "SMOKE", "DISSOLVE")):
        name = look.title()
        roots[name] = api.add_system(list(add_parts(name, 4 * y)), look=look, resolution=16)
        roots[name].name, roots[name].location.z = name, 1
    roots["Dissolve"].fractal_vapour.flow.show_mesh = True
    roots["Cumulus"].fractal_vapour.billows.companion.data.vertices[0].co.z += 2
    api.add_wisp(roots["Smoke"]).name = "Wisp"
    companion = roots["Smoke"].fractal_vapour.sketches[1].object
    for frame, value in ((1, 0.5), (9, 2.0)):
        nodes.set_input(companion.modifiers["Look"], "Curl", value)
        owner, path = nodes.input_path(companion.modifiers["Look"], "Curl")
        owner.keyframe_insert(path, frame=frame)
    bpy.context.scene.frame_set(1)
    wisps = meshes.read_shape(companion, roots["Smoke"]).vertices
    expected = {"wisps": np.round([wisps.mean(axis=0), wisps.std(axis=0)], 4).tolist()}
    shutil.rmtree(HERE / "project_vapour", ignore_errors=True)
    for root in roots.values():
        api.build_volume(root)
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_as_mainfile(filepath=str(HERE / "project.blend"), compress=True)
    (HERE / "expected.json").write_text(json.dumps(expected) + "\n")
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()

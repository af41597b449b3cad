"""A field of clouds as format 2 kept it: five systems, and a mesh that instances their volumes.

How this folder was made, once: this script, run with bpy 4.5 and the release that saved format 2.
"""

import os
from pathlib import Path

import bpy

import fractal_vapour
from fractal_vapour import api

if __name__ == "__main__":
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    fractal_vapour.register()
    api.add_sky(resolution=16, field=True, count=40).name = "Field"
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_as_mainfile(
        filepath=str(Path(__file__).resolve().with_name("project.blend")), compress=True
    )
    os._exit(0)

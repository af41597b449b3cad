"""Run twice inside Blender's real window by test_window.py: bake and quit, then recover."""

import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
from pointer import FOLDER, area, pause, tell, window  # noqa: E402


def story():
    bpy.context.preferences.view.use_save_prompt = False
    with bpy.context.temp_override(window=window(), area=area()):
        if not (FOLDER / "quit").exists():
            bpy.context.scene.frame_end = 2
            bpy.ops.fractal_vapour.add_system(look="PLUME", resolution=16)
            bpy.ops.fractal_vapour.bake()
            bpy.context.object.fractal_vapour.live = False
            bpy.ops.ed.undo_push()
            (FOLDER / "quit").touch()
            bpy.ops.wm.quit_blender()
    yield from pause(2)
    bpy.ops.wm.recover_last_session()
    yield from pause(1)
    (data,) = bpy.data.volumes
    assert data.is_sequence and len(list(Path(data.filepath).parent.glob("*.vdb"))) == 2


tell(story())

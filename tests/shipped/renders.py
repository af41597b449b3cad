"""Run inside Blender's real window by test_window.py: Play, and a seeded series of edits, renders
and cancels, with no bake."""

import os
import random
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
from pointer import ADDON, FOLDER, area, open_tab, pause, press, shot, tell, until, window  # noqa: E402

ROUNDS = int(os.environ.get("RENDERS", 8))  # Raise it for a longer search.
WIDTH, SPAN, LAST = 32, 12, 3
EEVEE = "BLENDER_EEVEE_NEXT" if bpy.app.version < (5,) else "BLENDER_EEVEE"


def module(name):
    return sys.modules[f"{ADDON}.{name}"]


def operate(operator, *arguments, **keywords):
    with bpy.context.temp_override(window=window(), area=area()):
        return operator(*arguments, **keywords)


def volume():
    return next(obj for obj in bpy.data.objects if obj.type == "VOLUME")


def make(look):
    bpy.data.batch_remove([obj for obj in bpy.data.objects if obj.type not in ("CAMERA", "LIGHT")])
    operate(bpy.ops.mesh.primitive_ico_sphere_add)
    operate(bpy.ops.fractal_vapour.add_system, look=look, resolution=48, build=True)
    return volume().parent


def play():
    scene, root = bpy.context.scene, make("PLUME")
    scene.frame_end, shown = 6, {}
    ready = module("scene.vapour.playback").ready
    operate(bpy.ops.screen.animation_play)
    yield from until(lambda: len(set(sum(ready(root), []))) == 6)
    operate(bpy.ops.screen.animation_cancel)
    yield from until(lambda: ready(root)[0] == [1, 2, 3, 4, 5, 6])
    root.fractal_vapour.flow.turbulence = 1.5
    yield from until(lambda: len(ready(root)[0]) < 6)
    yield from until(lambda: len(ready(root)[0]) >= 3)
    yield from shot("filling")
    yield from until(lambda: len(ready(root)[0]) == 6)
    operate(bpy.ops.screen.animation_play)
    while len(set(shown.values())) < 6:
        yield
        shown[scene.frame_current] = volume().data.filepath
        assert not volume().fractal_vapour.vapour.is_preview
    operate(bpy.ops.screen.animation_cancel)


def filling_spares_a_pose_that_is_not_keyed():
    ball, scene = bpy.data.objects["Icosphere"], bpy.context.scene
    ball.keyframe_insert("location", frame=1)
    yield from pause(0.2)
    ball.location.x = 2
    yield from pause(1)
    yield from until(lambda: not volume().fractal_vapour.vapour.is_preview)
    yield from pause(3)
    assert ball.location.x == 2 and scene.frame_current == 1


def seen_at(frame):
    image = bpy.data.images.load(bpy.context.scene.render.frame_path(frame=frame))
    cover = np.reshape(image.pixels, (WIDTH, WIDTH, 4))[..., 3].sum(axis=0)
    bpy.data.images.remove(image)
    return cover @ ((np.arange(WIDTH) + 0.5) / WIDTH - 0.5) * SPAN / cover.sum()


def stage():
    scene = bpy.context.scene
    scene.frame_end, scene.render.film_transparent = LAST, True
    scene.render.resolution_x = scene.render.resolution_y = WIDTH
    scene.cycles.samples, scene.cycles.use_denoising, scene.eevee.taa_render_samples = 4, False, 1
    scene.eevee.volumetric_tile_size, scene.eevee.use_volume_custom_range = "1", False
    scene.camera.location, scene.camera.rotation_euler = (0, 0, 10), (0, 0, 0)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", SPAN
    # EEVEE 4.3 draws an opaque world behind a volume that is alone in its scene.
    operate(bpy.ops.mesh.primitive_cube_add, size=0.01, location=(0, 5, 0))
    bpy.context.preferences.view.render_display_type = "NONE"
    return scene


def renders():
    root, scene, dice = make("CUMULUS"), stage(), random.Random(1)
    ball = bpy.data.objects["Icosphere"]
    for count in range(ROUNDS):
        places = {frame: dice.uniform(-4, 4) for frame in range(1, LAST + 1)}
        for frame, ball.location.x in places.items():
            ball.keyframe_insert("location", frame=frame)
        scene.render.engine = EEVEE if count % 3 == 1 else "CYCLES"
        scene.render.use_lock_interface = dice.random() < 0.3
        scene.render.use_persistent_data = dice.random() < 0.5
        scene.render.use_motion_blur, scene.render.motion_blur_shutter = count % 4 == 3, 0.02
        scene.render.filepath = f"{FOLDER}/round{count}/"
        if count == 4:
            module("api").bake(root)
        yield from pause(dice.choice([0, 0.2, 1.5]))
        assert operate(bpy.ops.render.render, "INVOKE_DEFAULT", animation=True) == {"RUNNING_MODAL"}
        if is_cancelled := count % 3 == 2:
            yield from pause(dice.random())
            yield from press("ESC")
        while bpy.app.is_job_running("RENDER"):
            yield from press("WHEELDOWNMOUSE" if dice.random() < 0.5 else "WHEELUPMOUSE")
            yield from pause(0.1)
        for frame, place in places.items():
            if not is_cancelled or Path(scene.render.frame_path(frame=frame)).exists():
                assert abs(seen_at(frame) - place) < 0.4, (count, frame, seen_at(frame), place)
        assert not module("scene.bake.rendering").failures()


def a_failure_is_told():
    volume().parent.fractal_vapour.resolution = 5000
    operate(bpy.ops.render.render, "INVOKE_DEFAULT")
    yield from until(lambda: not bpy.app.is_job_running("RENDER"))
    yield from shot("failure")
    assert "GB of memory" in module("scene.bake.rendering").failures()[0]


def story():
    yield from press("ESC")  # The splash screen.
    yield from press("N")
    yield from open_tab()
    for chapter in (play, filling_spares_a_pose_that_is_not_keyed, renders, a_failure_is_told):
        yield from chapter()
        print("PASSED", chapter.__name__, flush=True)


tell(story())

"""The part of ../window.py that runs inside Blender.

A timer sees every turn of the event loop. The view fills the window and shows no volumes, and the
clock stands still while it is drawn, since with no graphics card that alone takes most of a second.
Blender's evaluation of the scene counts, and so does its reading of our files.
"""

import json
import sys
import time
import traceback
from collections import defaultdict
from pathlib import Path

import bpy

*CHOSEN, FOLDER = sys.argv[sys.argv.index("--") + 1 :]
LOOKS = CHOSEN or ("CUMULUS", "PLUME", "DISSOLVE", "CLOUD", "SMOKE", "GHOST")
JOBS = sys.modules["bl_ext.user_default.fractal_vapour.operators.base"]
seconds = defaultdict(lambda: defaultdict(list))
drawing = {"spent": 0.0, "since": None}


def clock():
    if drawing["since"] is not None:
        drawing["spent"] += time.perf_counter() - drawing["since"]
        drawing["since"] = None
    return time.perf_counter() - drawing["spent"]


class RestartClock(bpy.types.Operator):
    """Gets the events before any other, which is the first that happens after the drawing."""

    bl_idname, bl_label, bl_options = "wm.restart_clock", "Restart", {"MODAL_PRIORITY"}

    def invoke(self, context, _event):
        context.window_manager.event_timer_add(0.01, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, _context, _event):
        clock()
        return {"PASS_THROUGH"}


def time_drawing():
    def stop_clock():
        drawing["since"] = drawing["since"] or time.perf_counter()

    bpy.types.SpaceView3D.draw_handler_add(stop_clock, (), "WINDOW", "PRE_VIEW")
    bpy.utils.register_class(RestartClock)
    bpy.ops.wm.restart_clock("INVOKE_DEFAULT")
    bpy.context.preferences.system.viewport_aa = "OFF"  # Or each change is drawn eight times.
    view = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(area=view):  # The clock cannot be stopped for other editors.
        bpy.ops.screen.screen_full_area(use_hide_panels=True)
    for space in (space for s in bpy.data.screens for area in s.areas for space in area.spaces):
        if space.type == "VIEW_3D":
            space.show_object_viewport_volume = False


def volume():
    return next((obj for obj in bpy.data.objects if obj.type == "VOLUME"), None)


def shown():
    return volume() and volume().data.filepath


def is_whole():
    return not JOBS.running() and not volume().fractal_vapour.vapour.is_preview


def watch(action, condition):
    """The time from an action until a condition holds, and the longest turn in between."""
    start = last = clock()
    longest = 0.0
    action()
    while True:
        yield
        longest, last = max(longest, clock() - last), clock()
        if condition():
            return last - start, longest


def rest():
    """Wait a little, and give the longest turn meanwhile."""
    start = clock()
    return (yield from watch(lambda: None, lambda: clock() > start + 0.3))[1]


def new_figure(size):
    bpy.data.batch_remove([obj for obj in bpy.data.objects if obj.type != "LIGHT"])
    if Path(FOLDER, "spot.obj").exists():
        bpy.ops.wm.obj_import(filepath=str(Path(FOLDER, "spot.obj")))
    else:
        bpy.ops.mesh.primitive_monkey_add()
    figure = bpy.context.view_layer.objects.active
    figure.scale *= size  # No two runs are alike, so that none finds the files of another.
    return figure


def press(look, resolution):
    bpy.ops.fractal_vapour.add_system(
        "INVOKE_DEFAULT", look=look, resolution=resolution, build=True
    )


def use(look, size):
    def note(key, value):
        seconds[key][look].append(value)

    def scale():
        figure.scale.x *= 1.1

    def turn():
        bpy.data.objects["Light"].rotation_euler.x += 0.3

    bpy.data.batch_remove(bpy.data.node_groups)
    new_figure(size)
    yield from rest()
    waited, block = yield from watch(lambda: press(look, 512), shown)
    note("first press", waited)
    note("first block", block)
    JOBS.stop_job()  # What Esc does.
    yield from rest()
    assert volume().data.grids.load()

    figure = new_figure(size)
    yield from rest()
    waited, starting = yield from watch(lambda: press(look, 256), shown)
    note("press", waited)
    _, converging = yield from watch(lambda: None, is_whole)
    converging = max(converging, (yield from rest()))
    before = shown()
    waited, block = yield from watch(turn, lambda: shown() != before and is_whole())
    note("lamp", waited)
    note("converging", max(converging, block, (yield from rest())))
    before = shown()
    waited, block = yield from watch(scale, lambda: shown() != before)
    note("edit", waited)
    note("starting", max(starting, block))


def everything():
    bpy.data.lights["Light"].type = "SUN"
    time_drawing()
    yield
    for size in (1.0, 1.01, 1.02):
        for look in LOOKS:
            yield from use(look, size)
    Path(FOLDER, "seconds.json").write_text(json.dumps(seconds))


def turn_of_loop(steps=everything()):  # noqa: B008
    window = bpy.context.window_manager.windows[0]
    with bpy.context.temp_override(window=window):
        try:
            next(steps)
            return 0.0
        except StopIteration:
            pass
        except Exception:
            traceback.print_exc()
        bpy.ops.wm.quit_blender()
    return None


bpy.context.preferences.view.use_save_prompt = bpy.context.preferences.view.show_splash = False
bpy.app.timers.register(turn_of_loop, first_interval=1)

"""Run inside Blender's real window by test_window.py: first use, by simulated mouse and keys."""

import sys
from functools import partial
from pathlib import Path

import addon_utils
import bpy

sys.path.insert(0, str(Path(__file__).parent))
from pointer import (  # noqa: E402
    ADDON,
    add,
    area,
    click,
    job,
    open_panel,
    open_tab,
    pause,
    press,
    settled,
    shot,
    tell,
    until,
    window,
)


def output(kind):
    return next((o for o in bpy.data.objects if o.fractal_vapour.output == kind), None)


def fresh_scene():
    bpy.data.batch_remove(bpy.data.objects)
    yield from pause(0.5)


def frame_all():
    yield from press("HOME")
    yield from press("WHEELDOWNMOUSE")
    yield from press("WHEELDOWNMOUSE")


def fresh_monkey():
    yield from fresh_scene()
    with bpy.context.temp_override(window=window(), area=area()):
        bpy.ops.mesh.primitive_monkey_add()
        bpy.ops.ed.undo_push()
    yield from frame_all()


def first_cloud():
    yield from fresh_monkey()
    yield from shot("start")
    yield from click("add_system", "'CLOUD'", across=0.2)  # Its picture, which lies over its name.
    yield from settled()
    assert output("VOLUME").data.grids.load() and bpy.data.objects["Suzanne"].hide_render
    yield from shot("cloud")
    yield from press("Z", ctrl=True)
    yield from until(lambda: [o.name for o in bpy.data.objects] == ["Suzanne"])
    assert not bpy.data.objects["Suzanne"].hide_render
    yield from press("Z", ctrl=True, shift=True)
    yield from until(lambda: output("VOLUME"))


def cycles_advice():
    scene = bpy.context.scene
    engine, scene.render.engine = scene.render.engine, "CYCLES"
    yield from shot("cycles")
    yield from click("set_up_render")
    if bpy.app.version >= (5,):
        assert scene.cycles.volume_biased
    else:
        assert scene.cycles.transparent_max_bounces >= 32
    scene.render.engine = engine


def live_preview():
    before = output("VOLUME").data.filepath
    bpy.data.objects["Suzanne"].scale.x = 1.2
    yield from until(lambda: output("VOLUME").fractal_vapour.vapour.is_preview)
    yield from until(lambda: not output("VOLUME").fractal_vapour.vapour.is_preview)
    assert output("VOLUME").data.filepath != before and output("VOLUME").data.grids.load()


def another_look():
    """The picker's button works in slices, and a script that invokes the operator does not."""
    root = output("VOLUME").parent
    with bpy.context.temp_override(window=window(), area=area()):
        start = partial(bpy.ops.fractal_vapour.set_look, "INVOKE_DEFAULT", system=root.name)
        assert start(look="GHOST") == {"FINISHED"} and root.fractal_vapour.vapour.look == "GHOST"
        assert start(look="SMOKE", sliced=True) == {"RUNNING_MODAL"}
    yield from settled()
    assert root.fractal_vapour.sketches[1].object.name == "Suzanne Wisps"
    yield from until(lambda: output("VOLUME").fractal_vapour.vapour.is_preview)
    yield from until(lambda: not output("VOLUME").fractal_vapour.vapour.is_preview)
    assert "Reading" not in bpy.data.volumes
    yield from shot("smoke")


def escape():
    settings, before = output("VOLUME").parent.fractal_vapour, output("VOLUME").data.filepath
    settings.live, settings.resolution = False, 400
    yield from click("build_volume")
    yield from until(job, 30)  # The whole build may pass between two slow redraws.
    yield from press("ESC")
    yield from until(lambda: not job())
    kept = output("VOLUME")  # The last whole volume, or a rough one of the new build.
    assert kept.data.filepath == before or kept.fractal_vapour.vapour.is_preview
    assert kept.data.grids.load()


def bake():
    root = output("VOLUME").parent
    root.fractal_vapour.resolution, bpy.context.scene.frame_end = 48, 4
    for frame in (1, 4):
        root.fractal_vapour.sketches[1].weight = frame
        root.fractal_vapour.sketches[1].keyframe_insert("weight", frame=frame)
    yield from open_panel(bpy.types.FRACTAL_VAPOUR_PT_animation)
    yield from click("fractal_vapour.bake(")
    yield from settled()
    assert output("VOLUME").data.is_sequence and root.fractal_vapour.bake.fresh == "1..4"
    yield from shot("bake")
    root.fractal_vapour.live, root.fractal_vapour.sketches[0].weight = True, 2
    yield from until(lambda: not output("VOLUME").data.is_sequence)
    root.fractal_vapour.live = False
    yield from until(lambda: output("VOLUME").data.is_sequence)
    yield from shot("frozen")


def load_during_a_job():
    bpy.context.scene.frame_end = 400
    output("VOLUME").parent.fractal_vapour.bake.workers = 2
    bpy.data.objects["Suzanne"].driver_add("scale", 1).driver.expression = "1 + frame / 999"
    yield from click("fractal_vapour.bake(")
    yield from until(children)
    bpy.ops.wm.read_homefile(load_ui=False)
    yield from pause(1)
    assert not job() and not children()


def children():
    return [
        pid
        for file in Path("/proc/self/task").glob("*/children")
        for pid in file.read_text().split()
    ]


def unseen_results():
    """The default cube hides a new fractal, and there are other ways to miss one."""
    why_unseen = sys.modules[f"{ADDON}.operators.sight"].why_unseen

    def reason():
        bpy.context.view_layer.update()
        with bpy.context.temp_override(window=window(), area=area()):
            return why_unseen(bpy.context, set(), None)

    bpy.data.objects["Cube"].scale *= 2
    yield from add("tetrahedron")
    yield from until(lambda: output("POINTS"))
    yield from settled()
    assert reason() == "", "the view went inside the cube"
    area().spaces.active.region_3d.view_distance = 15
    yield from shot("unseen")
    assert "is inside 'Cube'" in reason(), reason()
    bpy.data.objects["Cube"].display_type = "WIRE"
    assert reason() == ""
    root = output("POINTS").parent
    root.fractal_vapour.live = False
    for place, size, words in (
        ((0, 0, 100), 1, "outside the view"),
        ((0, 0, 0), 0.01, "too small"),
        ((-4000, 2000, -2000), 100, "too far"),
        ((0, 0, 0), 0, "scaled to nothing"),
    ):
        root.location, root.scale = place, (size,) * 3
        assert words in reason(), (words, reason())
    output("POINTS").hide_set(True)
    assert "is hidden" in reason()


def new_looks():
    for look, stage, across in (("CUMULUS", "billows", 0.2), ("PLUME", "flow", 0.5)):
        yield from fresh_monkey()
        yield from click("add_system", look, across=across)
        yield from settled()
        assert getattr(output("VOLUME").parent.fractal_vapour, stage).enabled
        assert output("VOLUME").data.grids.load()
        yield from shot(look.lower())


def fractal_and_terrain():
    yield from fresh_scene()
    yield from add("menger")
    yield from until(lambda: output("POINTS"))
    yield from open_panel(bpy.types.FRACTAL_VAPOUR_PT_hull)
    yield from click("build_hull")
    yield from settled()
    assert len(output("HULL").data.polygons) >= 6
    yield from frame_all()
    yield from shot("fractal")
    yield from fresh_scene()
    yield from add("mountains")
    yield from until(lambda: output("MESH"))
    yield from settled()
    yield from frame_all()
    yield from shot("terrain")


def disable_and_enable():
    def traces():
        events = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
        return [h for e in events if isinstance(e, list) for h in e if ADDON in h.__module__]

    name, timer = output("MESH").parent.name, sys.modules[f"{ADDON}.scene.model.live"]._tick
    bpy.data.objects[name].location.x += 1
    bpy.context.view_layer.update()
    assert traces() and bpy.app.timers.is_registered(timer)
    addon_utils.disable(ADDON)
    assert not traces() and not bpy.app.timers.is_registered(timer)
    yield from pause(0.5)
    addon_utils.enable(ADDON)
    assert bpy.data.objects[name].fractal_vapour.kind == "TERRAIN"
    yield from open_tab()


def story():
    yield from press("ESC")  # The splash screen.
    yield from press("N")
    yield from open_tab()
    for chapter in (
        unseen_results,
        fractal_and_terrain,
        disable_and_enable,
        new_looks,
        first_cloud,
        cycles_advice,
        live_preview,
        another_look,
        escape,
        bake,
        load_during_a_job,
    ):
        yield from chapter()
        print("PASSED", chapter.__name__, flush=True)


tell(story())

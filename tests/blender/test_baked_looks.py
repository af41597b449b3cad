"""Looks whose frames depend on time, on other frames or on lamps bake like any other."""

import shutil

import bpy
import numpy as np
import pytest
from blender.baked_scenes import ball, frames_shown, go_to, reopen, stage, volume_of
from blender.vapour_scenes import keyframe, on_grid, save

from fractal_vapour import api

pytestmark = pytest.mark.filterwarnings("ignore:Kept")
LOOKS = ["PLUME", "CUMULUS", "NEBULA"]


def animated(look):
    """The system "Puff" with this look, which changes on each of two frames."""
    if look == "NEBULA":
        bpy.context.scene.frame_end = 2
        root = api.add_system(preset="SIERPINSKI_TETRAHEDRON", resolution=16)
        root.name, root.fractal_vapour.nebula.quality = "Puff", 0.1
        keyframe(root.children[0], "location", {1: 0, 2: -1}, 0)
    else:
        root = ball(last=2)
        root.fractal_vapour.sketches[0].colour = (1, 0.5, 0)
    api.set_look(root, look)
    root.fractal_vapour.bake.workers, root.fractal_vapour.flow.reach = 1, 0.3
    go_to(1)
    return root


def densities():
    found = []
    for frame in (1, 2):
        go_to(frame)
        found.append(on_grid(volume_of()))
    return found


def dress():
    """What the material reads from the object, but for the scene's mark, which is random."""
    return {
        name: np.array(value).tolist()
        for name, value in volume_of().items()
        if "fractal" not in name and name != "vapour_lit"
    }


@pytest.mark.parametrize("look", LOOKS)
def test_a_look_bakes_alike_in_any_order_and_stays_fresh(look, tmp_path, capfd):
    root = animated(look)
    blend = save(tmp_path / "take #2" / "shot {1} ##.blend")
    api.bake(root)
    whole, dressed = densities(), dress()
    assert not np.array_equal(*whole)

    root = reopen(shutil.copy(blend, tmp_path / "other.blend"))
    for frame in (2, 1):
        api.bake(root, [frame])
        assert dress() == dressed
    assert np.array_equal(densities(), whole)

    before = frames_shown((1, 2))
    root = reopen(save(blend))
    assert frames_shown((1, 2)) == before and None not in before
    assert api.check_bake(root)["fresh"] == [1, 2]
    scenes = len(bpy.data.scenes)
    stage(4, 4)
    bpy.ops.render.render()
    assert "Fractal Vapour" not in capfd.readouterr().out and len(bpy.data.scenes) == scenes


@pytest.mark.parametrize("make", [api.build_volume, api.bake])
def test_solid_view_draws_the_density(make, tmp_path):
    root = animated("PLUME")
    make(root)
    reopen(save(tmp_path / "shot.blend"))
    grids = volume_of().evaluated_get(bpy.context.evaluated_depsgraph_get()).data.grids
    assert grids.load() and grids[0].name != "density" == grids[grids.active_index].name


def test_a_trail_goes_stale_with_the_frames_that_it_came_from():
    root = animated("PLUME")
    api.bake(root)
    keyframe(bpy.data.objects["Ball"], "location", {0: -3}, 0)
    assert api.check_bake(root)["stale"] == [1, 2]
    keyframe(bpy.data.objects["Ball"], "location", {0: 0}, 0)
    assert api.check_bake(root)["fresh"] == [1, 2]
    bpy.context.scene.render.fps = 30
    assert api.check_bake(root)["stale"] == [1, 2]

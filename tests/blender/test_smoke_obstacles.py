"""Which meshes and force fields of a scene bend its smoke."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.smoke_scenes import built, plume, rigged, shown
from blender.vapour_scenes import keyframe, sphere
from reference.smoke import centre, difference, share

from fractal_vapour import api
from fractal_vapour.core.errors import InputError
from fractal_vapour.scene.bake import motion
from fractal_vapour.scene.vapour import preview

FAR = np.array([400.0, -70.0, 12.0])


def rising(look="COLUMN", place=(0, 0, 0)):
    """Smoke from a ball 1 wide, which rises by more than 2."""
    root, flow = plume(sphere(place, 0.5), look, 24, reach=2.5, body=0, rise=1.5, wind=(0, 0, 0))
    root.fractal_vapour.light.enabled = False
    return root, flow


def within(root, chosen, frame=None):
    """The share of the smoke's mass at the places in the world that a function chooses."""
    grids, matrix = built(root, frame), np.array(root.matrix_world)
    return share(grids, lambda places: chosen(places @ matrix[:3, :3].T + matrix[:3, 3]))


@pytest.mark.parametrize("look", ["PLUME", "COLUMN", "FIRE"])
def test_a_ceiling_holds_smoke_with_no_set_up_far_from_the_origin(look):
    root, flow = rising(look, FAR)
    bpy.ops.mesh.primitive_plane_add(size=30, location=FAR + (0, 0, 1))
    assert within(root, lambda p: p[:, 2] > FAR[2] + 1) < 0.002
    flow.collide = False
    assert within(root, lambda p: p[:, 2] > FAR[2] + 1) > 0.1


def test_only_what_renders_and_is_in_the_collection_counts():
    root, _ = rising()
    free, signature = built(root), preview.signature(root)
    bpy.ops.mesh.primitive_plane_add(size=30, location=(0, 0, 1))
    ceiling = bpy.context.object
    assert preview.signature(root) != signature and difference(free, built(root)) > 0.3
    ceiling.hide_render = True
    assert difference(free, built(root)) == 0
    ceiling.hide_render = False
    limit = root.fractal_vapour.surroundings = bpy.data.collections.new("Set")
    assert difference(free, built(root)) == 0
    limit.objects.link(ceiling)
    assert difference(free, built(root)) > 0.3


@pytest.mark.parametrize("mover", ["keys", "rig"])
def test_a_mover_pushes_smoke_aside_alike_alone_and_in_a_bake(mover):
    root, _ = rising()
    ball = sphere((0, 0, 1.2), 0.35)
    keyframe(ball if mover == "keys" else rigged(ball), "location", {1: -1.5, 21: 1.5}, 0)
    assert within(root, lambda p: np.linalg.norm(p - (0, 0, 1.2), axis=1) < 0.34, 11) < 0.002
    assert within(root, lambda p: np.linalg.norm(p - (0, 0, 1.2), axis=1) < 0.34, 1) > 0.02
    alone = built(root, 14)
    assert motion.is_animated(root)
    assert difference(alone, shown(api.bake(root, range(11, 15)), 14)) == 0


def test_force_fields_move_smoke_unless_they_are_off_or_absurd():
    root, flow = rising()
    free = built(root)
    bpy.ops.object.effector_add(type="WIND", rotation=(0, np.pi / 2, 0))
    field = bpy.context.object.field
    assert centre(built(root))[0] > centre(free)[0] + 0.3
    for field.type in ("VORTEX", "TURBULENCE"):
        assert difference(free, built(root)) > 0.1
    field.type, field.strength = "WIND", 1e6
    with pytest.raises(InputError, match="Lower its Strength"):
        built(root)
    flow.use_forces = False
    assert difference(free, built(root)) == 0


@pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")
def test_saved_smoke_passes_through_things_until_it_is_told_to_collide(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "released" / "format2", tmp_path / "project")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "project" / "project.blend"))
    flows = [o.fractal_vapour.flow for o in bpy.data.objects if o.fractal_vapour.flow.enabled]
    assert {(flow.collide, flow.use_forces) for flow in flows} == {(False, False)}

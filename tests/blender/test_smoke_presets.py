"""Smoke, fire and fog from nothing, and what fire gives to renders and exports."""

import json

import bpy
import numpy as np
import pytest
from blender.smoke_scenes import built, group, picture, plume, shown
from blender.vapour_scenes import sphere
from PIL import Image
from reference.smoke import cloud, difference, mass, read

from fractal_vapour import api
from fractal_vapour.core.errors import InputError
from fractal_vapour.scene.blender import meshes, openvdb

HEIGHTS = {  # Metres, of all but the last hundredth of the smoke.
    "CHIMNEY": (2, 6),
    "STEAM": (0.4, 1.5),
    "CANDLE": (0.04, 0.2),
    "CAMPFIRE": (0.8, 2.5),
    "EXPLOSION": (10, 30),
    "FOG": (0.2, 0.9),
}


def top(grids):
    places, masses = cloud(grids)
    order = np.argsort(places[:, 2])
    return places[order[np.searchsorted(np.cumsum(masses[order]), 0.99 * masses.sum())], 2]


@pytest.mark.parametrize("kind", HEIGHTS)
def test_each_preset_has_its_real_size_at_the_cursor(kind):
    bpy.context.scene.cursor.location = 300, -40, 7
    assert bpy.ops.fractal_vapour.add_smoke(kind=kind, resolution=40) == {"FINISHED"}
    root = bpy.context.object
    grids = built(root, 40)
    assert root.location[:] == (300, -40, 7)
    assert HEIGHTS[kind][0] < top(grids) < HEIGHTS[kind][1]
    assert ("temperature" in grids) == (kind in ("CANDLE", "CAMPFIRE", "EXPLOSION"))
    api.remove_system(root)
    assert not bpy.data.objects


@pytest.mark.parametrize(("kind", "lamps"), [("STEAM", 1), ("CANDLE", 0)])
def test_the_menu_sets_up_the_render_and_gives_daylight_to_what_does_not_burn(kind, lamps):
    bpy.ops.fractal_vapour.add_smoke(kind=kind, resolution=24, build=True)
    assert len(bpy.data.lights) == lamps and bpy.context.scene.eevee.volumetric_tile_size == "2"
    assert built(bpy.context.object)["light"].values.max() > 0.01


def test_a_preset_follows_the_scenes_unit():
    metres = top(built(api.add_smoke("STEAM", resolution=24)))
    bpy.context.scene.unit_settings.scale_length = 0.01
    assert top(built(api.add_smoke("STEAM", resolution=24))) == pytest.approx(100 * metres, rel=0.1)


def test_a_wick_of_4_mm_smokes_alike_for_every_seed():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.002, depth=0.2)
    stick = bpy.context.object
    for vertex in stick.data.vertices:
        vertex.co.z = 0.1 if vertex.co.z > 0 else 0.096
    root, flow = plume(stick, resolution=16, size=0.2, body=0, turbulence=0.5, reach=3)
    flow.only_on, masses = group(stick, lambda co: 1), []
    for flow.seed in range(4):
        grids = built(root)
        masses.append(mass(grids))
    assert 0 < max(masses) < 1.5 * min(masses) and top(grids) > 0.25


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [({"rise": 1e5}, "Rise .* at most"), ({"size": 1e-6}, "Scale"), ({"fire": 1e5}, "Flames")],
)
def test_absurd_settings_are_refused_with_the_remedy(setting, remedy):
    with pytest.raises(InputError, match=remedy):
        api.build_volume(plume(look="FIRE", **setting)[0])


def test_an_unknown_kind_is_refused_and_leaves_nothing():
    with pytest.raises(InputError, match="CHIMNEY"):
        api.add_smoke("BONFIRE")
    assert not bpy.data.objects


def test_fire_is_orange_and_lights_its_soot_and_the_set(tmp_path):
    root, _ = plume(sphere(radius=0.5), "FIRE", 32, reach=2.6)
    grids = built(root)
    places, masses = cloud(grids)
    soot = (read(grids["temperature"], places) == 0) & (places[:, 2] > 1)
    red, green, blue = np.average(read(grids["light"], places[soot]), 0, masses[soot])
    assert red > green > 2 * blue > 0
    bpy.ops.mesh.primitive_plane_add(size=8, location=(0, 1.2, 0), rotation=(np.pi / 2, 0, 0))
    bpy.context.scene.view_settings.view_transform = "Standard"
    lit = picture(tmp_path / "lit.png")[..., :3]
    red, green, blue = lit[12:20, 17:23].mean(axis=(0, 1))
    assert red > green > 1.5 * blue and red > 0.5
    api.build_volume(root).active_material.node_tree.nodes["Vapour"].inputs[
        "Firelight"
    ].default_value = 0
    dark = picture(tmp_path / "dark.png")[..., :3]
    assert lit[:, :10, 0].mean() > 0.03 > 5 * dark[:, :10, 0].mean()


def test_exports_carry_the_fire(tmp_path):
    root, _ = plume(look="FIRE")
    own = built(root, 1)["temperature"].values.max()
    path = api.export_volume(root, tmp_path / "fire.vdb", frames=[1])[0]
    assert openvdb.read(path)["temperature"].values.max() == pytest.approx(own, rel=0.01)
    api.export_flipbook(root, tmp_path / "book.png", frames=[1, 2], size=32)
    red, green, blue = np.array(Image.open(tmp_path / "book_fire.png"))[..., :3].mean(axis=(0, 1))
    assert red > green > blue and json.loads((tmp_path / "book.json").read_text())["fire_scale"] > 0


def sparks(obj):
    """Their places and velocities (N, 3)."""
    data = obj.data.attributes
    return [meshes.read(data[n].data, "vector", 3, np.float32) for n in ("position", "velocity")]


def test_sparks_rise_from_a_burning_dissolve_at_their_velocity():
    bpy.context.scene.render.fps = 200
    root, flow = plume(look="FIRE", amount=0, reach=2, dissolve=0.15, front_direction=(1, 0, 0))
    places, _ = sparks(api.build_sparks(root, 300))
    assert len(places) > 20 and np.median(places[:, 0]) < -0.4
    flow.dissolve, flow.amount = 0, 1
    places, velocities = sparks(api.build_sparks(root))
    bpy.context.scene.frame_set(2)
    later = sparks(api.build_sparks(root))[0]
    misses = np.linalg.norm((places + velocities / 200)[:, None] - later, axis=2).min(axis=1)
    assert velocities[:, 2].mean() > 1
    assert np.median(misses) < 0.25 * np.median(np.linalg.norm(velocities, axis=1)) / 200


def test_baked_sparks_play_as_points():
    root = api.add_smoke("CAMPFIRE", resolution=16)
    root.fractal_vapour.bake.workers = 1
    bpy.context.scene.frame_set(3)
    alone = sparks(api.build_sparks(root))[0]
    api.bake(root, [1, 2, 3])
    for frame in (1, 3):
        bpy.context.scene.frame_set(frame)
        every = bpy.context.evaluated_depsgraph_get().object_instances
        data = next(own.object.data for own in every if own.object.type == "POINTCLOUD")
        played = meshes.read(data.attributes["position"].data, "vector", 3, np.float32)
        assert (np.array_equal(np.sort(played, 0), np.sort(alone, 0))) == (frame == 3)


def test_an_explosion_baked_equals_its_frame_alone():
    root = api.add_smoke("EXPLOSION", resolution=32)
    root.fractal_vapour.bake.workers = 1
    alone = built(root, 9)
    assert difference(alone, shown(api.bake(root, [7, 8, 9]), 9)) == 0

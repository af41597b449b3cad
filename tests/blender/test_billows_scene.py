"""Cumulus in the scene: the companion, other systems, and skies."""

import bmesh
import bpy
import numpy as np
import pytest
from blender.vapour_scenes import cube, on_grid, pair, sphere, voxels

from fractal_vapour import api
from fractal_vapour.core.errors import InputError, Notice
from fractal_vapour.scene.model import outputs, roots
from fractal_vapour.scene.vapour import preview, reading


def cumulus(figure=None, resolution=36):
    root = api.add_system([figure or sphere()], look="CUMULUS", resolution=resolution)
    return root, root.fractal_vapour.billows


def density(root):
    return on_grid(api.build_volume(root))


def highest(companion):
    return max(companion.data.vertices, key=lambda vertex: vertex.co.z)


def test_the_look_switches_billows_on_and_another_takes_them_away():
    root, settings = cumulus()
    assert settings.enabled
    assert api.set_look(root, size=1.5, seed=3) == settings.companion
    assert (settings.size, settings.seed) == (1.5, 3)
    assert roots.root_of(settings.companion) == root
    api.set_look(root, "CLOUD")
    assert not settings.enabled
    assert not any("Billows" in obj.name for obj in bpy.data.objects)


def test_removing_leaves_only_the_figure():
    figure = sphere()
    root, _ = cumulus(figure)
    api.build_volume(root)
    api.remove_system(root)
    assert bpy.data.objects[:] == [figure]


@pytest.mark.parametrize("blend", [False, True])
@pytest.mark.parametrize("edit", ["move", "scale", "delete"])
def test_a_vertex_is_a_billow(edit, blend):
    root = pair(40) if blend else api.add_system([sphere()], resolution=40)
    companion = api.set_look(root, "CUMULUS")
    before, signature = density(root), preview.signature(root)
    nearest = sorted(
        companion.data.vertices, key=lambda v: np.linalg.norm(np.subtract(v.co, (0.5, 0, 0.9)))
    )
    vertex = nearest[0]
    place, voxel = np.array(vertex.co), reading.last_voxel(root)
    if edit == "move":
        vertex.co.z += 0.3
    elif edit == "scale":
        companion.data.attributes["size"].data[vertex.index].value = 1.4
    else:
        mesh = bmesh.new()
        mesh.from_mesh(companion.data)
        # One alone may lie buried under a larger billow, and not be missed.
        bmesh.ops.delete(mesh, geom=[mesh.verts[:][each.index] for each in nearest[:3]])
        mesh.to_mesh(companion.data)
    companion.data.update()
    assert preview.signature(root) != signature
    changed = (np.argwhere(abs(density(root) - before) > 2e-3) - 60) * voxel
    assert len(changed)
    assert np.linalg.norm(changed - place, axis=1).max() < (1.4 if blend else 1.0)


def test_billows_are_scaled_in_edit_mode():
    root, settings = cumulus()
    before = density(root).sum()
    assert bpy.ops.fractal_vapour.edit_billows(system=root.name) == {"FINISHED"}
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.fractal_vapour.scale_billows(factor=1.5)
    assert density(root).sum() > 1.1 * before
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.fractal_vapour.scatter_billows(system=root.name)
    assert density(root).sum() == before
    assert {item.value for item in settings.companion.data.attributes["size"].data} == {1}


def test_billows_ride_a_shape_key_and_turn_with_it():
    figure = sphere()
    root, settings = cumulus(figure)
    top = highest(settings.companion)
    top.co.z += 0.9
    settings.companion.data.attributes["size"].data[top.index].value = 2
    figure.shape_key_add()
    key = figure.shape_key_add()
    for point in key.data:
        point.co = (point.co.z, point.co.y, -point.co.x)
    key.value = 1
    values, places, _ = voxels(api.build_volume(root))
    assert places[values > 0.3][:, 0].max() > 1.7
    assert places[values > 0.3][:, 2].max() < 1.5


def test_the_look_does_not_depend_on_scale():
    small = density(cumulus(sphere(radius=1))[0])
    large = density(cumulus(sphere(radius=512))[0])
    assert abs(small - large).sum() < 0.005 * small.sum()


def test_only_on_leaves_the_rest_smooth():
    figure = sphere()
    upper = [vertex.index for vertex in figure.data.vertices if vertex.co.z > 0]
    figure.vertex_groups.new(name="Top").add(upper, 1, "REPLACE")
    root, settings = cumulus(figure)
    everywhere = density(root)
    settings.vertex_group = "Top"
    lost = (everywhere - density(root)).sum(axis=(0, 1))
    assert lost[:55].sum() > 100
    assert abs(lost[72:]).sum() < 1
    settings.vertex_group = "Gone"
    with pytest.raises(InputError, match="no vertex group 'Gone'"):
        api.build_volume(root)


def test_a_remeshed_figure_still_gets_billows():
    figure = cube()
    root, _ = cumulus(figure)
    figure.modifiers.new("Smooth", "SUBSURF")
    with pytest.warns(Notice, match="Scatter Again"):
        assert density(root).max() == 1


def test_only_boil_makes_frames_differ():
    root, settings = cumulus()

    def prints():
        found = set()
        for frame in (1, 2):
            bpy.context.scene.frame_set(frame)
            found.add(reading.read_recipe(root).fingerprint)
        return len(found)

    assert prints() == 1
    settings.boil = 0.5
    assert prints() == 2


@pytest.mark.parametrize(
    "kind", ["mesh", "shell", "plane", "text", "blend", "morph", "fern", "sponge", "cloud", "plume"]
)
def test_the_switch_alone_works_on_any_system(kind):
    if kind in ("fern", "sponge"):
        preset = {"fern": "FERN", "sponge": "MENGER_SPONGE"}[kind]
        root = api.add_system(preset=preset, resolution=32)
    elif kind in ("blend", "morph"):
        root = pair()
        root.fractal_vapour.vapour.mode = "MORPH" if kind == "morph" else "VAPOUR"
    else:
        adders = {"plane": bpy.ops.mesh.primitive_plane_add, "text": bpy.ops.object.text_add}
        adders.get(kind, sphere)()
        look = kind.upper() if kind in ("cloud", "plume") else None
        root = api.add_system([bpy.context.object], look=look, resolution=32)
        if kind == "shell":
            root.fractal_vapour.sketches[0].fill = "SHELL"
    before = density(root)
    root.fractal_vapour.billows.enabled = True
    after = density(root)
    assert np.isfinite(after).all()
    assert after.max() > 0.2
    assert abs(after - before).sum() > 0.05 * before.sum()


def test_a_baked_frame_is_the_frame_alone():
    root, settings = cumulus(resolution=24)
    settings.boil = 1
    bpy.context.scene.frame_end = 3
    bpy.context.scene.frame_set(3)
    alone = density(root)
    api.bake(root)
    assert np.allclose(on_grid(outputs.find(root, "VOLUME")), alone, atol=2e-3)


@pytest.mark.parametrize(
    ("kind", "metres"),
    [("CUMULUS", 1000), ("TOWER", 3000), ("BANK", 4000), ("STORM", 18_000), ("CIRRUS", 5000)],
)
def test_skies_have_real_sizes(kind, metres):
    bpy.context.scene.unit_settings.scale_length = 10
    root = api.add_sky(kind, seed=1, resolution=32)
    volume = api.build_volume(root)
    bpy.context.view_layer.update()
    values, places, _ = voxels(volume)
    assert 0.7 * metres < 10 * np.ptp(places[values > 0], axis=0).max() < 2 * metres
    # Only rain reaches the ground.
    assert 10 * places[values > 0.2 * values.max()][:, 2].min() > 500
    api.remove_system(root)
    assert not bpy.data.objects


@pytest.mark.parametrize(
    "bad",
    [
        {"kind": "FOG"},
        {"coverage": 0.5},
        {"kind": "LAYER", "coverage": 2},
        {"kind": "LAYER", "resolution": 2},
        {"seed": 0.5},
        {"resolution": 2},
        {"size": 0},
        {"altitude": float("nan")},
    ],
)
def test_a_bad_sky_leaves_nothing(bad):
    with pytest.raises(InputError):
        api.add_sky(**bad)
    assert not bpy.data.objects
    assert not bpy.data.meshes


def test_a_billow_far_away_is_refused():
    root, settings = cumulus()
    highest(settings.companion).co = (3e4, 3e4, 3e4)
    with pytest.raises(InputError, match="memory"):
        api.build_volume(root)

"""A dissolve's keys, and the real mesh that vanishes along its front."""

import bpy
import numpy as np
import pytest
from blender.smoke_scenes import built, group, picture, plume, rigged
from blender.vapour_scenes import keyframe, python, save, sphere
from PIL import Image
from reference.smoke import difference, mass, read
from scipy import ndimage

from fractal_vapour import api
from fractal_vapour.core.errors import InputError


def wall():
    """A square 2 wide that faces the camera."""
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=8, y_subdivisions=8, rotation=(np.pi / 2, 0, 0))
    return bpy.context.object


def test_keyed_backward_the_figure_forms():
    root, flow = plume(look="DISSOLVE")
    assert bpy.ops.fractal_vapour.key_dissolve(system=root.name, whole=21, gone=1) == {"FINISHED"}
    forming = built(root, 16)
    assert flow.dissolve == pytest.approx(0.25)
    formed = built(root, 21)
    assert flow.dissolve == 0 and difference(formed, forming) > 0.05
    assert mass(built(root, 2)) < 0.05 * mass(formed)
    with pytest.raises(InputError, match="Give it some time"):
        api.key_dissolve(root, 3, 3)


@pytest.mark.parametrize("kind", ["DIRECTION", "OBJECT", "GROUP", "deformed"])
def test_the_mesh_is_cut_where_its_smoke_begins(kind, tmp_path):
    """With no wind and no eddies, the smoke stays where the mesh was."""
    figure = wall()
    if kind == "deformed":
        keyframe(rigged(figure), "scale", {1: 1, 3: 0.6}, 0)
    root, flow = plume(figure, "DISSOLVE", 64, wind=(0, 0, 0), turbulence=0, show_mesh=True)
    if kind == "OBJECT":
        bpy.ops.object.empty_add(location=(-0.6, 0, 0.5))
        flow.front, flow.front_object = kind, bpy.context.object
    elif kind == "GROUP":
        flow.front, flow.front_group = kind, group(figure, lambda co: abs(co.y))
    flow.dissolve = 0.3
    volume, grid = api.build_volume(root), built(root, 3)["density"]
    volume.hide_render = True
    kept = picture(tmp_path / "cut.png", 64, 2)[..., 3] > 0.5
    z, x = (np.indices((64, 64)) + 0.5) / 32 - 1
    smoking = read(grid, np.c_[x.ravel(), 0 * x.ravel(), -z.ravel()]).reshape(64, 64)
    gone = ~kept & (abs(x) < (0.6 if kind == "deformed" else 1))
    assert 0.1 < gone.mean() < 0.6
    assert (smoking[gone] > 0).mean() > 0.98
    assert smoking[ndimage.binary_erosion(kept, iterations=5)].max() < 1e-3 * smoking.max()


def test_the_mesh_vanishes_on_time_without_the_add_on(tmp_path):
    root, flow = plume(wall(), "DISSOLVE", show_mesh=True)
    api.key_dissolve(root, 1, 30)
    save(tmp_path / "shot.blend")
    api.key_dissolve(root, 1, 11)
    flow.front_direction = (1, 0, 0)
    expected = []
    for frame in (1, 5, 11):
        bpy.context.scene.frame_set(frame)
        expected.append(picture(tmp_path / "here.png", 16, 2)[..., 3])
    assert np.mean(expected, axis=(1, 2)) == pytest.approx([1, 0.5, 0], abs=0.1)
    blend = save(tmp_path / "shot.blend")
    script = f"""
import bpy
bpy.ops.wm.open_mainfile(filepath={str(blend)!r})
for frame in (1, 5, 11):
    bpy.context.scene.frame_set(frame)
    bpy.context.scene.render.filepath = {str(tmp_path)!r} + f"/{{frame}}.png"
    bpy.ops.render.render(write_still=True)
"""
    python("-c", script)
    found = [np.array(Image.open(tmp_path / f"{f}.png"))[..., 3] / 255 for f in (1, 5, 11)]
    assert abs(np.subtract(found, expected)).mean() < 0.005


def test_another_user_of_the_material_stays_whole(tmp_path):
    figure, other = sphere((9, 0, 0)), wall()
    for obj in (figure, other):
        obj.data.materials.append(bpy.data.materials.get("Clay") or bpy.data.materials.new("Clay"))
    plume(figure, "DISSOLVE", show_mesh=True, dissolve=1)
    assert picture(tmp_path / "other.png", 8, 1.5)[..., 3].min() == 1


@pytest.mark.parametrize("how", ["switch", "look", "remove"])
@pytest.mark.parametrize("painted", [False, True])
def test_the_mesh_is_given_back_as_it_was(how, painted, tmp_path):
    figure = sphere()
    rigged(figure)
    if painted:
        figure.data.materials.append(bpy.data.materials.new("Clay"))
        figure.active_material.use_nodes = True

    def state():
        trees = [material.node_tree for material in figure.data.materials]
        return (
            [[(k.from_node.name, k.to_node.name) for k in tree.links] for tree in trees],
            [name for name in dict(figure.items()) if name != "fractal_vapour"],
            figure.data.attributes.keys(),
            figure.add_rest_position_attribute,
            len(figure.animation_data.drivers) if figure.animation_data else 0,
        )

    name = group(figure, lambda co: co.z > 0)
    before = state()
    root, flow = plume(figure, "DISSOLVE", front="GROUP", front_group=name, show_mesh=True)
    api.key_dissolve(root)
    save(tmp_path / "shot.blend")
    assert not figure.hide_render and state() != before
    if how == "switch":
        flow.show_mesh = False
    elif how == "look":
        api.set_look(root, "CLOUD")
    else:
        api.remove_system(root)
    assert state() == before
    assert figure.hide_render == (how != "remove")

"""Stray vertices, far parts, empty volumes and the estimate of memory."""

import warnings

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import cube, sphere, voxels

from fractal_vapour import api
from fractal_vapour.core.errors import Notice
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.vapour import memory, reading

LOOKS = ("CLOUD", "SMOKE", "GHOST", "CUMULUS", "PLUME", "DISSOLVE")


def build(figure, look):
    """The volume's voxel size, and the notices."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        volume = api.build_volume(api.add_system([figure], look=look, resolution=24))
    return voxels(volume)[2], [str(w.message) for w in caught if w.category is Notice]


@pytest.mark.parametrize("look", LOOKS)
def test_a_stray_vertex_and_edge_do_not_shrink_the_figure(look):
    stray = sphere()
    shape = meshes.shape_of_mesh(stray.data)
    count, far = len(shape.vertices), [(90, 0, 0), (0, 70, 0), (0, 75, 0)]
    meshes.write_mesh(
        stray.data, np.r_[shape.vertices, far], shape.triangles, [(count + 1, count + 2)]
    )
    assert build(stray, look) == (pytest.approx(build(sphere(), look)[0], rel=0.01), [])


def test_a_wire_keeps_its_drifting_copy():
    bpy.ops.mesh.primitive_circle_add()
    root = api.add_system([bpy.context.object], look="SMOKE", resolution=24)
    assert all(len(sketch.shape.edges) for sketch in reading.read_recipe(root).sketches)


@pytest.mark.parametrize("look", LOOKS)
def test_a_small_far_part_is_named(look):
    figure, crumb = sphere(), cube((20, 0, 0), 0.2)
    figure.name = "Hero"
    with bpy.context.temp_override(active_object=figure, selected_editable_objects=[figure, crumb]):
        bpy.ops.object.join()
    assert any("part of 'Hero' lies far" in notice for notice in build(figure, look)[1])


def test_an_empty_or_tiny_volume_says_why():
    root = api.add_system([sphere()], look="DISSOLVE", resolution=24)
    root.fractal_vapour.flow.dissolve = 1
    with pytest.warns(Notice, match=f"'{root.name}' is empty.*Lower Dissolve"):
        api.build_volume(root)
    root = api.add_system([sphere()], resolution=64)
    api.add_domain(root).scale = (30, 30, 30)
    with pytest.warns(Notice, match="nearly empty.*Domain"):
        api.build_volume(root)


@pytest.mark.parametrize("look", ["CLOUD", "CUMULUS", "PLUME"])
def test_the_estimate_of_memory_follows_the_stages_and_the_resolution(look):
    root = api.add_system([sphere()], look=look, resolution=128)
    reading.placed(root, reading.read_recipe(root))
    root.fractal_vapour.resolution = 256
    voxel, needed = memory.estimate(root, None)
    recipe = reading.placed(root, reading.read_recipe(root))
    assert voxel == pytest.approx(recipe.lattice.voxel, rel=0.05)
    assert needed == pytest.approx(recipe.memory, rel=0.35)

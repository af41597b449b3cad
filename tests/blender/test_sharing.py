"""Objects that a system shares: with other models, with libraries, and with a metaball family."""

import re
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import cube, mass, on_grid, pair, python, save, sphere

import fractal_vapour
from fractal_vapour import api, core
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.model import outputs


def test_models_and_blender_know_no_subject():
    subject = re.compile(r"fractal_vapour\.(vapour|fractal|map|hull|geometry|terrain)\b")
    folder = Path(fractal_vapour.__file__).parent / "scene"
    assert not [file for file in folder.glob("model/*.py") if subject.search(file.read_text())]
    assert not [f for f in folder.glob("blender/*.py") if ".fractal_vapour" in f.read_text()]


def hull_as_sketch():
    maker = api.add_system(preset="MENGER_SPONGE")
    maker.location.x = 3
    hull = api.build_hull(maker)
    return maker, hull, api.add_system([hull], look="CLOUD", resolution=24)


def test_removing_a_system_leaves_the_output_that_was_its_sketch():
    maker, hull, user = hull_as_sketch()
    api.remove_system(user)
    assert outputs.find(maker, "HULL") == hull and len(hull.data.vertices) == 8
    assert set(bpy.data.objects) == {maker, *maker.children}


def test_removing_a_model_leaves_its_output_to_the_system_that_uses_it():
    maker, hull, user = hull_as_sketch()
    before = mass(api.build_volume(user))
    with pytest.warns(core.Notice, match="ordinary object"):
        api.remove_system(maker)
    assert hull.parent is None and hull.location.x == pytest.approx(3)
    assert mass(api.build_volume(user)) == pytest.approx(before, rel=0.02)


def library(tmp_path, fill):
    """Link the collection that `fill` makes from another file into an empty one."""
    asset = bpy.data.collections.new("Asset")
    bpy.context.scene.collection.children.link(asset)
    layer = bpy.context.view_layer
    layer.active_layer_collection = layer.layer_collection.children["Asset"]
    fill()
    path = save(tmp_path / "library.blend")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(str(path), link=True) as (_, wanted):
        wanted.collections = ["Asset"]
    return wanted.collections[0]


def overridden(tmp_path, fill):
    linked = library(tmp_path, fill)
    scene, layer = bpy.context.scene, bpy.context.view_layer
    return linked.override_hierarchy_create(scene, layer, do_fully_editable=True)


def reopen(tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(save(tmp_path / "shot.blend")))
    return next(o for o in bpy.context.scene.objects if o.fractal_vapour.kind == "SYSTEM")


def test_every_property_is_overridable():
    def locked(group):
        own = [p for p in group.properties if p.is_runtime and p.identifier != "name"]
        inner = [p.fixed_type for p in own if p.type in ("POINTER", "COLLECTION")]
        inner = [each for each in inner if each.base and each.base.identifier == "PropertyGroup"]
        return [p.identifier for p in own if not p.is_overridable] + sum(map(locked, inner), [])

    ours = bpy.types.Object.bl_rna.properties["fractal_vapour"]
    assert ours.is_overridable and not locked(ours.fixed_type)


@pytest.mark.parametrize("built", [False, True])
def test_an_override_of_a_system_keeps_its_edits(built, tmp_path):
    def fill():
        root = pair(24)
        if built:
            api.build_volume(root)
            api.build_morph(root)

    asset = overridden(tmp_path, fill)
    root = next(obj for obj in asset.objects if obj.fractal_vapour.kind == "SYSTEM")
    assert root.fractal_vapour.sketches[0].is_property_overridable_library("weight")
    settings = root.fractal_vapour
    settings.resolution, settings.sketches[0].weight, settings.vapour.morph = 30, 3, 0.25
    settings.bake.step, settings.terrain.resolution = 2, 77  # The library never set these groups.
    api.add_sketch(root, sphere((0, 1, 0)), weight=2)
    for change in (lambda: api.remove_sketch(root, 0), lambda: api.move_sketch(root, 2, 0)):
        with pytest.raises(core.InputError, match="its own file"):
            change()
    density, faces = on_grid(api.build_volume(root)), len(api.build_morph(root).data.polygons)
    root = reopen(tmp_path)
    settings = root.fractal_vapour
    assert (settings.resolution, [s.weight for s in settings.sketches]) == (30, [3, 1, 2])
    assert (settings.bake.step, settings.terrain.resolution) == (2, 77)
    assert np.array_equal(on_grid(outputs.find(root, "VOLUME")), density)
    assert len(outputs.find(root, "MORPH").data.polygons) == faces


@pytest.mark.parametrize("look", [None, "CLOUD", "SMOKE"])
def test_an_override_keeps_a_change_of_look(look, tmp_path):
    asset = overridden(tmp_path, lambda: api.add_system([cube()], look="CLOUD", resolution=24))
    root = next(obj for obj in asset.objects if obj.fractal_vapour.kind == "SYSTEM")
    api.set_look(root, look, size=1.5)
    density = on_grid(api.build_volume(root))
    root = reopen(tmp_path)
    assert np.array_equal(on_grid(api.build_volume(root)), density)
    assert all(obj.hide_render for obj in bpy.context.scene.objects if obj.type == "MESH")


def test_an_overridden_character_comes_back(tmp_path):
    api.add_system(overridden(tmp_path, cube).objects[:], look="CLOUD", resolution=24)
    root = reopen(tmp_path)
    figure = root.fractal_vapour.sketches[0].object
    assert figure.hide_render
    api.remove_system(root)
    assert not figure.hide_render and figure.display_type == "TEXTURED" and figure.parent is None


RENDERED = """
import sys, bpy
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
class Lister(bpy.types.RenderEngine):
    bl_idname = bl_label = "LISTER"
    def render(self, depsgraph):
        print("rendered:", sorted({item.object.type for item in depsgraph.object_instances}))
bpy.utils.register_class(Lister)
scene = bpy.context.scene
scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
scene.collection.objects.link(scene.camera)
scene.render.engine, scene.render.resolution_percentage = "LISTER", 1
bpy.ops.render.render()
bpy.utils.unregister_class(Lister)
"""


def test_a_linked_mesh_stays_out_of_renders_even_without_the_addon(tmp_path):
    figure = library(tmp_path, cube).objects[0]
    bpy.context.scene.collection.objects.link(figure)
    api.build_volume(api.add_system([figure], look="CLOUD", resolution=24))
    root = reopen(tmp_path)
    assert (
        "rendered: ['CAMERA', 'EMPTY', 'VOLUME']"
        in python("-c", RENDERED, bpy.data.filepath).stdout
    )
    figure = root.fractal_vapour.sketches[0].object
    api.remove_system(root)
    top = bpy.context.scene.collection
    assert top.objects[:] == [figure] and not top.children and not figure.hide_render


def test_a_mesh_in_a_linked_collection_is_hidden_on_every_load(tmp_path):
    asset = library(tmp_path, cube)
    bpy.context.scene.collection.children.link(asset)
    with pytest.warns(core.Notice, match="library override"):
        api.add_system(asset.objects[:])
    assert reopen(tmp_path).fractal_vapour.sketches[0].object.hide_render


def ball(x):
    bpy.ops.object.metaball_add(location=(x, 0, 0))
    return bpy.context.object


def test_a_whole_metaball_family_is_hidden_and_comes_back():
    balls = [ball(0), ball(1)]
    root = api.add_system(balls[:1], resolution=24)
    balls.append(ball(2))
    api.build_volume(root)
    assert [each.hide_render for each in balls] == [True] * 3
    api.remove_system(root)
    assert [each.hide_render for each in balls] == [False] * 3


@pytest.mark.parametrize("same_count", [False, True])
def test_puffs_stay_all_over_a_remeshed_figure_that_travels(same_count):
    figure = sphere()
    root = api.add_system([figure], look="CLOUD")
    puffs = root.fractal_vapour.sketches[1].object
    before = meshes.read_shape(puffs, root).vertices
    shape = meshes.shape_of_mesh(figure.data)
    order = np.random.default_rng(0).permutation(len(shape.vertices))
    vertices = shape.vertices[order] if same_count else shape.vertices[[*order, 0]]
    meshes.write_mesh(figure.data, vertices + (6, 0, 0), np.argsort(order)[shape.triangles])
    after = meshes.read_shape(puffs, root).vertices[len(vertices) :]
    assert np.allclose(after - (6, 0, 0), before[len(order) :], atol=0.1)

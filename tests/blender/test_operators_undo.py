"""The operators of fractals, terrains and L-systems under undo, and through a file's life."""

import bpy
import numpy as np
import pytest

from fractal_vapour import api, core, operators
from fractal_vapour.core.digest import digest
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.model import live, outputs

OPS = bpy.ops.fractal_vapour
SUBJECTS = ("formats", "fractal", "hull", "geometry", "lsystem", "terrain")
# For each operator: the model that it needs, and its arguments. Files are in the working folder.
CHANGES = {
    "add_preset": (None, {"preset": "TREE"}),
    "add_map": ("Fern", {"system": "Fern", "shift": (1, 0, 0), "weight": 0.1}),
    "duplicate_map": ("Fern", {"map": "Fern Map 03"}),
    "remove_map": ("Fern", {"map": "Fern Map 03"}),
    "add_warp": ("Fern", {"map": "Fern Map 03", "kind": "SWIRL"}),
    "search_warp": ("Fern", {"map": "Fern Map 03", "kind": "JULIA"}),
    "remove_warp": ("Fern", {"map": "Fern Map 04", "index": 0}),
    "set_transition": ("Fern", {"map": "Fern Map 03", "following": "Fern Map 04", "weight": 0}),
    "build_points": ("Fern", {"system": "Fern", "count": 300}),
    "build_picture": ("Fern", {"system": "Fern"}),
    "add_camera": ("Fern", {"system": "Fern"}),
    "build_hull": ("Fern", {"system": "Fern", "shape": "RICE"}),
    "build_geometry": ("Fern", {"system": "Fern", "depth": 3, "leaf": "Box"}),
    "realise_geometry": ("Fern", {"system": "Fern"}),
    "build_ray_images": ("Fern", {"system": "Fern", "depth": 2}),
    "drop_objects": ("Fern", {"system": "Fern", "objects": [{"name": "Box"}], "depth": 1}),
    "import_system": (None, {"filepath": "two.ifs"}),
    "add_terrain": (None, {"preset": "ROUGH_MIRROR", "resolution": 8, "use_images": False}),
    "build_terrain": ("Terrain", {"system": "Terrain"}),
    "add_knot": ("Terrain", {"system": "Terrain", "axis": "Y"}),
    "add_lsystem": (None, {"preset": "HILBERT", "order": 1}),
    "import_lsystem": (None, {"filepath": "koch.l", "order": 2}),
    "build_curves": ("Plant", {"system": "Plant"}),
}
LOOKS_ONLY = {"export_system", "view_picture", "edit_rules"}
BUILDS = {
    "Fern": ("points", "hull", "geometry", "picture", "ray_images"),
    "Tree": ("points", "hull", "geometry"),
    "Terrain": ("terrain",),
    "Plant": ("geometry", "hull", "curves"),
}
each_model = pytest.mark.parametrize("name", BUILDS)


@pytest.fixture(autouse=True)
def studio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.ifs").write_text("Two {\n.5 0 0 .5 0 0 .5\n.5 .2 0 .5 1 1 .5\n}")
    (tmp_path / "koch.l").write_text("Koch {\nAngle 6\nAxiom F\nF=F+F--F+F\n}")
    bpy.ops.mesh.primitive_cube_add(location=(0, 0, 20))
    bpy.context.object.name = "Box"
    add_camera(bpy.context.scene)


def add_camera(scene):
    scene.camera = camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.location, camera.rotation_euler = (0, -5, 1), (np.pi / 2, 0, 0)
    scene.collection.objects.link(camera)
    scene.render.resolution_percentage = 1


def add(name):
    """A small model."""
    if name == "Terrain":
        root = api.add_terrain("ROUGH_MIRROR", resolution=8, use_images=False)
        root.fractal_vapour.terrain.image_resolution = 16
        root.fractal_vapour.terrain.use_images = True
    elif name == "Plant":
        root = api.add_lsystem(order=2)
    else:
        root = api.add_system(preset=name.upper())
        settings = root.fractal_vapour
        settings.fractal.count, settings.fractal.picture.size = 200, (16, 16)
        settings.geometry.stop, settings.geometry.depth, settings.rays.depth = "DEPTH", 2, 2
        settings.hull.max_faces, settings.hull.tolerance = 40, 0.2
    root.name = name
    return root


def build(root, name):
    for what in BUILDS[name]:
        assert getattr(OPS, f"build_{what}")(system=root.name) == {"FINISHED"}


def built(name):
    root = add(name)
    build(root, name)
    return root


def edit(root):
    """Change the model's shape."""
    settings = root.fractal_vapour
    settings.lsystem.order += 1
    settings.terrain.height *= 2
    for child in root.children:
        if child.fractal_vapour.kind == "MAP":
            child.location *= 2


def points_of(data):
    if isinstance(data, bpy.types.Mesh):
        return meshes.read(data.vertices, "co", 3, np.float32)
    return [point.co[:] for spline in getattr(data, "splines", ()) for point in spline.points]


def results(root):
    """A digest of each output."""
    return {kind: digest(points_of(each.data)) for kind, each in outputs.every(root).items()}


def pictures(root):
    settings = root.fractal_vapour
    found = settings.fractal.picture.image, settings.rays.depth_image, settings.terrain.height_image
    return [image.pixels[:] for image in found if image]


def state():
    """All that the file holds, as plain values. Undo replaces the datablocks themselves."""
    bpy.context.view_layer.update()
    found = {
        obj.name: (
            obj.parent and obj.parent.name,
            np.array(obj.matrix_world).tolist(),
            obj.hide_render,
            [modifier.name for modifier in obj.modifiers],
            digest(points_of(obj.data)),
            outputs.values(obj.fractal_vapour, skip=("active_map",)),
            pictures(obj),
        )
        for obj in bpy.data.objects
    }
    kinds = ("meshes", "curves", "materials", "node_groups", "images", "texts")
    return found | {kind: [b.name for b in getattr(bpy.data, kind) if b.users] for kind in kinds}


def family(root):
    return [root, *root.children_recursive]


def select(objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def check_undo(run):
    bpy.ops.ed.undo_push(message="Before")
    before = state()
    run()
    bpy.ops.ed.undo_push(message="After")
    after = state()
    assert after != before
    bpy.ops.ed.undo()
    assert state() == before
    bpy.ops.ed.redo()
    assert state() == after


def test_every_operator_is_listed_and_those_that_change_data_push_an_undo_step():
    classes = [cls for subject in SUBJECTS for cls in getattr(operators, subject).CLASSES]
    undoes = {
        cls.bl_idname.split(".")[1]: "UNDO" in cls.bl_options
        for cls in classes
        if issubclass(cls, bpy.types.Operator)
    }
    assert undoes == dict.fromkeys(CHANGES, True) | dict.fromkeys(LOOKS_ONLY, False)


@pytest.mark.parametrize("operator", CHANGES)
def test_undo_and_redo(operator):
    name, arguments = CHANGES[operator]
    if name:
        add(name)
    if name == "Fern":
        api.add_warp(bpy.data.objects["Fern Map 04"], "LINEAR")
    check_undo(lambda: getattr(OPS, operator)(**arguments))


@each_model
def test_undo_of_a_rebuild_brings_back_the_old_results(name):
    edit(built(name))
    check_undo(lambda: build(bpy.data.objects[name], name))


def test_operators_that_only_look_change_nothing(tmp_path):
    built("Fern"), add("Plant")
    before = state()
    OPS.export_system(system="Fern", filepath="fern.flame")
    assert list(core.read_systems(tmp_path / "fern.flame")) == ["Fern"]
    for operator, name in ((OPS.view_picture, "Fern"), (OPS.edit_rules, "Plant")):
        with pytest.raises(RuntimeError, match="no window"):
            operator(system=name)
    assert state() == before


@pytest.mark.parametrize("name", ["Fern", "Terrain", "Plant"])
def test_an_operator_for_another_kind_of_model_is_refused(name):
    add(name)
    shared = ("build_hull", "build_geometry", "realise_geometry") if name == "Plant" else ()
    before = state()
    for operator, (needs, arguments) in CHANGES.items():
        if "system" in arguments and needs != name and operator not in shared:
            with pytest.raises(RuntimeError, match=f"'{name}' is not a"):
                getattr(OPS, operator)(**arguments | {"system": name})
    assert state() == before


def test_removing_a_warp_leaves_the_others_their_keyframes():
    add("Fern")
    obj = bpy.data.objects["Fern Map 03"]
    for kind, amount in (("SWIRL", 0.25), ("LINEAR", 0.5)):
        api.add_warp(obj, kind, amount).keyframe_insert("amount", frame=1)
    OPS.remove_warp(map=obj.name, index=0)
    bpy.context.scene.frame_set(2)
    assert [warp.amount for warp in obj.fractal_vapour.map.warps] == [0.5]


@each_model
def test_renaming_everything_builds_into_the_same_outputs(name):
    root = built(name)
    before = results(root), len(bpy.data.objects), len(bpy.data.images), len(bpy.data.materials)
    for obj in family(root):
        obj.name = f'../"é\\ {obj.name}'
    build(root, name)
    counts = len(bpy.data.objects), len(bpy.data.images), len(bpy.data.materials)
    assert (results(root), *counts) == before


@each_model
def test_deleted_outputs_come_back_and_a_deleted_root_is_named(name):
    root = built(name)
    before = results(root)
    select(list(outputs.every(root).values()))
    bpy.ops.object.delete()
    bpy.data.batch_remove(list(bpy.data.images))
    build(root, name)
    assert results(root) == before
    orphans = [obj.name for obj in outputs.every(root).values()]
    select([root])
    bpy.ops.object.delete()
    left = state()
    for orphan in orphans:
        with pytest.raises(RuntimeError, match="no part of a system"):
            getattr(OPS, f"build_{BUILDS[name][0]}")(system=orphan)
    with pytest.raises(core.InputError, match="deleted"):
        getattr(api, f"build_{BUILDS[name][0]}")(root)
    assert state() == left


@each_model
def test_deleting_the_inputs_keeps_the_last_results(name):
    root = built(name)
    before = results(root)
    inputs = [obj for obj in root.children if obj.fractal_vapour.kind != "OUTPUT"]
    bpy.data.batch_remove([*inputs, *bpy.data.texts])
    live.refresh(root)
    assert all(output.fractal_vapour.problem for output in outputs.every(root).values())
    for what in BUILDS[name]:
        with pytest.raises(core.InputError, match=name):
            getattr(api, f"build_{what}")(root)
    assert results(root) == before


@each_model
@pytest.mark.parametrize("way", ["duplicate", "linked duplicate", "scene copy"])
def test_a_copy_builds_apart_from_its_original(name, way):
    root = built(name)
    before = results(root), pictures(root)
    if way == "scene copy":
        bpy.ops.scene.new(type="FULL_COPY")
    else:
        select(family(root))
        bpy.ops.object.duplicate(linked=way != "duplicate")
    twin = bpy.data.objects[f"{name}.001"]
    edit(twin)
    build(twin, name)
    assert (results(root), pictures(root)) == before
    edit(root)
    build(root, name)
    assert results(root) == results(twin) != before[0]


@each_model
@pytest.mark.parametrize("link", [False, True])
def test_an_appended_model_builds_and_a_linked_one_is_refused(name, link, tmp_path):
    root = built(name)
    before, names = (results(root), pictures(root)), [obj.name for obj in family(root)]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    add_camera(bpy.context.scene)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=link) as (_, loaded):
        loaded.objects = names
    for obj in loaded.objects:
        bpy.context.scene.collection.objects.link(obj)
    root = bpy.data.objects[name]
    if link:
        for what in BUILDS[name]:
            with pytest.raises(core.InputError, match="is linked"):
                getattr(api, f"build_{what}")(root)
    else:
        build(root, name)
    assert (results(root), pictures(root)) == before


@each_model
def test_a_model_in_a_second_scene_builds_there(name):
    root = built(name)
    edit(root)
    build(root, name)
    expected, first = (results(root), pictures(root)), bpy.context.scene
    bpy.data.batch_remove(list(outputs.every(root).values()))
    bpy.context.window.scene = bpy.data.scenes.new("Other")
    build(root, name)
    assert (results(root), pictures(root)) == expected
    if name != "Terrain":
        assert api.realise_geometry(root).users_scene == (first,)
    assert not bpy.context.scene.objects


@each_model
def test_edit_mode_is_refused_and_loses_nothing(name):
    root = built(name)
    before = results(root)
    editable = [obj for obj in outputs.every(root).values() if obj.type in ("MESH", "CURVE")]
    edit(root)
    for output in editable:
        select([output])
        bpy.ops.object.mode_set(mode="EDIT")
        assert not any(getattr(OPS, operator).poll() for operator in CHANGES)
        with pytest.raises(core.InputError, match="Edit Mode"):
            outputs.build(root, output.fractal_vapour.output)
        bpy.ops.object.mode_set(mode="OBJECT")
    assert results(root) == before


@pytest.mark.parametrize(
    ("name", "path", "values"),
    [
        ("Fern", "fractal.count", (50, 60)),
        ("Fern", "geometry.depth", (1, 2)),
        ("Terrain", "terrain.resolution", (4, 5)),
        ("Plant", "lsystem.order", (1, 2)),
    ],
)
def test_a_hidden_root_still_follows_its_keyframes(name, path, values):
    root, expected = add(name), {}
    group, field = path.split(".")
    for frame, value in enumerate(values, 1):
        setattr(getattr(root.fractal_vapour, group), field, value)
        root.keyframe_insert(f"fractal_vapour.{path}", frame=frame)
    for hidden in (False, True):
        for obj in family(root):
            obj.hide_viewport = hidden
        for frame in (1, 2):
            bpy.context.scene.frame_set(frame)
            for what in BUILDS[name][:: -1 if group == "geometry" else 1]:
                if what != "ray_images":
                    getattr(api, f"build_{what}")(root)
            assert expected.setdefault(frame, results(root)) == results(root)
    assert expected[1] != expected[2] and root.hide_viewport

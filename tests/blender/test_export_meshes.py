"""Solids from every kind of model, and every output through Blender's own exporters."""

import bpy
import numpy as np
import pytest
import trimesh
from blender.vapour_scenes import pair

from fractal_vapour import api
from fractal_vapour.core import InputError, Notice
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.export.losses import losses

pytestmark = pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")


def warped():
    root = api.add_system(preset="SIERPINSKI_GASKET")
    api.add_warp(next(c for c in root.children if c.fractal_vapour.kind == "MAP"), "SINUSOIDAL")
    return root


MODELS = {
    "tetrahedron": lambda: api.add_system(preset="SIERPINSKI_TETRAHEDRON"),
    "tree": lambda: api.add_system(preset="TREE"),
    "fern": lambda: api.add_system(preset="FERN"),
    "warped": warped,
    "lsystem": lambda: api.add_lsystem(order=3),
    "terrain": lambda: api.add_terrain(resolution=8, use_images=False),
    "vapour": pair,
}


@pytest.mark.parametrize("model", MODELS)
def test_every_model_prints_through_blenders_stl_exporter(tmp_path, model):
    root = MODELS[model]()
    before = set(bpy.data.objects)
    solid = api.build_solid(root, size=24, wall=1.2)
    assert set(bpy.data.objects) - before == {solid}
    for obj in bpy.context.scene.objects:
        obj.select_set(obj == solid)
    bpy.ops.wm.stl_export(filepath=str(tmp_path / "a.stl"), export_selected_objects=True)
    mesh = trimesh.load(tmp_path / "a.stl")
    assert mesh.is_volume
    assert mesh.body_count == root.fractal_vapour.solid.pieces == 1
    assert mesh.extents.max() == pytest.approx(24, rel=1e-4)
    assert mesh.extents.min() >= 1.2
    assert root.fractal_vapour.solid.volume == pytest.approx(mesh.volume / 1000, rel=1e-3)


def test_a_solid_follows_the_geometry_and_is_rebuilt_in_place(tmp_path):
    root = api.add_system(preset="MENGER_SPONGE")
    api.build_geometry(root, depth=1)
    root.scale = (1, 1, 0.5)
    solid = api.build_solid(root, 18)
    assert np.allclose(solid.dimensions, (18, 18, 9), atol=0.02)
    assert root.fractal_vapour.solid.volume == pytest.approx(20 * 6 * 6 * 3 / 1000, rel=0.01)
    root.scale = (1, 1, 1)
    assert bpy.ops.fractal_vapour.build_solid(system=root.name, size=18, depth=2) == {"FINISHED"}
    assert root.fractal_vapour.solid.result == solid
    assert root.fractal_vapour.solid.volume == pytest.approx(400 * 8 / 1000, rel=0.01)
    bpy.ops.fractal_vapour.export_solid(system=root.name, filepath=str(tmp_path / "a.stl"), size=9)
    assert trimesh.load(tmp_path / "a.stl").euler_number == 2 - 2 * 5


def test_levels_crumbs_and_refusals():
    root = pair()
    volumes = []
    for level in (0.1, 0.8):
        api.build_solid(root, 12, level=level)
        volumes.append(root.fractal_vapour.solid.volume)
    assert volumes[0] != pytest.approx(volumes[1], rel=0.02)
    series = api.add_system(preset="PINE_SERIES")
    with pytest.warns(Notice, match="Dropped . loose crumb"):
        api.build_solid(series, 40, crumb=1)
    assert series.fractal_vapour.solid.crumbs > 0
    count = len(bpy.data.objects)
    for options in ({"size": -1}, {"wall": 0}, {"wall": 60}, {"level": 2}, {"size": "big"}):
        with pytest.raises(InputError):
            api.build_solid(root, **options)
    assert len(bpy.data.objects) == count


def tetrahedron():
    return api.add_system(preset="SIERPINSKI_TETRAHEDRON")


OUTPUTS = {
    "points": lambda: api.build_points(tetrahedron(), 500),
    "geometry": lambda: api.build_geometry(tetrahedron(), depth=2),
    "tree": lambda: api.build_geometry(api.add_system(preset="TREE"), depth=2),
    "lsystem": lambda: api.build_geometry(api.add_lsystem(order=5)),
    "curves": lambda: api.build_curves(api.add_lsystem(order=2)),
    "hull": lambda: api.build_hull(tetrahedron()),
    "terrain": lambda: api.build_terrain(api.add_terrain(resolution=8, use_images=False)),
    "morph": lambda: api.build_morph(pair(16)),
    "volume": lambda: api.build_volume(pair(16)),
}
EXPORTERS = {
    "PLY": ("wm", "ply_export", "ply"),
    "OBJ": ("wm", "obj_export", "obj"),
    "STL": ("wm", "stl_export", "stl"),
    "glTF": ("export_scene", "gltf", "glb"),
    "USD": ("wm", "usd_export", "usdc"),
    "Alembic": ("wm", "alembic_export", "abc"),
}
WARNED = {
    ("points", "STL"),
    ("points", "OBJ"),
    ("points", "Alembic"),
    *(("hull", kind) for kind in ("USD", "Alembic", *["STL", "PLY"] * (bpy.app.version >= (5, 2)))),
    *((output, "Alembic") for output in ("geometry", "tree", "lsystem")),
    *(("volume", kind) for kind in EXPORTERS if kind != "USD"),
}


def read_back(path):
    """The vertices in Blender's axes, the area, and the colours if there are any."""
    if path.suffix == ".usdc":
        return read_usd(path)
    if path.suffix == ".abc":  # Blender's is the only reader at hand.
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.wm.alembic_import(filepath=str(path))
        shown = [obj for obj in bpy.context.scene.objects if obj.type != "EMPTY"]
        origin = bpy.data.objects.new("Origin", None)
        bpy.context.collection.objects.link(origin)
        shape = meshes.read_shape(shown[0], origin)
        return shape.vertices, trimesh.Trimesh(shape.vertices, shape.triangles).area, None
    scene = trimesh.load_scene(path, process=False)
    parts = scene.dump()
    vertices = np.concatenate([part.vertices for part in parts])
    if path.suffix in (".obj", ".glb"):
        vertices = vertices[:, [0, 2, 1]] * [1, -1, 1]
    visual = next(iter(scene.geometry.values())).visual
    colours = getattr(visual, "vertex_attributes", {}).get("color")
    colours = getattr(visual, "vertex_colors", None) if colours is None else colours
    return vertices, sum(getattr(part, "area", 0) for part in parts), colours


def read_usd(path):
    from pxr import Usd, UsdGeom

    stage = Usd.Stage.Open(str(path))
    (prim,) = (UsdGeom.PointBased(p) for p in stage.Traverse() if p.IsA(UsdGeom.PointBased))
    matrix = np.array(prim.ComputeLocalToWorldTransform(0))
    vertices, area = np.array(prim.GetPointsAttr().Get()) @ matrix[:3, :3] + matrix[3, :3], 0
    if mesh := UsdGeom.Mesh(prim):
        ends = np.cumsum(mesh.GetFaceVertexCountsAttr().Get())[:-1]
        faces = np.split(np.array(mesh.GetFaceVertexIndicesAttr().Get()), ends)
        area = trimesh.Trimesh(vertices, trimesh.geometry.triangulate_quads(faces)).area
    return vertices, area, prim.GetDisplayColorAttr().Get()


def state():
    blocks = (bpy.data.meshes, bpy.data.materials, bpy.data.node_groups)
    objects = [(o.name, o.data, [m.show_viewport for m in o.modifiers]) for o in bpy.data.objects]
    return objects, [each.keys() for each in blocks]


@pytest.mark.parametrize("name", OUTPUTS)
def test_blenders_exporters_get_an_output_whole_or_warn(tmp_path, name):
    output = OUTPUTS[name]()
    root, scene = output.parent, bpy.context.scene
    root.fractal_vapour.live = False
    wanted = None if name == "volume" else meshes.read_shape(output, root)
    for obj in [obj for obj in scene.objects if obj != output and obj.type != "EMPTY"]:
        obj.parent = None
        for collection in obj.users_collection:
            collection.objects.unlink(obj)
    before, paths = state(), {}
    for kind, (module, operator, suffix) in EXPORTERS.items():
        assert bool(losses(scene, kind)) == ((name, kind) in WARNED)
        paths[kind] = tmp_path / f"a.{suffix}"
        text = {"ascii_format": True} if kind == "PLY" else {}  # Else trimesh reads no n-gons.
        getattr(getattr(bpy.ops, module), operator)(filepath=str(paths[kind]), **text)
    assert state() == before
    if wanted is None:
        from pxr import Usd

        stage = Usd.Stage.Open(str(paths["USD"]))
        (field,) = (p for p in stage.Traverse() if p.GetName() == "density")
        assert field.GetAttribute("filePath").Get(1).resolvedPath
        return
    area = trimesh.Trimesh(wanted.vertices, wanted.triangles).area
    for kind, path in paths.items():
        if (name, kind) in WARNED and not (name == "points" and kind != "STL"):
            continue
        vertices, found, colours = read_back(path)
        as_curves = name == "curves" and kind == "Alembic"
        for end in (np.min, np.max):
            gap = abs(end(vertices, axis=0) - end(wanted.vertices, axis=0)).max()
            assert gap < (0.1 if as_curves else 1e-3), kind
        if not as_curves and (name, kind) != ("curves", "OBJ"):  # OBJ writes a bevel twice.
            assert found == pytest.approx(area, rel=0.02), kind
        if kind in {"points": ("glTF", "USD", "PLY"), "geometry": ("glTF", "USD")}.get(name, ()):
            assert len(np.unique(np.array(colours), axis=0)) >= 10, kind
        if name == "points" and kind != "Alembic":
            assert len(vertices) == 500, kind


@pytest.mark.parametrize("unicode", [False, True])
def test_usd_finds_outputs_of_any_name(tmp_path, unicode):
    from pxr import Usd, UsdGeom

    for name, depth in (("3D Fern.001", 2), ("3D Fern", 1), ("Färn 雲", 0)):
        root = api.add_system(preset="SIERPINSKI_TETRAHEDRON")
        root.name, api.build_geometry(root, depth=depth).name = f"{name} Root", name
    outputs = [obj for obj in bpy.data.objects if obj.type == "MESH" and obj.parent]
    wanted = sorted(len(meshes.read_shape(obj, obj.parent).triangles) for obj in outputs)
    path = str(tmp_path / "a.usdc")
    bpy.ops.wm.usd_export(filepath=path, export_custom_properties=False, allow_unicode=unicode)
    stage = Usd.Stage.Open(path)
    found = [UsdGeom.Mesh(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.Mesh)]
    assert sorted(len(mesh.GetFaceVertexCountsAttr().Get()) for mesh in found) == wanted


def test_sketches_that_come_out_with_the_result_are_told(tmp_path):
    morph, scene = api.build_morph(pair(16)), bpy.context.scene
    for kind in ("STL", "OBJ"):
        _, operator, suffix = EXPORTERS[kind]
        getattr(bpy.ops.wm, operator)(filepath=str(tmp_path / f"a.{suffix}"))
        faces = len(trimesh.load_mesh(tmp_path / f"a.{suffix}").faces)
        assert (faces > 2 * len(morph.data.polygons)) == bool(losses(scene, kind))
    assert "Sketches such as" in losses(scene, "OBJ")[0]
    bpy.ops.wm.usd_export(filepath=str(tmp_path / "a.usdc"))
    assert len(read_usd(tmp_path / "a.usdc")[0]) == len(morph.data.vertices)
    assert not losses(scene, "USD")

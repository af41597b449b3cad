"""The two promises: released names stay, and released files open whole."""

import json
import shutil
from pathlib import Path

import bpy
import pytest
from blender.vapour_scenes import mass
from released import names

from fractal_vapour import api
from fractal_vapour.scene.model import outputs

PROJECT = Path(__file__).resolve().parents[1] / "released" / "format1"


def test_no_public_name_is_lost_and_none_is_unpinned():
    assert sorted(names.pinned() - names.current()) == []
    assert sorted(names.current() - names.pinned()) == [], "run tests/released/names.py"


def test_every_property_and_operator_has_a_tooltip():
    def bare(rna):
        for item in (item for item in rna.properties if item.is_runtime):
            yield from (
                []
                if item.description or item.is_hidden
                else [f"{rna.identifier}.{item.identifier}"]
            )
            group = getattr(item, "fixed_type", None)
            if group is not None and "name_full" not in group.properties:
                yield from bare(group)

    operators = [
        getattr(bpy.ops.fractal_vapour, name).get_rna_type() for name in dir(bpy.ops.fractal_vapour)
    ]
    groups = [*operators, bpy.types.Object.bl_rna.properties["fractal_vapour"].fixed_type]
    assert [name for rna in groups for name in bare(rna)] == []
    assert [rna.identifier for rna in operators if len(rna.description) < 12] == []


def size_of(obj):
    if obj.type == "VOLUME":
        return float(mass(obj))
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return sum(vertex.co.length for vertex in (evaluated.data.vertices or obj.data.vertices))


def test_a_format_1_project_opens_whole_and_rebuilds_alike(tmp_path):
    folder = shutil.copytree(PROJECT, tmp_path / "project")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "project.blend"))
    saved = json.loads((folder / "expected.json").read_text())
    for path, value in saved["settings"].items():
        name, _, rest = path.partition(":")
        assert bpy.data.objects[name].fractal_vapour.path_resolve(rest) == pytest.approx(value)
    for frame, sizes in saved["sizes"].items():
        bpy.context.scene.frame_set(int(frame))
        assert {name: size_of(bpy.data.objects[name]) for name in sizes} == pytest.approx(
            sizes, rel=1e-3
        )
    for name in ("Cloud", "Tree"):
        api.free_bake(bpy.data.objects[name])
    for name, size in sizes.items():
        output = bpy.data.objects[name]
        assert output.parent.fractal_vapour.format_version == 1
        assert outputs.build(output.parent, output.fractal_vapour.output) == output
        assert size_of(output) == pytest.approx(size, rel=0.05), name

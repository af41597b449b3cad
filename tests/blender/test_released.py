"""The two promises: released names stay, and released files open whole."""

import json
import shutil
from pathlib import Path

import bpy
import pytest
from blender.baked_scenes import size_of
from blender.vapour_scenes import centroid
from released import names

from fractal_vapour import api
from fractal_vapour.scene.bake import models, records, review
from fractal_vapour.scene.model import outputs
from fractal_vapour.scene.model.properties import FORMAT_VERSION

RELEASED = Path(__file__).resolve().parents[1] / "released"
VERSIONS = [1, 2, 3]
REDRAWN = {(2, "Plume Volume"): 0.5}  # Looks that the changelog calls new: how far mass may differ.


def test_no_name_of_the_manual_is_lost_or_unpinned():
    assert sorted(names.pinned() - names.current()) == []
    assert sorted(names.current(names.Manual()) - names.pinned()) == [], (
        "run tests/released/names.py"
    )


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


def opened(version, folder):
    """Open a copy of a released project, and give what it was saved with."""
    shutil.copytree(RELEASED / f"format{version}", folder)
    bpy.ops.wm.open_mainfile(filepath=str(folder / "project.blend"))
    return json.loads((folder / "expected.json").read_text())


def misplayed(saved):
    """The outputs that do not show what they were saved with, and on which frame."""
    found = []
    for frame, sizes in saved["sizes"].items():
        bpy.context.scene.frame_set(int(frame))
        for name, size in sizes.items():
            if size_of(bpy.data.objects[name]) != pytest.approx(size, rel=1e-3):
                found.append((name, int(frame)))
    return found


@pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")
@pytest.mark.parametrize("version", VERSIONS)
def test_a_released_project_opens_whole_and_rebuilds_alike(version, tmp_path):
    saved = opened(version, tmp_path / "project")
    for path, value in saved["settings"].items():
        name, _, rest = path.partition(":")
        assert bpy.data.objects[name].fractal_vapour.path_resolve(rest) == pytest.approx(value)
    assert misplayed(saved) == []
    places = {o.name: centroid(o) for o in bpy.data.objects if o.type == "VOLUME"}
    for root in models.every_root():
        review.update(root)
        assert not root.fractal_vapour.bake.note
        api.free_bake(root)
    for name, size in saved["sizes"]["2"].items():
        output = bpy.data.objects[name]
        assert output.parent.fractal_vapour.format_version == FORMAT_VERSION
        assert outputs.build(output.parent, output.fractal_vapour.output) == output
        assert size_of(output) == pytest.approx(size, rel=REDRAWN.get((version, name), 0.05)), name
        if name in places:
            assert centroid(output) == pytest.approx(places[name], abs=0.15), name


@pytest.mark.parametrize("version", VERSIONS)
def test_broken_playback_is_noticed(version, tmp_path):
    saved = opened(version, tmp_path / "project")
    for name in ("Tree Points", "Tree Hull"):
        bpy.data.objects[name].modifiers[outputs.BAKED].show_viewport = False
    assert {name for name, _ in misplayed(saved)} == {"Tree Points", "Tree Hull"}


@pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")
@pytest.mark.parametrize("version", [1, 2])
def test_a_released_bake_opens_frozen_and_no_later_step_spoils_its_files(version, tmp_path):
    saved = opened(version, tmp_path / "project")
    old = {file: file.read_bytes() for file in tmp_path.rglob("*_vapour/*/*")}
    for root in models.every_root():
        is_baked = any(map(outputs.is_baked, outputs.every(root).values()))
        assert root.fractal_vapour.live != is_baked
    cloud, tree = bpy.data.objects["Cloud"], bpy.data.objects["Tree"]
    assert api.check_bake(tree, [1, 2, 3])["missing"] == [3]
    for root in (cloud, tree):
        api.bake(root, [2])
        states = api.check_bake(root, [1, 2])
        assert 2 in states["fresh"] and not states["missing"]
    assert [name for name, frame in misplayed(saved) if frame == 1] == []
    api.free_bake(cloud)
    api.clean_cache()
    assert all(file.read_bytes() == data for file, data in old.items())
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    assert misplayed(saved) == []


@pytest.mark.parametrize("version", VERSIONS)
def test_a_released_project_saved_elsewhere_needs_nothing_of_the_old_place(version, tmp_path):
    saved = opened(version, tmp_path / "old")
    (tmp_path / "new").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "new" / "shot.blend"))
    shutil.rmtree(tmp_path / "old")
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    assert misplayed(saved) == []


def test_an_appended_model_is_upgraded_too():
    bpy.ops.wm.append(directory=f"{RELEASED}/format1/project.blend/Object/", filename="Tree Hull")
    root = bpy.data.objects["Tree"]
    assert root.fractal_vapour.format_version == FORMAT_VERSION and not root.fractal_vapour.live
    assert records.every(bpy.data.objects["Tree Hull"])["meshes"].keys.keys() == {1, 2}


def test_a_format_1_project_saved_over_another_spares_the_copies_of_that(tmp_path):
    """In format 1, two versions of a shot hold different frames under the same names."""
    saved = opened(1, tmp_path / "old")
    twin = shutil.copy(tmp_path / "old" / "project.blend", tmp_path / "old" / "copy.blend")
    opened(1, tmp_path / "new")
    first, second = sorted((tmp_path / "new").rglob("vapour_*.vdb"))
    first.write_bytes(second.read_bytes())
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "old" / "project.blend"))
    assert misplayed(saved) == [("Cloud Volume", 1)]
    bpy.ops.wm.open_mainfile(filepath=str(twin))
    assert misplayed(saved) == []

"""No step in one .blend changes what another saved .blend shows."""

import shutil
from pathlib import Path

import bpy
import pytest
from blender.baked_scenes import ball, frames_shown, hills, reopen, volume_of
from blender.vapour_scenes import save

from fractal_vapour import api
from fractal_vapour.core import InputError, Notice
from fractal_vapour.scene.bake import baking, blends, files, review

pytestmark = pytest.mark.filterwarnings("ignore:Kept")


@pytest.fixture
def shot(tmp_path):
    """A saved, baked file, which is open, and its frames."""
    api.bake(ball())
    return save(tmp_path / "show" / "shot_v001.blend"), frames_shown()


def edit(height=1.0):
    bpy.data.objects["Ball"].location.z = height
    return bpy.data.objects["Puff"]


def volumes_in(folder):
    return sorted(folder.rglob("*.vdb"))


@pytest.mark.parametrize("step", ["bake", "bake thrice", "free", "build and clean"])
@pytest.mark.parametrize("then", ["save as", "close"])
def test_unsaved_work_leaves_the_saved_file_alone(shot, step, then):
    blend, before = shot
    if step == "free":
        api.free_bake(edit())
    elif step == "build and clean":
        with pytest.warns(Notice, match="shows a still"):
            api.build_volume(edit())
        api.clean_cache()
    else:
        for height in range(1, 4 if step == "bake thrice" else 2):
            api.bake(edit(height))
    after = frames_shown()
    assert after != before
    if then == "save as":
        reopen(save(blend.with_name("shot_v002.blend")))
        assert frames_shown() == after
    reopen(blend)
    assert frames_shown() == before and None not in before


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("still", [False, True])
@pytest.mark.parametrize("other", ["backup", "copy"])
def test_deleting_spares_a_backup_and_a_copy_and_says_so(other, still, compress, tmp_path):
    (api.build_volume if still else api.bake)(ball())
    blend = save(tmp_path / "shot.blend", compress=compress)
    before = frames_shown()
    if other == "backup":
        bpy.ops.wm.save_mainfile()
        victim, root = blend, reopen(tmp_path / "shot.blend1")
    else:
        victim, root = shutil.copy(blend, tmp_path / "shot copy.blend"), edit()
        (api.build_volume if still else api.bake)(root)
        bpy.ops.wm.save_mainfile()
        (tmp_path / "shot.blend1").unlink()
    with pytest.warns(Notice, match=f"Kept . .* in 'shot_vapour': .*'{victim.name}' shows"):
        if still:
            api.build_volume(edit(2))
            assert api.clean_cache() == 0
        else:
            api.free_bake(root)
    reopen(victim)
    assert frames_shown() == before and None not in before


def test_a_copy_frees_nothing_of_the_original(shot):
    blend, before = shot
    root = reopen(shutil.copy(blend, blend.with_name("copy.blend")))
    with pytest.warns(Notice, match="cache of another .blend"):
        api.free_bake(root, force=True)
    reopen(blend)
    assert frames_shown() == before


def test_freed_frames_go_with_the_last_file_that_plays_them(shot):
    folder = shot[0].parent
    api.free_bake(edit())
    assert api.check_bake(edit())["missing"] == [1, 2, 3]
    bpy.ops.wm.save_mainfile()
    assert len(volumes_in(folder)) == 3  # The backup plays them.
    bpy.ops.wm.save_mainfile()
    assert not list((folder / "shot_v001_vapour").iterdir())


def test_force_deletes_at_once(shot):
    bpy.ops.fractal_vapour.free_bake(system="Puff", force=True)
    assert not volumes_in(shot[0].parent)


def test_bakes_do_not_pile_up_and_undo_finds_the_last_one():
    root = ball()
    for height in range(4):
        before = height and frames_shown()
        bpy.ops.ed.undo_push()
        api.bake(edit(height))
    assert len(files.folders_in(files.cache_folder(), root)) == 2
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert frames_shown() == before
    api.clean_cache()
    assert len(files.folders_in(files.cache_folder(), edit())) == 1 and frames_shown() == before


def test_cleaning_spares_frames_that_wait_for_a_bake(tmp_path):
    root = ball()
    api.bake(root, [1])
    save(tmp_path / "shot.blend")
    list(baking.compute_steps(root))
    assert api.clean_cache() == 0 and len(volumes_in(tmp_path)) == 3


@pytest.mark.parametrize("size", [0, 9, 3000])
def test_a_file_that_cannot_be_read_is_given_the_benefit_of_the_doubt(shot, size):
    blend = shot[0]
    blend.with_name("arriving.blend").write_bytes(blend.read_bytes()[:size])
    blend.with_name("._junk.blend").write_bytes(b"\0\5\26\7 no Blender file")
    blend.unlink()
    with pytest.warns(Notice, match="'arriving.blend' cannot be read"):
        api.free_bake(edit())
    blend.with_name("arriving.blend").unlink()
    assert api.clean_cache() == 3


@pytest.mark.parametrize("compress", [False, True])
def test_paths_are_read_from_a_saved_file_as_blender_reads_them(compress, tmp_path):
    api.bake(ball())
    api.build_terrain(hills())
    cleared = bpy.data.volumes.new("Cleared")
    cleared.use_fake_user, cleared.filepath = True, "//once/雲.vdb"
    cleared.filepath = ""
    blend = save(tmp_path / "雲.blend", compress=compress)
    reopen(blend)
    paths = {block.filepath for block in (*bpy.data.volumes, *bpy.data.images)}
    assert blends.paths_in(blend) == paths and len(paths) == 5


def test_a_network_path_is_not_beside_the_blend():
    blend = Path("/show/shot.blend")
    assert files.resolve(r"\\server\share\a.vdb", blend).as_posix() == "//server/share/a.vdb"
    assert files.resolve(r"//cache\a.vdb", blend).as_posix().endswith("/show/cache/a.vdb")


@pytest.mark.parametrize("slash", ["/", "\\"])
def test_a_still_that_is_named_by_a_network_path_is_in_use(slash, tmp_path):
    """Such a path is only spelt here: it leads to this machine's own temporary folder."""
    root = ball()
    save(tmp_path / "shot.blend")
    data = api.build_volume(root).data
    path = files.path_of(data)
    data.filepath = ("/" + path.as_posix()).replace("/", slash)
    assert api.clean_cache() == 0 and path.exists()


@pytest.mark.parametrize("remap", [False, True])
@pytest.mark.parametrize("copy", [False, True])
def test_every_way_of_saving_elsewhere_takes_the_files_along(shot, copy, remap, tmp_path):
    blend, before = shot
    api.bake(hills())
    texture = bpy.data.images.new("Texture", 1, 1)
    texture.source, texture.filepath, texture.use_fake_user = "FILE", "//texture.png", True
    other = save(tmp_path / "other" / "new.blend", copy=copy, relative_remap=remap, compress=True)
    assert Path(bpy.data.filepath) == (blend if copy else other) and frames_shown() == before
    assert blends.is_compressed(other) and not other.with_suffix(".blend1").exists()
    shutil.rmtree(blend.parent)
    reopen(other)
    assert frames_shown() == before
    assert api.check_bake(bpy.data.objects["Hills"])["fresh"] == [1, 2, 3]
    assert bpy.data.images["Texture"].filepath == "//" + "../show/" * remap + "texture.png"


@pytest.mark.parametrize("still", [False, True])
def test_lost_files_get_a_note_and_are_found_again(still, tmp_path):
    (api.build_volume if still else api.bake)(ball())
    blend, before = save(tmp_path / "shot.blend"), frames_shown()
    (tmp_path / "archive").mkdir()
    (tmp_path / "empty").mkdir()
    (tmp_path / "shot_vapour").rename(tmp_path / "archive" / "renamed")
    root = reopen(blend)
    root.fractal_vapour.live = not still  # A live still is simply computed again.
    review.update(root)
    state = root.fractal_vapour.bake
    assert ("its files" if still else "frames 1..3") in state.note
    for folder, words in (("empty", "are not in"), ("nowhere", "There is no folder")):
        with pytest.raises(InputError, match=words):
            api.find_cache(root, tmp_path / folder)
    bpy.ops.fractal_vapour.find_cache(system="Puff", directory=str(tmp_path))
    assert not state.note and frames_shown() == before
    bpy.ops.wm.save_mainfile()
    shutil.rmtree(tmp_path / "archive")
    assert frames_shown() == before


@pytest.mark.parametrize("relative", [False, True])
def test_a_model_may_choose_its_cache_folder(relative, tmp_path):
    root = ball()
    root.fractal_vapour.bake.folder = "//../fast" if relative else str(tmp_path / "fast")
    api.bake(root)
    blend, before = save(tmp_path / "show" / "shot.blend"), frames_shown()
    assert len(volumes_in(tmp_path / "fast")) == 3 and not volumes_in(blend.parent)
    assert volume_of().data.filepath.startswith("//") == relative
    far = shutil.copytree(blend.parent, tmp_path / "far") / blend.name
    api.bake(edit())
    with pytest.warns(Notice, match="Kept 1 bake .* copies could be anywhere"):
        api.free_bake(root)
    for _ in range(2):
        bpy.ops.wm.save_mainfile()
    api.clean_cache()
    reopen(far)
    assert frames_shown() == before and len(volumes_in(tmp_path)) == 3


def test_a_task_restores_lost_frames_but_replaces_none(shot):
    blend, before = shot
    volumes_in(blend.parent)[1].unlink()
    list(baking.compute_steps(bpy.data.objects["Puff"]))
    restored = frames_shown()
    assert restored[1] and restored[::2] == before[::2]
    assert api.check_bake(bpy.data.objects["Puff"])["fresh"] == [1, 2, 3]
    list(baking.compute_steps(edit()))
    assert frames_shown() == restored and api.check_bake(edit())["stale"] == [1, 2, 3]


def test_saving_elsewhere_during_a_bake(shot, tmp_path):
    steps = api.bake.steps(edit())
    while len(volumes_in(tmp_path)) < 4:
        next(steps)
    other = save(tmp_path / "other" / "new.blend")
    list(steps)
    shutil.rmtree(shot[0].parent)
    assert api.check_bake(edit())["fresh"] == [1, 2, 3] and other.exists()

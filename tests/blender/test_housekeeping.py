"""The cache loses no work, and fills no disk."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import bpy
import pytest
from blender.baked_scenes import ball, frames_shown, go_to, reopen, stage, volume_of
from blender.vapour_scenes import save

from fractal_vapour import api
from fractal_vapour.core import Notice, atomic
from fractal_vapour.scene.bake import cleaning, files
from fractal_vapour.scene.vapour import playback

OTHER = """
import bpy, os, sys, fractal_vapour
from fractal_vapour import api
fractal_vapour.register()
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
bpy.data.objects["Ball"].location.z = 2
print("FOLDER", bpy.path.abspath(api.bake(bpy.data.objects["Puff"]).data.filepath), flush=True)
sys.stdin.read()
os._exit(0)
"""


@pytest.mark.filterwarnings("ignore:Kept")
def test_one_blender_spares_the_unsaved_bake_of_another_while_that_runs(tmp_path):
    root = ball()
    api.bake(root)
    command = [sys.executable, "-c", OTHER, save(tmp_path / "shot.blend")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as other:
        theirs = Path(next(line for line in other.stdout if "FOLDER" in line)[7:-1]).parent
        with pytest.warns(Notice, match="another Blender"):
            api.clean_cache()
        api.free_bake(root, force=True)
        bpy.ops.wm.save_mainfile()
        assert len(files.frame_files(theirs)) == 3
    api.bake(root)
    api.clean_cache()
    assert not theirs.exists()


def dead_tag():
    with subprocess.Popen([sys.executable, "-c", ""]) as process:
        process.wait()
    return atomic.process_tag().replace(f"-{os.getpid()}", f"-{process.pid}")


@pytest.mark.skipif(os.name != "posix", reason="elsewhere, only age tells of a dead process")
@pytest.mark.parametrize("remedy", [api.bake, lambda _root: api.clean_cache()])
def test_what_a_killed_bake_left_goes(remedy, tmp_path):
    root = ball()
    home = files.path_of(api.bake(root).data).parent
    save(tmp_path / "shot.blend")
    killed = shutil.copytree(home, files.cache_folder() / f"{files.name_of(root)}_{'0' * 12}")
    files.set_state(killed, files.BAKING)
    (killed / f"{atomic.PARTIAL}{dead_tag()}-0.vdb").write_text("half")
    remedy(root)
    assert not killed.exists() and None not in frames_shown()


@pytest.mark.skipif(os.name != "posix", reason="elsewhere, only age tells of a dead process")
def test_scratch_and_unsaved_caches_of_dead_sessions_go_unless_they_can_be_recovered():
    place, tag = Path(bpy.app.tempdir).parent, dead_tag()
    with tempfile.TemporaryDirectory(prefix="blender_", dir=place) as session:
        dead, live = (Path(session, f"{atomic.PARTIAL}{t}-0") for t in (tag, atomic.process_tag()))
        gone, kept = (Path(session, f"{files.UNSAVED}{t}{files.SUFFIX}") for t in (tag, dead_tag()))
        for folder in (dead, live, gone, kept):
            folder.mkdir()
        data = bpy.data.volumes.new("Recovered")
        data.filepath = str(kept / files.STILLS / f"{'0' * 24}.vdb")
        bpy.data.libraries.write(f"{session}/quit.blend", {data}, fake_user=True)
        bpy.ops.wm.read_homefile(use_empty=True)
        assert [folder.exists() for folder in (dead, live, gone, kept)] == [
            False,
            True,
            False,
            True,
        ]


def test_built_stills_do_not_pile_up_and_a_saved_one_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(cleaning, "_KEPT_STILLS", 2)
    root = ball()
    api.build_volume(root)
    blend, before = save(tmp_path / "shot.blend"), frames_shown([1])
    for height in range(1, 6):
        bpy.data.objects["Ball"].location.z = height
        api.build_volume(root)
    assert len(list(tmp_path.rglob("*.vdb"))) == 3
    reopen(blend)
    assert frames_shown([1]) == before


def test_frames_of_the_viewport_and_of_renders_stay_within_their_limits(tmp_path, monkeypatch):
    root = ball(last=8)
    size = files.path_of(api.build_volume(root).data).stat().st_size
    save(tmp_path / "shot.blend")
    for limit in ("VIEWPORT_LIMIT", "RENDER_LIMIT"):
        monkeypatch.setattr(cleaning, limit, 2.5 * size)
    root.fractal_vapour.resolution = 17
    for frame in range(1, 9):
        go_to(frame)
        playback.play(root)
    assert files.path_of(volume_of().data).is_file()
    stage(4, 4).render.filepath = str(tmp_path / "frame")
    bpy.ops.render.render(animation=True)
    for folder in (files.temporary_folder(), files.cache_folder() / files.RENDERED):
        assert 0 < sum(file.stat().st_size for file in folder.rglob("*.vdb")) < 4.5 * size


@pytest.mark.skipif(not Path("/dev/shm").is_dir(), reason="needs a second disk")
def test_a_first_save_to_a_small_disk_keeps_the_blend_and_the_bake(tmp_path, monkeypatch):
    api.bake(ball())
    before, usage = frames_shown(), shutil.disk_usage
    monkeypatch.setenv("BLENDER_USER_DATAFILES", str(tmp_path))
    with tempfile.TemporaryDirectory(dir="/dev/shm") as small:
        with monkeypatch.context() as patch:
            full = usage(small)._replace(free=10**6)
            patch.setattr(shutil, "disk_usage", lambda p: full if small in str(p) else usage(p))
            blend = save(Path(small, "shot.blend"))
        assert not list(Path(small).rglob("*.vdb"))
        reopen(blend)
        assert files.path_of(volume_of().data).is_relative_to(tmp_path) and frames_shown() == before
        bpy.ops.wm.save_mainfile()
        assert volume_of().data.filepath.startswith("//shot_vapour") and frames_shown() == before

"""`submit` against a real one-node Slurm, which `tools/slurm.py` starts on this machine."""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.baked_scenes import ball, go_to, reopen, stage, tetrahedron, volume_of
from blender.vapour_scenes import python, save, sphere, voxels
from PIL import Image

from fractal_vapour import api
from fractal_vapour.operators import command

_spec = importlib.util.spec_from_file_location(
    "slurm", Path(__file__).parents[2] / "tools/slurm.py"
)
slurm = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(slurm)

NAME = 'it\'s a "shot" $HOME `id` %j'
FRAMES = range(1, 5)
needs_slurm = pytest.mark.skipif(bool(slurm.obstacle()), reason=slurm.obstacle())

# Each Python of the farm starts with this. The second task of the bake stops when it has one frame
# whole and the next under a scratch name, and waits there to be killed, so no clock plays a part.
STALL = """
import os, sys, time

def stall(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("vapour_0004.vdb"):
        open(os.environ["STALLED"], "w").close()
        time.sleep(3600)

if [os.environ.get(f"SLURM_{k}") for k in ("JOB_NAME", "ARRAY_TASK_ID")] == ["vapour-bake", "1"]:
    sys.addaudithook(stall)
"""


def shot(folder):
    """Save a glowing ball's shot, with quotes and a shell's signs in every name."""
    root, scene = ball(last=4), stage(16, 12)
    root.name, scene.render.image_settings.file_format = f"-{NAME}", "PNG"
    # A render task must not change the range that this reads.
    shift = scene.camera.driver_add("location", 1).driver
    end, shift.expression = shift.variables.new(), "end - 4"
    end.name, end.targets[0].id_type = "end", "SCENE"
    end.targets[0].id, end.targets[0].data_path = scene, "frame_end"
    scene.render.filepath, scene.render.film_transparent = "//pictures/", True
    scene.cycles.samples = 4
    return save(folder / NAME / f"{NAME}.blend")


def played():
    found = []
    for frame in FRAMES:
        go_to(frame)
        found.append(voxels(volume_of(f"-{NAME}"))[:2])
    return found


def pictures(blend):
    return [np.array(Image.open(blend.parent / "pictures" / f"{n:04}.png")) for n in FRAMES]


def logs(blend):
    return "\n".join(f"{log.name}:\n{log.read_text()}" for log in blend.parent.glob("*_logs/*"))


@needs_slurm
def test_a_farm_with_a_killed_task_gives_the_frames_of_a_local_bake(tmp_path):
    blend, stalled = shot(tmp_path), tmp_path / "stalled"
    (tmp_path / "sitecustomize.py").write_text(STALL)
    with slurm.cluster() as environment:
        paths = filter(None, [str(tmp_path), environment.get("PYTHONPATH")])
        environment |= {"PYTHONPATH": os.pathsep.join(paths), "STALLED": str(stalled)}
        submit = ["-m", "fractal_vapour", "submit", blend, "--chunk", "2"]
        refused = python(*submit, "--sbatch=--partition=none", env=environment)
        assert refused.returncode == 1 and "nothing is queued" in refused.stderr
        sent = python(*submit, env=environment)
        assert sent.returncode == 0, sent.stderr
        slurm.wait_for(lambda: stalled.exists() or slurm.is_idle(environment), "the task to stall")
        assert stalled.exists(), logs(blend)
        whole = {path.stat().st_ino for path in blend.parent.glob("*_vapour/*/vapour_0003.vdb")}
        array = sent.stdout.split("Queued bake as job ")[1].split()[0]
        slurm.ask(environment, "scancel", f"{array}_1")
        slurm.drain(environment)
    assert len([*blend.parent.glob("pictures/*")]) == 4, logs(blend)
    reopen(blend)
    assert api.check_bake(bpy.data.objects[f"-{NAME}"])["fresh"] == [*FRAMES]
    farmed, folder = played(), Path(bpy.path.abspath(volume_of(f"-{NAME}").data.filepath)).parent
    assert {(folder / "vapour_0003.vdb").stat().st_ino} == whole  # The killed task's work is used.

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    (tmp_path / "local").mkdir()
    local = shot(tmp_path / "local")
    api.bake(bpy.data.objects[f"-{NAME}"])
    for ours, theirs in zip(played(), farmed, strict=True):
        assert all(map(np.array_equal, ours, theirs))
    bpy.ops.render.render(animation=True)
    assert np.allclose(pictures(blend), pictures(local), atol=1)
    assert len({picture[..., 3].tobytes() for picture in pictures(blend)}) == 4


@needs_slurm
def test_the_printed_script_queues_the_same_jobs(tmp_path, capfd):
    blend = shot(tmp_path)
    capfd.readouterr()
    assert command.main(["submit", "--print", "--chunk", "3", "--sbatch=--hold"]) == 0
    script = capfd.readouterr().out
    assert not [*blend.parent.glob("*_logs")]
    with slurm.cluster() as environment:
        subprocess.run(["sh"], input=script, text=True, env=environment, check=True)
        queued = slurm.ask(environment, "squeue", "--noheader", "--sort=i", "--format=%j %K %E")
        memory = slurm.ask(environment, "squeue", "--noheader", "--sort=i", "--format=%m")
        first = slurm.ask(environment, "scontrol", "write", "batch_script", "1", "-")
    assert queued.splitlines() == [
        "vapour-bake 0-1 (null)",
        "vapour-save N/A afterany:1_*(unfulfilled)",
        "vapour-render 0-1 afterok:2(unfulfilled)",
    ]
    assert memory.split()[:2] == re.findall(r"--mem=(\d+M)", script)
    assert "--frames=4..4" in first and first in script


def test_what_cannot_be_queued_is_refused(tmp_path, capsys, monkeypatch):
    tetrahedron()
    save(tmp_path / "shot.blend")
    assert command.main(["submit"]) == 1
    assert "has no camera" in capsys.readouterr().err
    assert command.main(["submit", "--no-render", "--print"]) == 0
    assert capsys.readouterr().out.count("{ sbatch") == 1  # Meshes bake in the job that saves.
    assert command.main(["submit", "--chunk", "0"]) == 2
    monkeypatch.setenv("PATH", str(tmp_path))
    assert command.main(["submit", "--no-render"]) == 1
    assert "no sbatch here" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["shot.blend"]


def printed(capsys, *options):
    capsys.readouterr()
    assert command.main(["submit", "--print", *options]) == 0, capsys.readouterr().err
    return capsys.readouterr().out


def test_pictures_that_would_stay_on_the_nodes_are_refused(tmp_path, capsys):
    ball(), stage(8, 12)
    scene = bpy.context.scene
    save(tmp_path / "shot.blend")
    assert command.main(["submit", "--print"]) == 1  # Blender's default output
    assert "//render/" in capsys.readouterr().err
    assert "vapour-render" not in printed(capsys, "--no-render")
    for shared in ("//render/", "//../render/", str(tmp_path / "render"), "/farm/shot/"):
        scene.render.filepath = shared
        assert "vapour-render" in printed(capsys)
    if bpy.app.version >= (5, 0):
        tree = scene.compositing_node_group = bpy.data.node_groups.new("C", "CompositorNodeTree")
    else:
        scene.use_nodes = True
        tree = scene.node_tree
    layers, passes = map(tree.nodes.new, ("CompositorNodeRLayers", "CompositorNodeOutputFile"))
    setattr(passes, "directory" if bpy.app.version >= (5, 0) else "base_path", "/tmp/")
    tree.links.new(layers.outputs[0], passes.inputs[0])
    assert command.main(["submit", "--print"]) == 1
    assert "'File Output'" in capsys.readouterr().err


def test_a_relative_blender_is_found_from_the_log_folder(tmp_path, capsys, monkeypatch):
    shot(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert f"exec {tmp_path}/bin/blender -b" in printed(capsys, "--blender", "bin/blender")
    assert "exec blender-4 -b" in printed(capsys, "--blender", "blender-4")


def test_memory_is_asked_for_and_workers_stay_within_it(tmp_path, capsys, monkeypatch):
    def asked(*options):
        return [int(size) for size in re.findall(r"--mem=(\d+)M", printed(capsys, *options))]

    shot(tmp_path)
    one, two, many = (asked("--cpus", count)[0] for count in ("1", "2", "32"))
    assert many - one == pytest.approx(31 * (two - one), rel=0.02) and two > one
    assert not asked("--sbatch=--mem-per-cpu=1G")  # Slurm refuses the two together.
    for megabytes, workers in ((one, "1"), (two, "2")):
        monkeypatch.setenv("SLURM_MEM_PER_NODE", str(megabytes))
        assert command.main(["bake", "--frames", "1", "--workers", "3"]) == 0
        assert f"uses {workers} of its workers" in capsys.readouterr().err
    room = 2.5 * (two - one) * 2**20 / 1e9
    bpy.data.objects[f"-{NAME}"].fractal_vapour.vapour.memory_limit = room
    assert asked("--cpus", "64")[0] == two


def test_one_submit_takes_every_model_that_moves_or_may_be_shaded(tmp_path, capsys):
    tetrahedron(last=2), ball(last=2), stage(8, 12)
    api.add_system([sphere((1, 0, -3))], resolution=16).name = "Below"
    bpy.ops.object.light_add(type="SUN")
    api.build_terrain(api.add_terrain(resolution=4, use_images=False))
    bpy.context.scene.render.filepath = "//pictures/"
    blend = save(tmp_path / "shot.blend")
    assert "Below" not in printed(capsys, "--system", "Puff", "--system", "Tetra")
    tasks = re.findall(r"exec .* -m fractal_vapour (.*?)(?: ;;)?$", printed(capsys), re.MULTILINE)
    assert [re.findall(r"--system=(\w+)", task) for task in tasks[:3]] == [
        ["Below"],
        ["Puff"],
        ["Below", "Puff", "Tetra"],
    ]
    assert [command.main(shlex.split(task)) for task in tasks] == [0] * 4
    assert len([*tmp_path.glob("pictures/*")]) == 2
    capsys.readouterr()
    assert command.main(["check", str(blend)]) == 0
    assert capsys.readouterr().out.count("fresh: 1..2") == 3


def test_render_makes_a_lost_frame_again_or_fails(tmp_path, capsys):
    blend = shot(tmp_path)
    assert command.main(["bake", "--save"]) == command.main(["render"]) == 0
    whole = pictures(blend)
    shutil.rmtree(blend.parent / "pictures")
    shutil.rmtree(*blend.parent.glob("*_vapour"))
    assert command.main(["render", str(blend), "--frames", "2"]) == 0
    assert np.array_equal(Image.open(blend.parent / "pictures/0002.png"), whole[1])
    settings = bpy.data.objects[f"-{NAME}"].fractal_vapour
    settings.resolution, settings.vapour.memory_limit = 1024, 0.25
    assert command.main(["render", "--frames", "3"]) == 1
    assert "Frame 3 of" in capsys.readouterr().err
    assert [path.name for path in blend.parent.glob("pictures/*")] == ["0002.png"]


def test_a_movie_of_some_frames_is_named_by_them(tmp_path):
    blend, settings = shot(tmp_path), bpy.context.scene.render.image_settings
    if bpy.app.version >= (5, 0):
        settings.media_type = "VIDEO"
    settings.file_format = "FFMPEG"
    assert command.main(["render", "--frames", "2..3"]) == 0
    (movie,) = blend.parent.glob("pictures/*")
    assert movie.stem == "0002-0003" and bpy.data.movieclips.load(str(movie)).frame_duration == 2

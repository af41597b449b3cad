import ast
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import bpy
import numpy
import pytest

ROOT = Path(__file__).resolve().parents[2]
JOB = Path(__file__).with_name("job.py")
INSTALL = """
import importlib.util, runpy, sys
import bpy
assert not importlib.util.find_spec("scipy") and not importlib.util.find_spec("fractal_vapour")
bpy.ops.extensions.package_install_files(
    filepath=sys.argv[1], repo="user_default", enable_on_install=True
)
runpy.run_path(sys.argv[2])
"""


def run(*command, **options):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=900, **options
    )
    assert "Traceback" not in result.stdout + result.stderr, result.stdout + result.stderr
    return result


def check_job(result, folder, profile):
    assert result.returncode == 0, result.stdout + result.stderr
    assert f"SciPy from {profile}" in result.stdout
    assert len(list(folder.glob("job_vapour/stills/*.vdb"))) == 1
    assert len(list(folder.glob("job_vapour/*/vapour_*.vdb"))) == 2


@pytest.mark.parametrize(
    "platform", ["linux-x64", "windows-x64", "windows-arm64", "macos-arm64", "macos-x64"]
)
def test_each_zip_is_valid_and_holds_only_the_add_on(platform, package, tmp_path):
    path = package.build(platform, tmp_path)
    validator = next(Path(bpy.utils.resource_path("LOCAL")).rglob("blender_ext.py"))
    result = run(sys.executable, validator, "validate", path)
    assert result.returncode == 0 and "Success" in result.stdout
    names = zipfile.ZipFile(path).namelist()
    assert {name.split("/")[0] for name in names} == {
        *package.SOURCES,
        "LICENSE",
        "blender_manifest.toml",
        "wheels",
    }
    wheels = sorted(name.split("-")[0:3:2] for name in names if name.endswith(".whl"))
    pythons = ["cp311"] if platform == "macos-x64" else ["cp311", "cp313"]
    assert wheels == [["wheels/scipy", python] for python in pythons]
    assert "panels/choices/thumbnails/look-plume.jpg" in names
    assert path.stat().st_size < 200e6
    path.unlink()


def test_the_source_keeps_the_extension_rules(package):
    forbidden = {
        "threading",
        "concurrent",
        "multiprocessing",
        "pickle",
        "socket",
        "urllib",
        "http",
        "requests",
    }
    for file in (file for file in package.source_files() if file.suffix == ".py"):
        parts = file.relative_to(ROOT).parts
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            names = set()
            if isinstance(node, ast.Import):
                names = {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level in (0, len(parts)):
                names = {node.module.split(".")[0]} if node.module else {a.name for a in node.names}
            assert not names & forbidden, file
            assert not (isinstance(node, ast.Name) and node.id in ("eval", "exec")), file
            assert not (
                isinstance(node, ast.Attribute) and ast.unparse(node) in ("sys.path", "sys.modules")
            ), file


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_the_zip_works_in_this_bpy_with_a_clean_profile_and_no_scipy(built_zip, tmp_path):
    site, profile = tmp_path / "site", tmp_path / "profile"
    for folder in (site, profile):
        folder.mkdir()
    for entry in Path(numpy.__path__[0]).parent.iterdir():
        if not entry.name.startswith(("scipy", "fractal_vapour", "__editable__")):
            (site / entry.name).symlink_to(entry)
    environment = {**os.environ, "PYTHONPATH": str(site), "BLENDER_USER_RESOURCES": str(profile)}
    result = run(
        sys.executable,
        "-S",
        "-c",
        INSTALL,
        built_zip,
        JOB,
        tmp_path / "job.blend",
        env=environment,
        cwd=tmp_path,
    )
    check_job(result, tmp_path, profile)


def test_the_zip_works_in_the_real_executable_and_its_command(blender, tmp_path):
    program, environment = blender
    job, blend = tmp_path / "job.py", tmp_path / "job.blend"
    job.write_text(JOB.read_text())
    result = run(program, "-b", "--python-exit-code", 1, "-P", job, "--", blend, env=environment)
    check_job(result, tmp_path, environment["BLENDER_USER_RESOURCES"])

    def command(*arguments):
        return run(program, "-b", blend, "--command", "fractal_vapour", *arguments, env=environment)

    named = ("--system", "Sphere Vapour")
    before = command("check", *named)
    assert before.returncode == 3 and "missing: 3..4" in before.stdout
    assert command("bake", *named, "--frames", "3..4", "--save").returncode == 0
    assert command("check", *named).returncode == 0
    assert command("bake", "--system", "None such").returncode == 1


RENDERED = """
import bpy, sys
bpy.ops.fractal_vapour.add_system(look="PLUME", resolution=16, build=True)
scene = bpy.context.scene
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
scene.render.resolution_percentage, scene.frame_end, scene.render.filepath = 1, 2, "//"
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[-1] + "/good/shot.blend")
bpy.context.object.fractal_vapour.resolution = 9000
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[-1] + "/bad/shot.blend")
"""


def test_blenders_own_command_line_computes_frames_or_fails(blender, tmp_path):
    program, environment = blender
    for name in ("good", "bad"):
        (tmp_path / name).mkdir()
    run(program, "-b", "--python-expr", RENDERED, "--", tmp_path, env=environment)
    good, bad = (
        run(program, "-b", tmp_path / name / "shot.blend", "-a", env=environment)
        for name in ("good", "bad")
    )
    assert good.returncode == 0 and len(list(tmp_path.glob("good/*.png"))) == 2
    assert len(list(tmp_path.glob("good/shot_vapour/*/*.vdb"))) == 2
    assert bad.returncode == 1 and "Frame 1 of 'Cube Plume'" in bad.stderr
    assert not list(tmp_path.glob("bad/*.png"))


def test_the_wheel_is_whole_and_its_core_needs_no_blender(package, tmp_path):
    source = tmp_path / "source"
    for file in (
        *package.source_files(),
        *(ROOT / n for n in ("__main__.py", "pyproject.toml", "README.md", "LICENSE")),
    ):
        (source / file.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        (source / file.relative_to(ROOT)).write_bytes(file.read_bytes())
    site = tmp_path / "site"
    assert (
        run(
            sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source
        ).returncode
        == 0
    )
    files = (*site.rglob("*.py"), *site.rglob("*.jpg"))
    installed = {file.relative_to(site / "fractal_vapour") for file in files}
    assert installed == {
        Path("__main__.py"),
        *(f.relative_to(ROOT) for f in package.source_files()),
    }
    use = (
        "import sys; sys.modules['bpy'] = None; from fractal_vapour import core; "
        "print(core.__file__, core.vapour([[[1, 0, 0]], [[0, 0, 1]]]).sum())"
    )
    place, total = run(
        sys.executable, "-c", use, env={**os.environ, "PYTHONPATH": str(site)}, cwd=tmp_path
    ).stdout.split()
    assert place.startswith(str(site)) and float(total) == pytest.approx(1)
    versions = [
        tomllib.loads((ROOT / name).read_text())
        for name in ("pyproject.toml", "blender_manifest.toml")
    ]
    assert versions[0]["project"]["version"] == versions[1]["version"]

"""Build the extension's zips: python tools/package.py [PLATFORM ...]

Each zip holds the add-on and SciPy for each Python that Blender ships there. It needs only pip.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("__init__.py", "api.py", "core", "scene", "operators", "panels")
# SciPy 1.15 is the last to accept the numpy of Blender 4.3.
SCIPY = {"3.11": "1.15.3", "3.13": "1.17.1"}
# SciPy has wheels for Windows on Arm from 1.16, which needs a newer numpy than Blender 4.3 has.
# Blender 5, the first with Python 3.13, is not made for Intel Macs.
OTHER_SCIPY = {
    "windows-arm64": {"3.11": "1.16.3", "3.13": "1.17.1"},
    "macos-x64": {"3.11": "1.15.3"},
}
LEAST_BLENDER = {"windows-arm64": "4.5.0"}
PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "windows-arm64": ("win_arm64",),
    "macos-arm64": ("macosx_12_0_arm64",),
    "macos-x64": ("macosx_10_13_x86_64",),
}
_MARK = "# tools/package.py adds each zip's platform and SciPy wheels here."


def source_files() -> list[Path]:
    """The add-on's Python files and thumbnails."""
    paths = (ROOT / name for name in SOURCES)
    found = (f for path in paths for f in (path.rglob("*") if path.is_dir() else [path]))
    return sorted(file for file in found if file.suffix in (".py", ".jpg"))


def wheel(platform: str, python: str, version: str) -> Path:
    """SciPy's wheel, downloaded unless it is at hand."""
    folder = ROOT / "build" / "wheels" / f"{platform}-{python}-{version}"
    if not any(folder.glob("*.whl")):
        tags = [f"--platform={tag}" for tag in PLATFORMS[platform]]
        options = ["--quiet", "--no-deps", "--only-binary=:all:", f"--python-version={python}"]
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:  # Two builds may run at once.
            command = [sys.executable, "-m", "pip", "download", *options, *tags, "--dest", scratch]
            subprocess.run([*command, f"scipy=={version}"], check=True)
            for file in Path(scratch).glob("*.whl"):
                file.replace(folder / file.name)
    return next(folder.glob("*.whl"))


def build(platform: str, folder: Path) -> Path:
    """Write one platform's zip into `folder`."""
    wheels = [wheel(platform, *pair) for pair in OTHER_SCIPY.get(platform, SCIPY).items()]
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    listed = json.dumps([f"./wheels/{file.name}" for file in wheels])
    manifest = manifest.replace(_MARK, f'platforms = ["{platform}"]\nwheels = {listed}')
    if least := LEAST_BLENDER.get(platform):
        manifest = re.sub('(blender_version_min = )".*"', rf'\1"{least}"', manifest)
    path = folder / f"fractal_vapour-{tomllib.loads(manifest)['version']}-{platform}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr("blender_manifest.toml", manifest)
        for file in (*source_files(), ROOT / "LICENSE"):
            archive.write(file, file.relative_to(ROOT).as_posix())
        for file in wheels:
            archive.write(file, f"wheels/{file.name}", zipfile.ZIP_STORED)
    return path


def main() -> None:
    """Build the zips named on the command line, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="*", help=f"of {', '.join(PLATFORMS)}; by default all")
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="the folder for the zips")
    options = parser.parse_args()
    for platform in options.platforms or PLATFORMS:
        if platform not in PLATFORMS:
            parser.error(f"there is no platform '{platform}'")
        try:
            print(build(platform, options.out))
        except subprocess.CalledProcessError:
            sys.exit(f"Error: pip could not fetch SciPy for {platform}. Check your connection.")


if __name__ == "__main__":
    main()

"""Tests of what users get: the zip, the wheel, and the real executable named in BLENDER."""

import importlib.util
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
HOSTS = {
    ("linux", "x86_64"): "linux-x64",
    ("win32", "AMD64"): "windows-x64",
    ("win32", "ARM64"): "windows-arm64",
    ("darwin", "x86_64"): "macos-x64",
    ("darwin", "arm64"): "macos-arm64",
}


@pytest.fixture(scope="session")
def package():
    spec = importlib.util.spec_from_file_location("package", ROOT / "tools" / "package.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def built_zip(package, tmp_path_factory):
    host = HOSTS.get((sys.platform, platform.machine()))
    if host is None:
        pytest.skip("no zip is built for this machine")
    return package.build(host, tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def blender(built_zip, tmp_path_factory):
    """The executable, and an environment whose fresh profile holds only the zip."""
    if not os.environ.get("BLENDER"):
        pytest.skip("BLENDER names no executable")
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    environment["BLENDER_USER_RESOURCES"] = str(tmp_path_factory.mktemp("profile"))
    install = ["--command", "extension", "install-file", "-r", "user_default", "-e", built_zip]
    subprocess.run([os.environ["BLENDER"], *install], env=environment, check=True, timeout=900)
    return os.environ["BLENDER"], environment

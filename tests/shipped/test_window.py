"""First use, playing and rendering in the real window, from the built zip.

SCREENSHOTS names a folder to keep its pictures in.
"""

import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from PIL import ImageGrab

SIZE = 1400, 1300


@pytest.fixture
def display():
    if not shutil.which("Xvfb"):
        pytest.skip("no Xvfb")
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-nolisten",
        "tcp",
        "-screen",
        "0",
        "{}x{}x24".format(*SIZE),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def told(story, blender, display, tmp_path):
    """How a story ends, and Blender's log."""
    program, environment = blender
    shutil.copy(Path(__file__).with_name("pointer.py"), tmp_path)
    script = shutil.copy(Path(__file__).with_name(f"{story}.py"), tmp_path)
    pictures = Path(os.environ.get("SCREENSHOTS", tmp_path))
    command = [
        program,
        "--enable-event-simulate",
        "-p",
        "0",
        "0",
        *map(str, SIZE),
        "-P",
        script,
        "--",
        tmp_path,
    ]
    log, result, deadline = tmp_path / "log", tmp_path / "result", time.monotonic() + 2400
    with log.open("w") as out:
        process = subprocess.Popen(
            command,
            env={**environment, "DISPLAY": display, "TMPDIR": str(tmp_path)},
            stdout=out,
            stderr=out,
        )
    try:
        while not result.exists() and process.poll() is None and time.monotonic() < deadline:
            for request in tmp_path.glob("*.shot"):
                ImageGrab.grab(xdisplay=display).save(pictures / f"{request.stem}.png")
                request.unlink()
            time.sleep(0.1)
        ImageGrab.grab(xdisplay=display).save(pictures / "last.png")
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in log.read_text(), log.read_text()
    return result.read_text() if result.exists() else "quit", log.read_text()


@pytest.mark.parametrize("story", ["clicks", "renders"])
def test_a_story_in_the_window(story, blender, display, tmp_path):
    end, log = told(story, blender, display, tmp_path)
    assert end == "passed", end + log


def test_the_bake_of_an_unsaved_file_is_recovered_with_it(blender, display, tmp_path):
    ends = [told("recovery", blender, display, tmp_path) for _ in range(2)]
    assert [end for end, _ in ends] == ["quit", "passed"], ends

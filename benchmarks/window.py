"""How soon each look shows on Spot in the real window, and how long the window is ever blocked.

It needs the executable named in BLENDER, and Xvfb. `inside/window.py` runs inside it.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import DATA, executable_environment, row

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "tools"))
import package  # noqa: E402

FIGURES = (
    ("press", "First picture after a press, at 256", 0.5),
    ("edit", "First picture after the figure is scaled", 0.5),
    ("starting", "Longest block up to those pictures", None),
    ("converging", "Longest block while the volume converges or is lit anew", None),
    ("first press", "First picture after the look's first press in a file, at 512", 0.5),
    ("first block", "Longest block of that press, which writes the look's nodes", None),
    ("lamp", "Whole volume after the sun is turned", None),
)


def measure(folder: Path) -> dict[str, dict[str, list[float]]]:
    """Each figure's seconds, by look."""
    environment = executable_environment()
    environment["BLENDER_USER_RESOURCES"] = str(folder)
    blender, archive = os.environ["BLENDER"], package.build("linux-x64", folder)
    install = ["--command", "extension", "install-file", "-r", "user_default", "-e", archive]
    subprocess.run([blender, *install], env=environment, check=True, capture_output=True)
    script = shutil.copy(HERE / "inside" / "window.py", folder)
    if (DATA / "meshes" / "spot.obj").exists():
        shutil.copy(DATA / "meshes" / "spot.obj", folder)
    window = [blender, "-p", "0", "0", "640", "480", "-P", script, "--", *sys.argv[1:], folder]
    subprocess.run(["xvfb-run", "-a", *window], env=environment, check=True, timeout=900)
    return json.loads((folder / "seconds.json").read_text())


def main():
    if not (os.environ.get("BLENDER") and shutil.which("xvfb-run")):
        row("The real window", "not measured: BLENDER names no executable, or Xvfb is missing")
        return
    with tempfile.TemporaryDirectory() as folder:
        found = measure(Path(folder))
    for key, what, most in FIGURES:
        medians = {look: statistics.median(times) for look, times in found[key].items()}
        text = ", ".join(f"{look.title()} {seconds:.2f} s" for look, seconds in medians.items())
        if most is None:
            row(what, text)
        else:
            row(what, text, f"at most {most} s", max(medians.values()) <= most)


if __name__ == "__main__":
    main()

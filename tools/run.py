"""Run the project's commands, installing what they need into .venvs first.

demo [MESH ...]         make a cloud, save the .blend and render it (--help for more)
test [ARGUMENT ...]     pytest on Blender 4.5 and 5.2, as far as their Pythons are found
quick [ARGUMENT ...]    the tests of tests/quick.txt, on one Blender
lint                    ruff on all code and mypy on the source
benchmarks [NAME ...]   measure, and rewrite those tables of docs/figures.md
gallery [NAME ...]      run the examples, which redraw docs/images
figures                 all benchmarks, then the whole gallery
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLENDERS = {"3.11": ("bpy==4.5.18", "scipy==1.15.3"), "3.13": ("bpy==5.2.3", "scipy==1.17.1")}
READERS = ("pillow", "trimesh~=5.2")  # Tests read exported files back with these.
TOOLS = ("pytest~=9.0", "hypothesis~=6.0", *READERS, "ruff==0.17.8", "mypy==2.5.0")
# What the bpy module links to, which a bare Debian or Ubuntu lacks.
LIBRARIES = "libx11-6 libxi6 libxxf86vm1 libxfixes3 libxrender1 libxkbcommon0 libsm6 libgl1 libegl1"


def run(*command: object, cwd: Path = ROOT) -> None:
    """Run a command, and exit with its code if it fails."""
    code = subprocess.run([str(word) for word in command], cwd=cwd, check=False).returncode
    if code:
        sys.exit(code)


def works(*command: object) -> bool:
    """Whether a command runs and succeeds."""
    try:
        return not subprocess.run(list(map(str, command)), capture_output=True).returncode
    except OSError:
        return False


def find_python(version: str) -> list[str] | None:
    """The command for a Python of this version, if the machine has one."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    managed = ([str(path)] for path in sorted(pyenv.glob(f"{version}.*/bin/python")))
    check = f"import sys; sys.exit('%d.%d' % sys.version_info[:2] != '{version}')"
    candidates = [[sys.executable], [f"python{version}"], ["py", f"-{version}"], *managed]
    return next((command for command in candidates if works(*command, "-c", check)), None)


def environment(version: str, base: Sequence[str], tools: bool) -> Path:
    """The Python of a virtual environment that holds Blender and this project."""
    folder = ROOT / ".venvs" / version
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    for name, wanted in (("blender", (*BLENDERS[version], "-e", str(ROOT))), ("tools", TOOLS)):
        stamp, state = folder / f"{name}.txt", ascii(wanted) + (ROOT / "pyproject.toml").read_text()
        if (tools or name != "tools") and not (stamp.exists() and stamp.read_text() == state):
            print(f"Installing {name} for Python {version} in {folder} ...", flush=True)
            if not python.exists():
                run(*base, "-m", "venv", folder)
            run(python, "-m", "pip", "install", "--quiet", *wanted)
            stamp.write_text(state)
    if not works(python, "-c", "import bpy"):
        if not (shutil.which("apt-get") and os.geteuid() == 0):
            sys.exit(f"Error: Blender's module does not load. On Linux, install: {LIBRARIES}")
        run("apt-get", "update", "-q")
        run("apt-get", "install", "-y", "-q", *LIBRARIES.split())
    return python


def environments(tools: bool, most: int = 1) -> list[Path]:
    """Up to `most` environments, the oldest Blender first."""
    found = [(version, base) for version in BLENDERS if (base := find_python(version))]
    if not found:
        sys.exit("Error: Blender's module needs Python 3.11 or 3.13. Install one of them.")
    return [environment(version, base, tools) for version, base in found[:most]]


def lint(python: Path) -> None:
    """Check style and types."""
    run(python, "-m", "ruff", "check", ".")
    run(python, "-m", "ruff", "format", "--check", ".")
    with tempfile.TemporaryDirectory() as scratch:  # mypy names a package after its folder.
        skipped = shutil.ignore_patterns(".*", "build", "dist", "out", "docs")
        copy = shutil.copytree(ROOT, Path(scratch, "fractal_vapour"), ignore=skipped)
        run(python, "-m", "mypy", ".", cwd=copy)


def test(pythons: Sequence[Path], arguments: Sequence[str]) -> None:
    """Run pytest with each Python at the same time. All but the first report at the end, and leave
    out the window, which is that of BLENDER whichever Python watches it."""
    first, *others = ([str(python), "-m", "pytest", *arguments] for python in pythons)
    with ExitStack() as stack:
        waiting = []
        for command in others:
            log = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
            command += ["--deselect=tests/shipped/test_window.py", "-p", "no:cacheprovider"]
            process = subprocess.Popen(command, cwd=ROOT, stdout=log, stderr=log)
            waiting.append((stack.enter_context(process), log))
        codes = [subprocess.run(first, cwd=ROOT, check=False).returncode]
        for process, log in waiting:
            codes.append(process.wait())
            log.seek(0)
            print(log.read(), end="", flush=True)
    sys.exit(next(filter(None, codes), 0))


def scripts(folder: str, names: Sequence[str]) -> list[Path]:
    """The named scripts of a folder, or all. Those that others import are no scripts."""
    texts = {
        path: path.read_text(encoding="utf-8") for path in sorted((ROOT / folder).glob("*.py"))
    }
    shared = set(re.findall(r"^(?:from|import) (\w+)", "\n".join(texts.values()), re.MULTILINE))
    found = {path.stem: path for path in texts if path.stem not in {*shared, "demo"}}
    if unknown := set(names) - set(found):
        sys.exit(f"Error: {folder} has no {', '.join(unknown)}. It has {', '.join(found)}.")
    return [found[name] for name in names or found]


def benchmark(python: Path, script: Path) -> None:
    """Run one benchmark, and put its rows between its marks in docs/figures.md."""
    result = subprocess.run(
        [python, "-X", "utf8", script], stdout=subprocess.PIPE, encoding="utf-8"
    )
    rows = [line for line in result.stdout.splitlines() if line.startswith("| ")]
    print("\n".join(rows), flush=True)
    if result.returncode:
        sys.exit(result.returncode)
    page = ROOT / "docs" / "figures.md"
    before, mark, rest = page.read_text(encoding="utf-8").partition(f"<!-- {script.stem} -->\n")
    table = "\n".join(["| Case | Measured | Target |", "|---|---|---|", *rows])
    after = rest[rest.index("<!-- end -->") :]
    page.write_text(f"{before}{mark}\n{table}\n\n{after}", encoding="utf-8")


def main(command: str = "", *arguments: str) -> None:
    """Run one command."""
    if command == "demo":
        run(*environments(False), ROOT / "examples" / "demo.py", *arguments, cwd=Path.cwd())
    elif command == "test":
        test(environments(True, most=len(BLENDERS)), arguments)
    elif command == "quick":
        run(*environments(True), "-m", "pytest", "@tests/quick.txt", *arguments)
    elif command == "lint":
        lint(*environments(True))
    elif command in ("benchmarks", "gallery", "figures"):
        (python,) = environments(True)
        for script in scripts("benchmarks", arguments) if command != "gallery" else ():
            benchmark(python, script)
        for script in scripts("examples", arguments) if command != "benchmarks" else ():
            run(python, script)
    else:
        print(f"usage: python tools/run.py COMMAND\n\n{__doc__}")
        sys.exit(0 if command in ("-h", "--help") else 2)


if __name__ == "__main__":
    main(*sys.argv[1:])

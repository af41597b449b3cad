"""What the benchmarks share. Each is a script that prints rows of a Markdown table."""

import os
import re
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def chosen(names: Iterable[str]) -> list[str]:
    """Those of the names that the command line gives, or all if it gives none."""
    return [name for name in names if name in sys.argv] or list(names)


def turns() -> int:
    """Three, or just one for a quick look, if the command line says `once`."""
    return 1 if "once" in sys.argv else 3


def seconds(work: Callable[[], Any]) -> float:
    """The wall-clock time of one run."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(*runs: Callable[[], float], repeats: int = 3) -> list[float]:
    """The one statistic of every figure: the median of each run's seconds, taking turns so that a
    slow spell of the machine falls on all alike."""
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def median_times(*works: Callable[[], Any], repeats: int = 3) -> list[float]:
    """`in_turns` for functions that are timed whole."""
    return in_turns(*(partial(seconds, work) for work in works), repeats=repeats)


def ratio_text(ours: float, baseline: float) -> str:
    """Two times and their ratio."""
    return f"{ours:.3g} s / {baseline:.3g} s = {ours / baseline:.2f}"


def peak_gigabytes(who: int = resource.RUSAGE_SELF) -> float:
    """The most memory that this process has held, or the largest of its ended children."""
    return resource.getrusage(who).ru_maxrss * 1024 / 1e9


def _family() -> list[Path]:
    """This process and its workers in Linux's /proc. Elsewhere there are none."""
    lists = Path("/proc/self/task").glob("*/children")
    numbers = ["self", *(number for file in lists for number in file.read_text().split())]
    return [folder for number in numbers if (folder := Path("/proc", number)).is_dir()]


def reset_peaks() -> None:
    """Start `joint_peak` anew."""
    for folder in _family():
        with suppress(OSError):
            (folder / "clear_refs").write_text("5")


def joint_peak() -> float:
    """The gigabytes that this process and each of its workers have held at most, added up."""
    found = (re.findall(r"VmHWM:\s*(\d+)", (folder / "status").read_text()) for folder in _family())
    return sum(int(size) for sizes in found for size in sizes) * 1024 / 1e9 or peak_gigabytes()


def row(what: str, measured: str, target: str = "", met: bool | None = None) -> None:
    """Print one figure: what was measured and how, the result, and its target if it has one."""
    verdict = "" if met is None else ": met" if met else ": **missed**"
    print(f"| {what} | {measured} | {target}{verdict} |", flush=True)


def executable_environment() -> dict[str, str]:
    """Ours for a Blender executable, without the settings that were meant for this Python."""
    return {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}


def empty_scene() -> None:
    """Start from an empty file with the add-on enabled."""
    import bpy

    import fractal_vapour

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    if not hasattr(bpy.types.Object, "fractal_vapour"):
        fractal_vapour.register()

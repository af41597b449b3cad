"""The pool of worker processes, which import only `core`, and stay for later work.

`submit` hands one call to a worker, and `parallel_map` shares a loop with several. A worker has a
pool of its own for the loops of its task. If a worker cannot start or dies, the pool gives notice,
and the calls are made in this process.
"""

import atexit
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar, cast

import numpy
import scipy

from .. import atomic
from ..arrays import keep_pages
from ..errors import InputError, notify
from . import messages
from .progress import SILENT, Progress
from .tasks import Answer

T = TypeVar("T")
R = TypeVar("R")
_NICENESS = 5  # Much more would starve the workers while Cycles draws the view.
_NAP = 0.001
# The package `core` is left empty, since importing all its names takes SciPy, and half a second.
_PROGRAM = """
import importlib.util, sys
sys.modules["core"] = importlib.util.module_from_spec(importlib.util.find_spec("core"))
from core.jobs.worker import serve
serve()
"""


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(eq=False)
class _Worker:
    """A process, the numbers of the `tasks` submitted to it, and the `owners` of earlier ones."""

    process: subprocess.Popen[bytes]
    tasks: set[int] = field(default_factory=set)
    owners: set[Hashable] = field(default_factory=set)


@dataclass
class _Pool:
    scratch: str | None = None
    polite: bool = False
    modules: set[ModuleType] = field(default_factory=lambda: {numpy, scipy})
    cores: int = 0
    folder: tempfile.TemporaryDirectory[str] | None = None
    workers: list[_Worker] = field(default_factory=list)
    numbers: int = 0
    broken: bool = False


_pool = _Pool()


def configure(scratch: str | None = None, polite: bool = False) -> None:
    """Say where the workers' files go, and whether they give way to this process. Workers that
    were started otherwise are ended."""
    if (scratch, polite) != (_pool.scratch, _pool.polite):
        close()
        _pool.scratch, _pool.polite = scratch, polite


def expose(module: ModuleType) -> None:
    """Let workers that start from now on import a module besides numpy and SciPy."""
    _pool.modules.add(module)


@atexit.register
def close() -> None:
    """End the workers and remove their files. Later work starts new ones."""
    for worker in _pool.workers:
        worker.process.kill()
        worker.process.communicate()
    if _pool.folder:
        _pool.folder.cleanup()
    _pool.workers, _pool.folder, _pool.broken = [], None, False


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Let the loops of the block use so many processes, this one included. 0 stands for all."""
    before, _pool.cores = _pool.cores, count
    try:
        yield
    finally:
        _pool.cores = before


def warm(function: Callable[..., Any], count: int = 1) -> bool:
    """Have `count` workers start, and import a function. Says whether all have."""
    with _or_alone():
        known = len(_running())
        if not _pool.broken and (fresh := _hire(count)[known:]):
            _post(function, [], fresh)
    return sum(_path(w.process.pid, "ready").exists() for w in _pool.workers[:count]) == count


class Task(Generic[R]):
    """A call in a worker. Whoever submits one must take its `result` or `cancel` it."""

    def __init__(self, call: Callable[..., R], number: int, worker: _Worker | None) -> None:
        self._call, self._number, self._worker = call, number, worker

    @property
    def done(self) -> float:
        """The share that is done."""
        try:
            size = _path(self._number, "running").stat().st_size if self._is_away() else 0
        except OSError:
            return 0.0
        return size / 100 if size <= 100 else 0.0

    def is_ready(self) -> bool:
        """Whether waiting is over: the answer has come, or no worker is left to give one."""
        return not self._is_away() or _path(self._number, "answer").exists()

    def result(self, progress: Progress = SILENT) -> R:
        """Wait for the call's value, or make the call here if no worker has."""
        try:
            while not self.is_ready():
                progress(self.done)
                time.sleep(_NAP)
            answer = _answer(self._number) if self._is_away() else None
        finally:
            self.cancel()
        return cast(R, answer.result()) if answer else self._call(progress=progress)

    def cancel(self) -> None:
        """Drop the call, if it has not ended. Its worker lives on."""
        if self._worker and self._worker in _pool.workers:
            self._worker.tasks.discard(self._number)
            _withdraw(self._number, 1)
        self._worker = None

    def _is_away(self) -> bool:
        return self._worker in _pool.workers and _all_alive()


def submit(call: Callable[..., R], team: int = 0, owner: Hashable = None) -> Task[R]:
    """Start `call(progress=...)` in an idle worker, whose loops may use a `team` of processes, by
    default one for each core. Calls of one `owner` go where its results are cached, if they can.

    The call is a function of the core or a method of its dataclasses, perhaps partially applied.
    """
    with _or_alone():
        idle = [worker for worker in _running() if not worker.tasks]
        if not _pool.broken:
            idle = idle or _hire(len(_pool.workers) + 1)[-1:]
            worker = max(idle, key=lambda each: (owner in each.owners, -len(each.owners)))
            number = _post(call, [()], [worker], team or core_count(), reports=True)
            worker.tasks.add(number)
            for other in _pool.workers if owner else ():
                (other.owners.add if other is worker else other.owners.discard)(owner)
            return Task(call, number, worker)
    return Task(call, 0, None)


def parallel_map(
    function: Callable[[T], R], items: Sequence[T], progress: Progress = SILENT
) -> Iterator[R]:
    """`function` of each item, in order. Each process, this one too, claims the next free item, so
    a worker that is still starting holds nothing up. An item should take 10 to 500 ms.

    Arguments that all items share are bound with `functools.partial`, and sent only once.
    """
    keep_pages()
    first, helpers = None, min(_pool.cores or core_count(), len(items)) - 1
    if helpers > 0:
        with _or_alone():
            _running()
            if not _pool.broken:
                first = _post(function, [(item,) for item in items], _hire(helpers))
    if first is None:
        yield from map(function, progress.each(items))
        return
    folder, ahead, unclaimed = _pool.folder, dict[int, R](), iter(range(len(items)))

    def is_shared() -> bool:
        return _pool.folder is folder and _all_alive()

    def here(index: int) -> R:
        with cores(1):
            return function(items[index])

    try:
        for index in range(len(items)):
            progress(index / len(items))
            while index not in ahead and is_shared() and not _path(first + index).exists():
                if (own := next((n for n in unclaimed if _claim(first + n)), None)) is None:
                    time.sleep(_NAP)
                else:
                    ahead[own] = here(own)
                progress(index / len(items))
            if index in ahead:
                yield ahead.pop(index)
            elif answer := is_shared() and _answer(first + index):
                yield answer.result()
            else:
                yield here(index)
    finally:
        if _pool.folder is folder:
            _withdraw(first, len(items))


def _path(number: int, suffix: str = "answer") -> Path:
    assert _pool.folder is not None
    return Path(_pool.folder.name, f"{number}.{suffix}")


def _post(
    function: Callable[..., Any],
    arguments: Sequence[tuple[Any, ...]],
    workers: Sequence[_Worker],
    team: int = 1,
    reports: bool = False,
) -> int:
    """Offer a batch of tasks to some workers, and return the number of the first."""
    first, _pool.numbers = _pool.numbers, _pool.numbers + max(len(arguments), 1)
    messages.save(function, _path(first, "function"))
    for number, own in enumerate(arguments, first):
        messages.save(own, _path(number, "task"))
    for worker in workers:
        assert worker.process.stdin is not None
        worker.process.stdin.write(f"{first} {len(arguments)} {team} {int(reports)}\n".encode())
    return first


def _claim(number: int) -> bool:
    try:
        _path(number, "task").unlink()
    except OSError:
        return False
    return True


def _answer(number: int) -> Answer | None:
    with _or_alone():
        answer: Answer = messages.load(_path(number))
        _withdraw(number, 1, ["answer"])
        return None if answer.failed else answer
    return None


def _withdraw(
    first: int, count: int, suffixes: Sequence[str] = ("function", "task", "running", "answer")
) -> None:
    for suffix, number in itertools.product(suffixes, range(first, first + count)):
        with suppress(OSError):
            _path(number, suffix).unlink()


def _all_alive() -> bool:
    """Whether the workers that have tasks can still answer."""
    with _or_alone():
        if not _is_whole():
            raise ChildProcessError
    return not _pool.broken


def _is_whole() -> bool:
    has_folder = _pool.folder is not None and Path(_pool.folder.name).is_dir()
    return has_folder and all(worker.process.poll() is None for worker in _pool.workers)


def _running() -> list[_Worker]:
    """The workers. If one has died between two jobs, all are started afresh."""
    if _pool.workers and not _is_whole():
        close()
    return _pool.workers


@contextmanager
def _or_alone() -> Iterator[None]:
    try:
        yield
    except (OSError, InputError):
        close()
        _pool.broken = True
        notify(
            "A worker process stopped or could not start, so the work goes on in one process. "
            "That is slower, and gives the same result."
        )


def _hire(count: int) -> list[_Worker]:
    """The first `count` workers, started if need be."""
    if _pool.folder is None:
        _pool.folder = atomic.scratch_folder(_pool.scratch)
    while len(_pool.workers) < count:
        process = subprocess.Popen(
            [sys.executable, "-B", "-s", "-c", _PROGRAM],
            bufsize=0,
            stdin=subprocess.PIPE,
            cwd=_pool.folder.name,
            env=_environment(),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        _pool.workers.append(_Worker(process))
        if _pool.polite and hasattr(os, "setpriority"):  # Windows favours the window anyway.
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + _NICENESS)
    return _pool.workers[:count]


def _environment() -> dict[str, str]:
    """Ours, without the settings that were meant for another Python, which Blender ignores."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("PYTHON")
        or (name == "PYTHONHOME" and Path(value) == Path(sys.base_prefix))
    }
    # Blender finds an extension's wheels by itself, and a plain Python has to be told.
    places = [Path(__file__).parents[2]]
    for module in sorted(_pool.modules, key=str):
        places.append(Path(module.__file__ or "").parents[hasattr(module, "__path__")])
    return {**kept, "PYTHONPATH": os.pathsep.join(map(str, places)), "OPENBLAS_NUM_THREADS": "1"}

"""Handing jobs to worker processes."""

import contextlib
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy
import scipy

from .. import atomic
from ..errors import InputError, notify
from ..steps import Steps, advance
from ..volume.recipe import Recipe
from . import messages
from .jobs import Jobs

_NICENESS = 5  # Much more would starve them while Cycles draws the view.
_SLICE = 0.04  # Seconds that `collect` works on a job in this process.
# A worker for which the package `core` is empty. Importing all its names takes SciPy, and a second.
_LEAN = """
import importlib.util, sys
sys.modules["core"] = importlib.util.module_from_spec(importlib.util.find_spec("core"))
from core.workers.serving import serve
serve(lambda: lambda job: job.steps())
"""


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Workers, started as they are needed, with a numbered job each. Past the `most` workers, jobs
    queue. Besides the core, numpy and SciPy, they can import `modules`. `lean` ones start several
    times sooner, since they import only what a job needs, and take only jobs with plain `steps()`.
    `polite` ones, and those that they start, give way to this process.

    If one cannot start or dies, the pool gives notice and is `alone` from then on: `collect` does
    the jobs in this process, a slice at a time. `busy` holds the unanswered jobs by number.
    """

    def __init__(
        self,
        scratch: str | None = None,
        most: float = math.inf,
        modules: Sequence[ModuleType] = (),
        lean: bool = False,
        polite: bool = False,
    ) -> None:
        self.scratch, self.most, self._modules = scratch, most, (numpy, scipy, *modules)
        self._program = ("-c", _LEAN) if lean else ("-m", "core.workers")
        self._polite = polite
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._workers: list[subprocess.Popen[bytes]] = []
        self._working: dict[int, subprocess.Popen[bytes]] = {}
        self._own: Steps[Any] | None = None
        self._jobs, self._own_share = Jobs(), 0.0
        self.busy: dict[int, Any] = {}
        self.alone = False

    @property
    def is_ready(self) -> bool:
        """Whether it has workers that all still run, and its folder."""
        alive = self._workers and all(worker.poll() is None for worker in self._workers)
        return bool(alive) and self._path().is_dir()

    def warm(self) -> None:
        """Start a worker ahead of its first job."""
        with self._or_alone():
            self._workers.append(self._start())

    def submit(self, number: int, job: Any) -> None:
        """Start a job of a kind that `jobs` knows."""
        self.busy[number] = job
        if self.alone:
            return
        with self._or_alone():
            load = list(self._working.values()).count
            if len(self._workers) < self.most and all(map(load, self._workers)):
                self._workers.append(self._start())
            worker = self._working[number] = min(self._workers, key=load)
            messages.save(job, self._path(f"{number}.job"))
            _tell(worker, str(number))

    def share_done(self, number: int) -> float:
        """How far a job has come, from 0 to 1."""
        try:
            return (
                self._own_share
                if self.alone
                else self._path(f"{number}.share").stat().st_size / 100
            )
        except OSError:
            return 0.0

    def cancel(self, number: int) -> None:
        """Drop a job, if it has not ended. Its worker lives on."""
        if self._own and number == next(iter(self.busy)):
            self._own = None
        self.busy.pop(number, None)
        if self._working.pop(number, None):
            with self._or_alone():
                for suffix in ("job", "done"):
                    atomic.remove(self._path(f"{number}.{suffix}"))

    def rest(self) -> None:
        """Have the workers free their memory, once they have done their jobs."""
        for worker in self._workers:
            with contextlib.suppress(OSError):
                _tell(worker, "")

    def collect(self) -> Iterator[tuple[int, Any]]:
        """The jobs that have ended, without waiting."""
        if self.alone and self.busy:
            number, job = next(iter(self.busy.items()))
            self._own = self._own or self._jobs.steps(job)
            try:
                result = advance(self._own, _SLICE)
            except InputError as error:
                result = str(error)
            if isinstance(result, float):
                self._own_share = result
            else:
                self._own = None
                yield self._ended(number, result)
        for number in list(self._working):
            if not self.alone and (answer := self._answer(number)):
                for notice in answer[1]:
                    notify(notice)
                yield self._ended(number, answer[0])

    def close(self) -> None:
        """End every worker and remove their files."""
        self._end_workers()
        self.busy, self._own = {}, None

    def _answer(self, number: int) -> Any:
        """A worker's result and notices, if it has them."""
        with self._or_alone():
            path, ended = self._path(f"{number}.done"), self._working[number].poll() is not None
            if path.exists():
                answer = messages.load(path)
                atomic.remove(path)
                atomic.remove(self._path(f"{number}.job"))
                del self._working[number]
                return answer
            if ended:
                raise ChildProcessError
        return None

    def _ended(self, number: int, result: Any) -> tuple[int, Any]:
        is_frame = isinstance(self.busy.pop(number), Recipe)
        if isinstance(result, str):
            raise InputError(f"Frame {number}: {result}" if is_frame else result)
        return number, result

    @contextlib.contextmanager
    def _or_alone(self) -> Iterator[None]:
        try:
            yield
        except (OSError, InputError):
            self._end_workers()
            self.alone = True
            notify(
                "A worker process stopped or could not start, so the work goes on in one process. "
                "That is slower, and gives the same result."
            )

    def _end_workers(self) -> None:
        for worker in self._workers:
            worker.kill()
            worker.communicate()
        if self._folder:
            self._folder.cleanup()
        self._workers, self._working, self._folder = [], {}, None

    def _path(self, name: str = "") -> Path:
        if self._folder is None:
            self._folder = tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True)
        return Path(self._folder.name, name)

    def _start(self) -> subprocess.Popen[bytes]:
        worker = subprocess.Popen(
            [sys.executable, "-B", "-s", *self._program],
            bufsize=0,
            stdin=subprocess.PIPE,
            cwd=self._path(),
            env=_environment(self._modules),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        if self._polite and hasattr(os, "setpriority"):  # Windows favours the window anyway.
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, worker.pid, os.nice(0) + _NICENESS)
        return worker


def _tell(worker: subprocess.Popen[bytes], line: str) -> None:
    assert worker.stdin is not None
    worker.stdin.write(f"{line}\n".encode())


def _environment(modules: Sequence[ModuleType]) -> dict[str, str]:
    """Ours, without the settings that were meant for another Python, which Blender ignores."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("PYTHON")
        or (name == "PYTHONHOME" and Path(value) == Path(sys.base_prefix))
    }
    # Blender finds an extension's wheels by itself, and a plain Python has to be told.
    places = [Path(__file__).parents[2]]
    for module in modules:
        places.append(Path(module.__file__ or "").parents[hasattr(module, "__path__")])
    return {**kept, "PYTHONPATH": os.pathsep.join(map(str, places)), "OPENBLAS_NUM_THREADS": "1"}

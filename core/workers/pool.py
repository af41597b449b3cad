"""Handing jobs to worker processes."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy
import scipy

from ..errors import InputError, notify
from . import messages


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Workers, started as they are needed, each with at most one numbered job."""

    def __init__(self, scratch: str | None = None) -> None:
        self._folder = tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True)
        self._idle: list[subprocess.Popen[bytes]] = []
        self.busy: dict[int, subprocess.Popen[bytes]] = {}

    def warm(self) -> None:
        """Start a worker ahead of its first job."""
        self._idle.append(self._start())

    def submit(self, number: int, job: Any) -> None:
        """Start a job of a kind that `__main__` knows."""
        messages.save(job, Path(self._folder.name, f"{number}.npz"))
        worker = self.busy[number] = self._idle.pop() if self._idle else self._start()
        assert worker.stdin is not None
        with contextlib.suppress(OSError):  # `collect` reports a dead worker.
            worker.stdin.write(b"%d\n" % number)

    def collect(self) -> Iterator[tuple[int, Any]]:
        """The jobs that have ended, without waiting."""
        for number, worker in list(self.busy.items()):
            answer = Path(self._folder.name, f"{number}.done.npz")
            if answer.exists():
                result, notices = messages.load(answer)
                answer.unlink()
                answer.with_name(f"{number}.npz").unlink()
                self._idle.append(self.busy.pop(number))
                for notice in notices:
                    notify(notice)
                if isinstance(result, str):
                    raise InputError(f"Frame {number}: {result}")
                yield number, result
            elif worker.poll() is not None:
                raise InputError(
                    f"The worker on frame {number} stopped. Free some memory and temporary disk "
                    "space, or bake with one worker."
                )

    def close(self) -> None:
        """End every worker and remove their files."""
        for worker in (*self._idle, *self.busy.values()):
            worker.kill()
            worker.communicate()
        self._idle, self.busy = [], {}
        self._folder.cleanup()

    def _start(self) -> subprocess.Popen[bytes]:
        # Blender finds an extension's wheels by itself, and a plain Python has to be told.
        places = [Path(__file__).parents[2], *(Path(m.__path__[0]).parent for m in (numpy, scipy))]
        settings = {"PYTHONPATH": os.pathsep.join(map(str, places)), "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.Popen(
            [sys.executable, "-B", "-m", "core.workers"],
            bufsize=0,
            stdin=subprocess.PIPE,
            cwd=self._folder.name,
            env={**os.environ, **settings},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

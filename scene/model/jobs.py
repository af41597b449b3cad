"""Long work as one function, which a script calls and a button runs in slices.

It must not import bpy: `typing` keeps its names to the end, and the bpy module would never exit.
"""

import functools
from collections.abc import Callable, Hashable
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from ...core.jobs import pool
from ..blender.steps import Steps, T, finish, is_blocking, nap

P = ParamSpec("P")
R = TypeVar("R", covariant=True)


class LongJob(Protocol[P, R]):
    """A public function that can also be run step by step."""

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> R:
        """Do all the work, and return its result."""

    def steps(self, *arguments: P.args, **keywords: P.kwargs) -> Steps[R]:
        """The same work as a generator of its progress. Closing it cancels."""


def long_job(steps: Callable[P, Steps[R]]) -> LongJob[P, R]:
    """Make a function run its steps to the end. Operators find the steps at its `.steps`."""

    @functools.wraps(steps)
    def run(*arguments: P.args, **keywords: P.kwargs) -> R:
        return finish(steps(*arguments, **keywords))

    cast(Any, run).steps = steps
    return cast(LongJob[P, R], run)


def compute(
    function: Callable[..., T], *arguments: Any, team: int = 0, owner: Hashable = None
) -> Steps[T]:
    """The value of a core function that takes a `progress`. A script calls it at once. In slices it
    goes to a worker, and closing the steps cancels it. See `pool.submit` for the keywords."""
    if is_blocking():
        with pool.cores(team):
            return function(*arguments)
    return (yield from wait(pool.submit(functools.partial(function, *arguments), team, owner)))


def wait(task: pool.Task[T]) -> Steps[T]:
    """A task's result. Closing the steps cancels it."""
    try:
        while not task.is_ready():
            yield task.done
            nap()
        return task.result()
    finally:
        task.cancel()

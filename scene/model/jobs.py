"""Long work as one function, which a script calls and a button runs in slices."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from ...core.steps import Steps, finish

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

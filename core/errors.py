"""What the add-on raises for bad input, and how it tells of input that it mended."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class EmptyError(InputError):
    """There is nothing to show. In a bake, that is only an empty frame."""


class OutOfMemoryError(InputError):
    """The work did not fit into the machine's memory."""


class Notice(UserWarning):
    """The work went ahead, but not quite as asked. Operators show it in the status bar."""


def notify(message: str) -> None:
    """Issue a `Notice`."""
    warnings.warn(message, Notice, stacklevel=2)


@contextmanager
def memory_guard() -> Iterator[None]:
    """Turn a `MemoryError` into a plain message. It also serves as a decorator."""
    try:
        yield
    except MemoryError as error:
        error.__traceback__ = None  # Its frames hold the arrays that filled the memory.
        raise OutOfMemoryError(
            "There is not enough free memory. Lower the resolution or the detail, use fewer "
            "workers, or close other programs."
        ) from None

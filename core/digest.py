"""Fingerprints of inputs, equal in every process and on every platform."""

import dataclasses
import hashlib
from typing import Any

import numpy as np


def _standard(array: Any) -> Any:
    """Integers of 32 or 64 bits in the narrower width that holds them, since numpy's default
    is one or the other by platform and version."""
    if array.dtype.kind != "i" or array.itemsize != 8:
        return array
    narrow = array.astype("<i4")
    return narrow if np.array_equal(narrow, array) else array


def rounded(values: Any, bits: int = 14) -> Any:
    """Floats with so many significant bits. Computed ones are rounded before they are digested,
    since their last bits differ between processors."""
    mantissa, exponent = np.frexp(np.asarray(values, float))
    return np.ldexp(np.rint(mantissa * 2**bits), exponent - bits) + 0.0


def digest(*values: Any) -> str:
    """24 hex digits that depend on arrays, numbers, strings, and dataclasses, dicts and
    sequences of them. A field with `compare=False` does not count."""
    hasher = hashlib.sha256()

    def feed(value: Any) -> None:
        if isinstance(value, np.ndarray):
            value = _standard(value)
            hasher.update(f"{value.dtype.str}{value.shape}".encode())
            hasher.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif dataclasses.is_dataclass(value):
            feed(
                [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
            )
        elif isinstance(value, dict):
            feed(sorted(value.items()))
        elif isinstance(value, list | tuple):
            hasher.update(b"[")
            for item in value:
                feed(item)
            hasher.update(b"]")
        else:
            plain = value.item() if isinstance(value, np.generic) else value
            hasher.update(f"{plain!r},".encode())

    feed(values)
    return hasher.hexdigest()[:24]

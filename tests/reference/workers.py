"""Workers that are ready before a test's work begins, so that they take their share of it."""

import time

from fractal_vapour.core.jobs import pool


def start_workers(count, function):
    deadline = time.monotonic() + 120
    while not pool.warm(function, count):
        assert time.monotonic() < deadline, "the workers did not start"
        time.sleep(0.01)

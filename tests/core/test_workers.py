import time
from contextlib import closing

import numpy as np
import pytest
from reference.vapour import ball, block

from fractal_vapour.core.morph.measure import Vapour
from fractal_vapour.core.morph.rules import Rules
from fractal_vapour.core.steps import finish
from fractal_vapour.core.workers import pool, search_pool

SHAPE = (40, 30, 26)
MASKS = [
    ball(SHAPE, (10, 12, 12), 8),
    block(SHAPE, (24, 3, 4), (38, 20, 15)),
    ball(SHAPE, (20, 18, 14), 10, True),
]


@pytest.fixture
def started(monkeypatch):
    """The worker processes, which even the smallest search now starts."""
    processes, start = [], pool.Pool._start

    def noting(self):
        processes.append(start(self))
        return processes[-1]

    monkeypatch.setattr(pool.Pool, "_start", noting)
    monkeypatch.setattr(search_pool, "WORTH_A_WORKER", 0)
    return processes


def steps(searcher=None):
    vapour = Vapour(MASKS, Rules(), "STANDARD", 4, searcher=searcher)
    return vapour.density_steps(np.array([3.0, 2, 1]))


def test_workers_give_the_same_density_and_leave_nothing(started, tmp_path):
    with closing(search_pool.SearchPool(2, str(tmp_path))) as team:
        work = steps(team)
        while team.helped < 12:  # Dawdle, so that they answer searches of every kind.
            next(work)
            while any(not job.with_suffix(".done.npz").exists() for job in jobs(tmp_path)):
                assert all(process.poll() is None for process in started)
                time.sleep(0.01)
        density = finish(work)[0]
    assert np.array_equal(density, finish(steps())[0])
    assert len(started) == 2 and all(process.poll() is not None for process in started)
    assert not list(tmp_path.iterdir())


def jobs(folder):
    return [path for path in folder.glob("*/*.npz") if path.stem.isdigit()]


def test_a_killed_worker_is_not_missed(started, tmp_path):
    with closing(search_pool.SearchPool(1, str(tmp_path))) as team:
        work = steps(team)
        next(work)
        started[0].kill()
        assert np.array_equal(finish(work)[0], finish(steps())[0])
    assert len(started) == 1


def test_it_works_alone_without_a_folder(started, tmp_path):
    with closing(search_pool.SearchPool(1, str(tmp_path / "missing"))) as team:
        assert np.array_equal(finish(steps(team))[0], finish(steps())[0])
    assert not started

import gc
import os
import sys
import time
import weakref
from contextlib import closing

import numpy as np
import pytest
from reference.recipes import boxes_recipe
from reference.vapour import ball, block

from fractal_vapour.core import Notice
from fractal_vapour.core.steps import finish
from fractal_vapour.core.volume.evaluate import volume_steps
from fractal_vapour.core.volume.morph.cache import SetCache
from fractal_vapour.core.volume.morph.measure import Vapour
from fractal_vapour.core.volume.morph.rules import Rules
from fractal_vapour.core.workers import messages, pool, search_pool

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
    search_pool.end_workers()
    yield processes
    search_pool.end_workers()


def steps(searcher=None):
    vapour = Vapour(MASKS, Rules(), "STANDARD", 4, searcher=searcher)
    return vapour.density_steps(np.array([3.0, 2, 1]))


def test_workers_give_the_same_density_stay_warm_and_leave_nothing(started, tmp_path):
    with closing(search_pool.SearchPool(2, str(tmp_path))) as team:
        work = steps(team)
        while team.helped < 12:  # Dawdle, so that they answer searches of every kind.
            next(work)
            while any(not job.with_suffix(".done").exists() for job in jobs(tmp_path)):
                assert all(process.poll() is None for process in started)
                time.sleep(0.01)
        density = finish(work)[0]
    assert np.array_equal(density, finish(steps())[0])
    with closing(search_pool.SearchPool(2, str(tmp_path))) as team:
        assert np.array_equal(density, finish(steps(team))[0])
    assert all(process.poll() is None for process in started)
    search_pool.end_workers()
    assert len(started) == 2 and all(process.poll() is not None for process in started)
    assert not list(tmp_path.iterdir())


def jobs(folder):
    return [path for path in folder.glob("*/*.job") if path.stem.isdigit()]


def test_a_killed_worker_is_not_missed(started, tmp_path):
    with closing(search_pool.SearchPool(1, str(tmp_path))) as team:
        work = steps(team)
        next(work)
        started[0].kill()
        started[0].wait()
        with pytest.warns(Notice, match="one process"):
            assert np.array_equal(finish(work)[0], finish(steps())[0])
    assert len(started) == 1


def test_it_works_alone_without_a_folder(started, tmp_path):
    with (
        closing(search_pool.SearchPool(1, str(tmp_path / "missing"))) as team,
        pytest.warns(Notice, match="one process"),
    ):
        assert np.array_equal(finish(steps(team))[0], finish(steps())[0])
    assert not started


def frames_from(team):
    """Whether the pool gives two frames as this process does."""
    recipes, found = {3: boxes_recipe(0.3), 4: boxes_recipe(0.6)}, {}
    for frame, recipe in recipes.items():
        team.submit(frame, recipe)
    while team.busy:
        found.update(team.collect())
        time.sleep(0.01)
    right = {frame: finish(volume_steps(recipe, SetCache())) for frame, recipe in recipes.items()}
    return all(
        np.array_equal(found[f]["density"].values, right[f]["density"].values) for f in right
    )


def test_workers_ignore_settings_meant_for_another_python(monkeypatch, tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    for name in ("PYTHONHOME", "PYTHONPATH", "PYTHONPLATLIBDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    with closing(pool.Pool()) as team:
        assert frames_from(team) and not team.alone


@pytest.mark.parametrize("fault", ["no interpreter", "dies at once"])
def test_frames_go_on_in_one_process(fault, monkeypatch, tmp_path):
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    else:
        monkeypatch.setattr(pool, "_environment", lambda _: {"PYTHONHOME": str(tmp_path)})
    with (
        closing(pool.Pool(str(tmp_path))) as team,
        pytest.warns(Notice, match="one process") as told,
    ):
        assert frames_from(team)
    assert len(told) == 1 and not list(tmp_path.iterdir())


@pytest.mark.skipif(not hasattr(os, "getpriority"), reason="only Unix tells a priority")
@pytest.mark.parametrize("polite", [False, True])
def test_only_polite_workers_give_way(polite, started):
    with closing(pool.Pool(polite=polite)) as team:
        team.warm()
        theirs, ours = (os.getpriority(os.PRIO_PROCESS, pid) for pid in (started[0].pid, 0))
        assert (theirs > ours) == (polite and ours < 19)


def test_a_message_holds_its_arrays_no_longer_than_its_user_does(tmp_path):
    gc.disable()
    try:
        sent = np.arange(1000)
        messages.save({"values": sent}, tmp_path / "job")
        got = messages.load(tmp_path / "job")["values"]
        assert np.array_equal(got, sent)
        memories = [weakref.ref(sent), weakref.ref(got.base)]
        del sent, got
        assert [memory() is None for memory in memories] == [True, True]
    finally:
        gc.enable()

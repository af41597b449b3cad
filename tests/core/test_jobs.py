"""The pool, its messages, progress and the cache."""

import gc
import os
import sys
import time
import weakref
from functools import partial

import numpy as np
import pytest
from reference.recipes import boxes_recipe
from reference.vapour import ball, block

from fractal_vapour import core
from fractal_vapour.core.errors import EmptyError
from fractal_vapour.core.jobs import cache, messages, pool
from fractal_vapour.core.jobs.progress import Cancelled, Progress
from fractal_vapour.core.volume.morph.measure import checked_weights
from fractal_vapour.core.volume.recipe import Recipe

SHAPE = (40, 30, 26)
MASKS = [
    ball(SHAPE, (10, 12, 12), 8),
    block(SHAPE, (24, 3, 4), (38, 20, 15)),
    ball(SHAPE, (20, 18, 14), 10, True),
]


@pytest.fixture
def started(monkeypatch, tmp_path):
    """The worker processes of a pool that starts empty, with its files in `tmp_path`."""
    processes, start = [], pool.subprocess.Popen

    def noting(*arguments, **keywords):
        processes.append(start(*arguments, **keywords))
        return processes[-1]

    monkeypatch.setattr(pool.subprocess, "Popen", noting)
    pool.configure(str(tmp_path))
    yield processes
    pool.configure()


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def density(processes, report=None):
    with pool.cores(processes):
        return core.vapour(MASKS, [3, 2, 1], depth=4, progress=Progress(report))


def test_workers_give_the_same_density_stay_for_more_and_leave_nothing(started, tmp_path):
    def dawdle(_done):
        """Leave every search to the workers."""
        wait_for(lambda: not list(tmp_path.glob("*/*.task")))

    alone = density(1)
    assert not started
    assert np.array_equal(density(3, dawdle), alone) and np.array_equal(density(3), alone)
    assert [process.poll() for process in started] == [None, None]
    pool.close()
    assert all(process.poll() is not None for process in started) and not list(tmp_path.iterdir())


def test_a_killed_worker_is_not_missed(started):
    def kill(_done):
        for process in started:
            process.kill()
            process.wait()

    with pytest.warns(core.Notice, match="one process"):
        assert np.array_equal(density(2, kill), density(1))
    assert len(started) == 1


@pytest.mark.parametrize("fault", ["no interpreter", "dies at once", "no folder"])
def test_work_goes_on_in_one_process(fault, started, monkeypatch, tmp_path):
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    elif fault == "no folder":
        pool.configure(str(tmp_path / "missing"))
    else:
        monkeypatch.setattr(pool, "_environment", lambda: {"PYTHONHOME": str(tmp_path)})
    recipe = boxes_recipe(0.3)
    with pytest.warns(core.Notice, match="one process") as told:
        found = [pool.submit(recipe.evaluate).result()["density"].to_array() for _ in range(2)]
    assert np.array_equal(found, [recipe.evaluate()["density"].to_array()] * 2)
    assert len(told) == 1 and not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_workers_ignore_settings_meant_for_another_python(started, monkeypatch, tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    for name in ("PYTHONHOME", "PYTHONPATH", "PYTHONPLATLIBDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    assert not pool.submit(Recipe().evaluate).result()["density"].to_array().any()


def test_a_workers_errors_and_notices_keep_their_kind(started):
    task = pool.submit(partial(core.vapour, MASKS, [0, 0, 0]))
    clipped = boxes_recipe(0.3).on(core.Lattice.around(np.zeros(3), np.ones(3) / 2, 16))
    told = pool.submit(clipped.evaluate)
    with pytest.raises(EmptyError, match="weight zero"):
        task.result()
    with pytest.warns(core.Notice, match="edge of its domain"):
        told.result()


def test_a_cancelled_task_frees_its_worker(started, tmp_path):
    endless = pool.submit(partial(core.vapour, [*MASKS, *(~m for m in MASKS)], depth=7), team=1)
    wait_for(lambda: list(tmp_path.glob("*/*.running")))
    endless.cancel()
    task = pool.submit(Recipe().evaluate)
    wait_for(task.is_ready)
    assert "density" in task.result() and len(started) == 1
    assert not list(tmp_path.glob("*/*.answer"))


def test_a_report_cancels_a_loop_and_its_tasks(started, tmp_path):
    def stop(done):
        if done > 0.2:
            raise Cancelled

    with pytest.raises(Cancelled):
        density(2, stop)
    gc.collect()
    assert not list(tmp_path.glob("*/*.task"))


@pytest.mark.skipif(not hasattr(os, "getpriority"), reason="only Unix tells a priority")
@pytest.mark.parametrize("polite", [False, True])
def test_only_polite_workers_give_way(polite, started, tmp_path):
    pool.configure(str(tmp_path), polite)
    pool.warm(checked_weights)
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


def test_a_message_names_only_the_cores_functions(tmp_path):
    with pytest.raises(TypeError, match="module of the core"):
        messages.save(os.path.join, tmp_path / "job")


def test_phases_share_the_progress_by_their_work():
    reports = []
    first, second = Progress(reports.append).split([1, 3])
    list(first.each("ab"))
    second.held(0.9)
    list(second.each("abc"))
    assert reports == [0, 0.125, 0.25, 0.25, 0.5, 0.75]


def test_the_cache_drops_the_least_recently_used_and_a_slots_last_value():
    def computed(keys, slot=None):
        made = []
        for key in keys:
            cache.get(key, lambda key=key: made.append(key) or np.zeros(10**6, np.uint8)[:9], slot)
        return "".join(made)

    cache.clear()
    cache.set_budget(3.5e6)
    try:
        assert computed("abcabc") == "abc" and computed("adbd") == "db"
        assert computed("xyx", "slot") == "xyx" and computed("bd") == ""
        assert not cache.find("b").flags.writeable
        cache.set_budget(0)
        assert computed("zz") == "z" and 1e6 < cache.size() < 2e6
    finally:
        cache.set_budget()

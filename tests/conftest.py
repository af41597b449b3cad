import atexit
import os
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from fractal_vapour.core.jobs import cache
from fractal_vapour.core.volume.morph import stage

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
_statuses = []


def pytest_sessionfinish(exitstatus):
    _statuses.append(int(exitstatus))


@atexit.register  # Registered first, so it runs last.
def leave_without_waiting_for_blender():
    """The bpy module waits for ever at exit if Python has not freed it, which depends on what
    pytest still holds."""
    if _statuses and "bpy" in sys.modules:
        scratch = Path(sys.modules["bpy"].app.tempdir)
        if scratch.name.startswith("blender_"):  # Its own folder, which it would have removed.
            shutil.rmtree(scratch, ignore_errors=True)
        sys.stdout.flush()
        os._exit(_statuses[-1])


@pytest.fixture
def shared_data():
    """Other people's meshes and files, in a folder beside the project. Skips without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("no ../shared/data")
    return folder


@pytest.fixture
def work(monkeypatch):
    """Counts the sketches that this process voxelises, and the systems of sets that it begins."""
    counts = Counter()

    def count(name, topic):
        real = getattr(stage, name)

        def counting(*arguments, **keywords):
            counts[topic] += 1
            return real(*arguments, **keywords)

        monkeypatch.setattr(stage, name, counting)

    count("voxelise", "masks")
    count("Attractor", "tables")
    cache.clear()
    return counts

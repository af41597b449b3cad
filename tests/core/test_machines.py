"""The same results and plain messages on every machine."""

import errno
from dataclasses import make_dataclass
from pathlib import Path

import numpy as np
import pytest
from reference.recipes import CORNERS, boxes_recipe

from fractal_vapour.core import InputError, Shape, atomic
from fractal_vapour.core.digest import digest, later
from fractal_vapour.core.shapes import join
from fractal_vapour.core.steps import advance, finish
from fractal_vapour.core.volume.morph.budget import SetCaches


def hold(monkeypatch, times, code=errno.EACCES):
    """Refuse to replace files, as Windows does while another program has one open."""
    replace, refusals = Path.replace, iter(range(times))

    def refusing(self, target):
        if next(refusals, None) is not None:
            raise OSError(code, "Refused")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic, "PAUSES", (0.001,) * 5)


def test_a_file_held_for_a_moment_is_written(monkeypatch, tmp_path):
    hold(monkeypatch, 4)
    with atomic.writing(tmp_path / "frame") as scratch:
        scratch.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize("code", [errno.EACCES, errno.EBUSY, errno.ENOSPC, errno.EROFS])
def test_a_failed_write_names_its_true_cause(code, monkeypatch, tmp_path):
    hold(monkeypatch, 99, code)
    (tmp_path / "frame").write_text("old")
    with pytest.raises(InputError) as caught, atomic.writing(tmp_path / "frame") as scratch:
        scratch.write_text("new")
    assert ("disk space" in str(caught.value)) == (code == errno.ENOSPC)
    assert ("another program" in str(caught.value)) == (code in (errno.EACCES, errno.EBUSY))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_fingerprints_do_not_depend_on_the_default_integer():
    cells = np.array([[0, 1, 2], [2, 3, 4]])
    narrow, wide = cells.astype(np.int32), cells.astype(np.int64)
    assert digest(narrow) == digest(wide) != digest(wide + 2**32)
    for names in ((), ("triangles",)):
        assert Shape(CORNERS, narrow, wide=names).key == Shape(CORNERS, wide, wide=names).key


def test_a_later_field_counts_only_off_its_default():
    old, new = (
        make_dataclass("Old", ["a"]),
        make_dataclass("New", ["a", ("b", object, later(None))]),
    )
    assert digest(old(1)) == digest(new(1)) != digest(new(1, np.zeros(2)))


def test_shapes_keep_the_keys_that_saved_caches_hold():
    """The keys are from release 1.0.0 on 64-bit Linux."""
    cells = np.array([[0, 1, 2], [2, 3, 4]], np.int32)
    mesh, hair = Shape(CORNERS, cells), Shape(CORNERS, edges=cells[:, :2], wide=("edges",))
    drawing = Shape(CORNERS, cells, wide=("triangles",))
    assert [mesh.key, drawing.key, join([mesh, hair]).key] == [
        "7627da31329f260cfe62c4fe",
        "5283ac01e9caee7b43e53b1a",
        "7f55174d357c29222967cdca",
    ]


@pytest.mark.parametrize("run", [finish, lambda steps: advance(steps, 1)])
def test_running_out_of_memory_is_a_plain_message(run):
    def steps():
        yield np.empty(2**60, np.uint8).size

    with pytest.raises(InputError, match="not enough free memory"):
        run(steps())


def test_models_keep_their_sets_until_the_budget_is_spent():
    caches = SetCaches(1e9)
    recipes = {
        name: boxes_recipe(apart) for name, apart in zip("abc", (0.3, 0.4, 0.5), strict=True)
    }

    def build(names):
        before = caches.work["tables"]
        for name in names:
            finish(caches.of(name).field_steps(recipes[name]))
        return caches.work["tables"] - before

    assert build("abcabc") == 3
    caches.budget = sum(caches.of(name).nbytes for name in "abc") - 1
    assert build("cb") == 0 and build("a") == 1
    assert caches.of("b").holds(recipes["b"]) and not caches.of("c").holds(recipes["c"])
    caches.budget = 0
    assert build("cc") == 1

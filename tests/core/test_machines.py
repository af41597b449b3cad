"""The same results and plain messages on every machine."""

import errno
from pathlib import Path

import numpy as np
import pytest
from reference.recipes import CORNERS

from fractal_vapour.core import InputError, Shape, atomic
from fractal_vapour.core.digest import digest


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
    assert Shape(CORNERS, narrow).key == Shape(CORNERS, wide).key

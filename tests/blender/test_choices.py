"""Each choice of the pickers has a picture of its own, and runs an operator that takes it."""

import bpy
import numpy as np
import pytest
from PIL import Image

from fractal_vapour.panels.choices import catalogue, pictures


def test_each_choice_has_its_own_picture_and_no_picture_is_left_over():
    files = {file.stem: np.asarray(Image.open(file)) for file in pictures.FOLDER.iterdir()}
    assert files.keys() == {choice.picture for choice in catalogue.EVERY}
    assert len({pixels.tobytes() for pixels in files.values()}) == len(files)
    assert [name for name, pixels in files.items() if pixels.std(axis=(0, 1)).max() < 5] == []


@pytest.mark.parametrize("choice", catalogue.EVERY, ids=lambda c: f"{c.operator}-{c.picture}")
def test_its_operator_takes_its_arguments(choice):
    known = getattr(bpy.ops.fractal_vapour, choice.operator).get_rna_type().properties
    for name, value in choice.arguments.items():
        assert name in known
        assert known[name].type != "ENUM" or value in known[name].enum_items


def test_the_new_looks_come_first():
    assert [choice.label for choice in catalogue.NEW_LOOKS[:3]] == ["Cumulus", "Plume", "Dissolve"]

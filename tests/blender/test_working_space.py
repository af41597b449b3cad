"""Palettes and pictures keep their colours in a wider working space, which Blender 5 offers."""

import bpy
import numpy as np
import pytest

from fractal_vapour import api
from fractal_vapour.scene.blender import meshes

pytestmark = pytest.mark.skipif(bpy.app.version < (5,), reason="one working space")
RED_IN_REC_2020 = 0.6274, 0.0691, 0.0164  # From ITU-R BT.2087.


@pytest.fixture
def gasket():
    bpy.ops.wm.set_working_color_space(working_space="Linear Rec.2020")
    root = api.add_system(preset="SIERPINSKI_GASKET")
    root.fractal_vapour.fractal.count = 200
    root.fractal_vapour.fractal.picture.size = 16, 16
    api.set_palette(root, [(1, 0, 0)])
    return root


@pytest.mark.parametrize("as_ramp", [False, True])
def test_an_srgb_palette_is_converted_for_points_and_back_for_the_picture(gasket, as_ramp):
    if as_ramp:
        assert api.edit_palette(gasket).evaluate(0.5)[:3] == pytest.approx(
            RED_IN_REC_2020, abs=2e-3
        )
    colours = api.build_points(gasket).data.attributes["colour"].data
    found = meshes.read(colours, "color", 4, np.float32)[:, :3].mean(axis=0)
    assert found == pytest.approx(RED_IN_REC_2020, abs=2e-3)
    pixels = np.reshape(api.build_picture(gasket).pixels, (-1, 4))
    assert pixels[:, 0].max() > 0.3 and np.median(pixels[pixels[:, 0] > 0.1, 1]) < 0.02

"""The small files in tests/cases, each with the result that its own program gives."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from fractal_vapour import core
from fractal_vapour.core.formats.systems import read_design
from fractal_vapour.core.fractal.colours import to_srgb

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.filterwarnings("error")


def design(file, name=None):
    return read_design(CASES / f"{file}.flame", name)[1]


def drawn(file, name=None, count=2000):
    return core.draw(design(file, name).ifs, count)


def greys(samples):
    return to_srgb(samples.colours) * 255


def in_gasket(points):
    cells = (points * 64).astype(int)
    return bool(((cells[:, 0] & cells[:, 1]) == 0).all() and np.ptp(points, axis=0).min() > 0.9)


@pytest.mark.parametrize(
    ("file", "name", "points"),
    [
        ("post-variation", None, [(1.3, 0.6)]),
        ("name-like-parameter", None, [(0.5646, 0.3)]),
        ("two-finals", None, [(0.2, 0.6)]),
        ("numbered-variation", "var1", [(0.5393, 0.2697)]),
        ("numbered-variation", "var", [(0.5393, 0.2697)]),
        ("layers", "layers, layer 2", [(0.9, 0.9)]),
        ("missing-variations", "splits", [(0.68, 0.64)]),
        ("missing-variations", "waves2", [(0.6053, 0.2513)]),
        ("missing-variations", "elliptic", [(0.3051, 0.1402)]),
        ("missing-variations", "loonie", [(0.3119, 0.1559)]),
        ("missing-variations", "bipolar", [(0.3006, 0.3889)]),
        ("missing-variations", "secant2", [(0.48, 0.1309)]),
        ("missing-variations", "edisc", [(0.1005, 0.0213)]),
        ("missing-variations", "mobius", [(0.7582, 0.0148)]),
        ("missing-variations", "oscilloscope", [(0.48, -0.24)]),
        ("missing-variations", "julia3D", [(0.6377, 0.1505), (-0.6377, -0.1505)]),
        ("missing-variations", "spherical3D", [(1.0667, 0.5333)]),
        ("missing-variations", "hemisphere", [(0.3986, 0.1993, 0.6644)]),
        ("missing-variations", "zscale", [(0.3986, 0.1993, 0.6644), (0, 0, 0.3322)]),
    ],
)
def test_single_points(file, name, points):
    gaps = abs(drawn(file, name).points[:, None] - points).max(axis=2)
    assert gaps.min(axis=1).max() < 2e-4 and gaps.min(axis=0).max() < 2e-4


def test_pre_blur_is_a_soft_spot_about_the_input():
    offsets = drawn("missing-variations", "pre_blur", 20_000).points - (0.6, 0.3)
    radii = np.hypot(*offsets.T)
    assert 0.3 < radii.max() <= 0.4 and abs(offsets.mean(axis=0)).max() < 0.005
    assert (radii**2).mean() == pytest.approx(0.2**2 / 3, rel=0.05)


def test_radial_blur_is_an_arc():
    turned = drawn("missing-variations", "radial_blur", 20_000).points @ [1, 1j] / (0.6 + 0.3j)
    assert abs(turned) == pytest.approx(1)
    assert -0.4 <= np.angle(turned).min() < -0.3 and 0.3 < np.angle(turned).max() <= 0.4


def test_cam_zoom():
    assert design("cam-zoom").view.width == pytest.approx(0.5)


def test_a_linear_palette_mixes_display_values(tmp_path):
    assert abs(greys(drawn("palette-linear")) - (128, 0, 128)).max() <= 2
    text = (CASES / "palette-linear.flame").read_text().replace('palette_mode="linear"', "")
    (tmp_path / "step.flame").write_text(text)
    samples = core.draw(read_design(tmp_path / "step.flame")[1].ifs, 100)
    assert abs(greys(samples) - (255, 0, 0)).max() < 0.01


@pytest.mark.parametrize(("name", "grey"), [("unset", 255), ("none", 255), ("diffusion", 128)])
def test_jwildfires_final_transform_tints_only_when_told_to(name, grey):
    assert abs(greys(drawn("jwildfire-final-colour", name)) - grey).max() <= 1.01


def test_flam3s_final_transform_tints(tmp_path):
    text = (CASES / "jwildfire-final-colour.flame").read_text()
    (tmp_path / "a.flame").write_text(text.replace('version="JWildfire 9.00"', ""))
    samples = core.draw(read_design(tmp_path / "a.flame", "unset")[1].ifs, 100)
    assert abs(greys(samples) - 128).max() <= 1.01


def test_solo():
    points = drawn("solo").points
    assert points[:, 0].min() >= 0.5 >= points[:, 1].max() and np.ptp(points[:, 0]) > 0.45


@pytest.mark.parametrize(("name", "grey"), [("above one", 179), ("below zero", 76)])
def test_colour_speed_is_not_clipped(name, grey):
    samples = drawn("colour-speed", name)
    assert abs(greys(samples)[samples.maps == 1] - grey).max() <= 2


@pytest.mark.parametrize(
    ("name", "pixel"),
    [
        ("vibrancy 1", (171, 71, 14)),
        ("vibrancy 0", (178, 133, 78)),
        ("highlight -1", (255, 206, 41)),
        ("highlight 1", (254, 178, 134)),
    ],
)
def test_tone(name, pixel):
    found = design("tone", name)
    picture = core.picture(found.ifs, found.view, 200 * 32 * 32)
    assert picture[..., :3].mean(axis=(0, 1)) * 255 == pytest.approx(pixel, abs=4)


def test_each_layer_is_an_entry_in_the_flames_frame():
    assert list(core.read_systems(CASES / "layers.flame")) == ["layers", "layers, layer 2"]
    assert in_gasket(drawn("layers").points)
    assert design("layers", "layers, layer 2").view.width == 1.25


def test_a_dead_end_is_named_and_the_rest_is_drawn():
    with pytest.warns(core.Notice, match="dead end.*Map 4"):
        assert in_gasket(drawn("dead-end").points)


@pytest.mark.parametrize("name", ["falling", "rising"])
def test_a_blank_in_a_palette_is_a_zero(name):
    red = 255 - np.arange(256) // 2 if name == "falling" else np.arange(256)
    found = to_srgb(design("palette-spaces", name).ifs.colouring.palette) * 255
    assert found == pytest.approx(np.c_[red, np.tile([5, 10], (256, 1))], abs=0.01)


def test_a_parameter_may_have_a_blank_in_its_name():
    with pytest.warns(core.Notice, match=r"left out: crop_trapezoid\.$") as notices:
        assert len(design("parameter-with-space").ifs.weights) == 4
    assert len(notices) == 1


def test_divergence_names_the_variation_that_was_replaced():
    with pytest.warns(core.Notice, match="madeup"), pytest.raises(core.InputError, match="madeup"):
        drawn("blamed-map")


def test_two_rules_on_a_line_are_refused():
    with pytest.raises(core.InputError, match="line 4.*Y=F-X"):
        core.read_lsystems(CASES / "two-rules.l")


def test_a_nameless_entry_is_a_comment():
    assert list(core.read_lsystems(CASES / "nameless-comment.l")) == ["Step"]
    assert list(core.read_systems(CASES / "nameless-comment.ifs")) == ["Dust"]


def test_the_last_axiom_counts():
    with pytest.warns(core.Notice, match="line 4.*axiom"):
        (system,) = core.read_lsystems(CASES / "second-axiom.l").values()
    with warnings.catch_warnings(action="error"):
        assert system.axiom == core.parse_lsystem("Angle 4\nAxiom F+F\nF=FF", "FRACTINT").axiom


@pytest.mark.parametrize("solid", [False, True])
def test_line_ends_mean_nothing_in_an_ifs(tmp_path, solid):
    path = CASES / "wrapped.ifs"
    if solid:
        path = tmp_path / "a.ifs"
        rows = ".5 0 0 0 .5 0 0 0 .5 0 0 0 .2 .5 0\n0 0 .5 0 0 0 .5 .5 0 0 .3 .5 0 0 0 .5\n"
        path.write_text(f"Wrapped (3D) {{\n{rows}0 0 0 .5 0 .5 0 .5 }}")
    ifs = core.read_systems(path)["Wrapped"]
    assert ifs.shifts[:, :2].tolist() == [[0, 0], [0.5, 0], [0, 0.5]]
    assert ifs.weights == pytest.approx([0.2, 0.3, 0.5]) and ifs.dimension == 2 + solid

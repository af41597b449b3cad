"""The dialects of flame files: 3D, stages, what is named in a notice, and export."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.fractal import DATA

from fractal_vapour import core
from fractal_vapour.core.formats.flame import planes
from fractal_vapour.core.formats.systems import read_design, read_entries
from fractal_vapour.core.fractal import Tilt, shares
from fractal_vapour.core.fractal.colours import to_srgb
from fractal_vapour.core.fractal.variations import VARIATIONS

pytestmark = pytest.mark.filterwarnings("error")
JWILDFIRE = 'version="JWildfire 9.00"'
SPOT = 'coefs="0 0 0 0 .6 .3"'
DOME = f'<xform weight="1" hemisphere="1" {SPOT}/>'
TOP = np.array([0.6, 0.3, 1]) / 1.45**0.5  # where DOME sends everything


@pytest.fixture
def read(tmp_path):
    def read(body, head=""):
        (tmp_path / "a.flame").write_text(f'<flame scale="50" size="200 100" {head}>{body}</flame>')
        return read_design(tmp_path / "a.flame")[1]

    return read


@pytest.fixture
def exported(tmp_path):
    def exported(ifs, view):
        core.write_system(ifs, tmp_path / "out.flame", view=view)
        return read_design(tmp_path / "out.flame")[1]

    return exported


def spot(terms):
    return f'<xform weight="1" {terms} {SPOT}/>'


def point(design):
    points = core.sample(design.ifs, 20)
    assert np.ptp(points, axis=0).max() < 1e-9
    return points[0]


def assert_same_maps(found, wanted):
    probes = np.random.default_rng(0).uniform(-1, 1, (6, wanted.dimension))
    assert len(found.finals) == len(wanted.finals)
    assert found.transitions == pytest.approx(wanted.transitions)
    for ours, theirs in zip((found, *found.finals), (wanted, *wanted.finals), strict=True):
        assert ours.colouring.speeds == pytest.approx(theirs.colouring.speeds)
        assert ours.colouring.opacities == pytest.approx(theirs.colouring.opacities)
        for index in range(len(theirs.weights)):
            np.testing.assert_allclose(
                ours.images(index, probes), theirs.images(index, probes), 1e-6, 1e-8
            )


@pytest.mark.parametrize(
    ("terms", "wanted"),
    [
        ('post_spherical="1" linear="2" pre_spin_z="1"', (1 / 3, -2 / 3)),
        ('pre_spin_z="1" pre_bent="1" linear="1"', (0.3, -0.3)),
        ('pre_bent="1" pre_spin_z="1" linear="1"', (0.3, -0.6)),
        ('pre_blur="1"', (0, 0)),
        ('linear="1" spherical=".45" spherical_fx_priority="1"', (1.2, 0.6)),
        ('linear="1" linear_fx_priority="0" linear#1#="2"', (1.8, 0.9)),
        ('splits="1" splits_x="1" splits#1#="1" splits#1#_y="2"', (2.2, 2.6)),
        ('pre_rotate_y="1" linear3D="1" flatten="1"', (0, 0.3)),
        ('linearT="1" lT_powX="2" lT_powY="1"', (0.36, 0.3)),
        ('linear="1" julian_power="3" Re_A="1" madeup="0" madeup_size="2"', (0.6, 0.3)),
    ],
)
def test_stages_act_in_order_and_names_are_understood(read, terms, wanted):
    assert point(read(spot(terms), JWILDFIRE)) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize(
    ("head", "terms", "wanted"),
    [
        ("", 'linear="1"', TOP * [1, 1, 0]),
        ("", 'linear3D="2"', 2 * TOP),
        (JWILDFIRE + ' preserve_z="1"', 'linear="2"', 2 * TOP),
        ('new_linear="1"', 'linear="1" flatten="1"', TOP * [1, 1, 0]),
        ('new_linear="1"', 'spherical="1"', TOP * [1.45 / 0.45, 1.45 / 0.45, 1]),
        ('new_linear="1"', 'cylinder="1"', (np.sin(TOP[0]), TOP[1], np.cos(TOP[0]))),
        (JWILDFIRE, 'cylinder="1"', (np.sin(TOP[0]), TOP[1], 0)),
        (JWILDFIRE, 'linear3D="1" yzCoefs="0 1 -1 0 0 2"', (TOP[0], -TOP[2], TOP[1] + 2)),
        (JWILDFIRE, 'linear3D="1" zxPost="0 1 -1 0 3 0"', (3 - TOP[2], TOP[1], TOP[0])),
    ],
)
def test_each_program_treats_z_in_its_way(read, exported, head, terms, wanted):
    design = read(f'{DOME}<finalxform symmetry="1" coefs="1 0 0 1 0 0" {terms}/>', head)
    assert point(design) == pytest.approx(wanted)
    assert point(exported(design.ifs, design.view)) == pytest.approx(wanted)


def test_a_bubble_is_a_ball_only_where_its_depth_shows(read):
    assert read(spot('bubble="1"')).ifs.dimension == 2
    assert np.linalg.norm(point(read(spot('bubble="2"'), 'cam_pitch="1"'))) == pytest.approx(2)


@pytest.mark.parametrize(
    ("head", "place"),
    [
        ("", TOP[:2]),
        (f'cam_pitch="{np.pi / 2}"', (TOP[0], -TOP[2])),
        (f'cam_yaw="{np.pi / 2}"', (TOP[1], -TOP[0])),
        ('cam_perspective=".5"', TOP[:2] / (1 - TOP[2] / 2)),
        ('cam_dist="2" cam_zpos="1"', TOP[:2] / (1 - (TOP[2] - 1) / 2)),
        (
            f'{JWILDFIRE} cam_persp=".5" cam_pos_x=".2" cam_pos_z="1"',
            (TOP[:2] + [0.2, 0]) / (2 - (TOP[2] + 1) / 2),
        ),
    ],
)
def test_the_camera_puts_a_point_where_its_program_does(read, exported, head, place):
    design = read(DOME, head)
    for each in (design, exported(design.ifs, design.view)):
        (pixel,) = np.argwhere(core.histogram(each.ifs, each.view, 10))
        assert pixel[::-1].tolist() == np.floor(np.multiply(place, 50) + [100, 50]).tolist()


def test_depth_of_field_spreads_a_point_by_its_depth(read):
    design = read(DOME, 'cam_dof="4"')
    pixels = np.argwhere(core.histogram(design.ifs, design.view, 20_000))
    assert np.ptp(pixels, axis=0) == pytest.approx([2 * 50 * 0.4 * TOP[2]] * 2, abs=1.5)


@pytest.mark.parametrize(
    ("head", "wanted"),
    [
        ('"POINT" post_symmetry_order="2" post_symmetry_centre_x="1"', [(0.6, 0.3), (1.4, -0.3)]),
        ('"X_AXIS" post_symmetry_distance="1"', [(-1.1, 0.3), (1.1, 0.3)]),
        ('"Y_AXIS" post_symmetry_rotation="90"', [(0.3, -0.6), (0.3, 0.6)]),
    ],
)
def test_jwildfires_symmetry(read, head, wanted):
    design = read(spot('linear="1"'), f"{JWILDFIRE} post_symmetry_type={head}")
    found = np.unique(core.sample(design.ifs, 100).round(6), axis=0)
    assert found == pytest.approx(np.array(wanted))


def test_all_that_is_lost_is_named_in_one_notice(read):
    head = 'saturation="1.4" curves="0 0 1 .2 .5 1" sld_render_enabled="1" novelty="3"'
    body = spot('swirl="1" swirl_wf="1" Madeup="1" Madeup_size="5" mod_gamma=".5" other="0"')
    body += spot(
        'linear="1" color_type="TARGET" weightCurve_enabled="true" weightCurve_point_count="2"'
    )
    with pytest.warns(core.Notice) as notices:
        design = read(body, head)
    (message,) = (str(notice.message) for notice in notices)
    lost = "saturation curves sld_render_enabled novelty swirl_wf Madeup mod_gamma color_type"
    assert all(name in message for name in [*lost.split(), "weightcurve"])
    assert "Madeup_size" not in message and "other" not in message
    assert [term.name for term in design.ifs.warps[0].terms] == ["swirl"]


@pytest.mark.parametrize("name", ["post_madeup", "color_madeup", "linear_madeup", "pre_flatten"])
def test_an_unknown_variation_is_not_taken_for_a_parameter(read, name):
    with pytest.warns(core.Notice, match=name):
        read(spot(f'linear="1" color="1" post="1 0 0 1 1 0" {name}="1"'))


def test_what_changes_nothing_gives_no_notice(read):
    head = (
        f'{JWILDFIRE} saturation="1.0" white_level="220.0" mixer_mode="OFF" fps="30" nick="a" '
        'curves="0 0 1 0.25 0.25 1" logscale_k2="0" background_type="GRADIENT_2X2" '
        'background_ul="0 0 1" background_lr="0 0 1" grad_edit_hue_curve_point_count="1" '
        'grad_edit_hue_curve_y0="255" shading_shading="FLAT" sld_render_ao_intensity=".6"'
    )
    more = 'linear="1" name="a" var_color="1" material_speed="1" wfield_type="NONE" wfield_gain="1"'
    assert read(spot(more), head).view.background == (0, 0, 1, 1)


@pytest.mark.parametrize("count", [2, 1024])
def test_a_palette_of_any_length_spans_the_whole_range(read, count):
    digits = "FF0000 " * (count // 2) + "0000FF " * (count // 2)
    design = read(spot('linear="1"') + f'<palette count="{count}">{digits}</palette>')
    assert to_srgb(design.ifs.colouring.palette)[:, 0].round().tolist() == [1] * 128 + [0] * 128


@pytest.mark.parametrize("stage", ["SUM", "PRE", "POST", "POST_ADD", "MID"])
def test_every_variation_survives_export(exported, stage):
    terms = [
        core.Term(name, 0.7, np.add(list(kind.parameters.values()), 0.25), stage)
        for name, kind in VARIATIONS.items()
        if name != "double_angle"
    ]
    warps = [core.Warp((core.Term("swirl", 0.2), term), depth="DROP") for term in terms]
    shifts = np.tile([0.2, 0.1, 0.3], (len(warps), 1))
    ifs = core.IFS([np.eye(3) / 2] * len(warps), shifts, warps=warps)
    paints = replace(ifs.colouring, tints=shifts[:, :1], palette=np.ones((256, 3)))
    view = core.View(width=2.0, brightness=4.0, y_down=True)
    assert_same_maps(exported(replace(ifs, colouring=paints), view).ifs, ifs)


@pytest.mark.parametrize("name", ["FERN_3D", "SIERPINSKI_TETRAHEDRON"])
def test_a_3d_fractal_with_a_camera_exports_as_a_flame(exported, name):
    ifs, view = core.presets[name], core.View((48, 48), angle=0.3, tilt=Tilt(1, 0.4, 0.2, 0.05))
    back = exported(ifs, view.fitted(ifs))
    assert_same_maps(back.ifs, ifs)
    assert back.view.tilt == view.tilt and not back.view.y_down


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_general_3d_map_is_a_product_of_three_plane_maps(seed):
    affine = np.random.default_rng(seed).normal(size=(3, 4))
    assert planes.joined(planes.parted(affine)) == pytest.approx(affine, abs=1e-5)


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the shared data")
def test_most_shared_flames_import_whole_and_all_export_as_they_were_read(exported):
    whole = []
    for path in DATA.glob("flame/*.flame"):
        for load in read_entries(path).values():
            with warnings.catch_warnings(record=True, action="always") as notices:
                design = load()
            whole.append(not notices)
            back = exported(design.ifs, design.view)
            assert_same_maps(back.ifs, design.ifs)
            assert np.allclose(back.ifs.colouring.table, design.ifs.colouring.table, atol=1e-3)
            assert back.view.camera() == pytest.approx(design.view.camera())
            frame = {"width": 1.0, "angle": 0.0}
            assert replace(back.view, **frame) == replace(design.view, **frame)
    assert np.mean(whole) >= 0.9


def test_workers_give_the_picture_of_one_process(read, monkeypatch):
    design = read(
        spot('blur="1" color="1"') + '<xform weight="1" swirl="1" coefs=".8 0 0 .8 0 0"/>'
    )
    monkeypatch.setattr(shares, "SHARE", 100_000)
    alone, shared = (core.picture(design.ifs, design.view, 800_001, processes=n) for n in (1, 2))
    assert shared == pytest.approx(alone, abs=1e-4)
    wide = replace(design.view, width=40.0)
    assert core.histogram(design.ifs, wide, 200_001).sum() == 200_001

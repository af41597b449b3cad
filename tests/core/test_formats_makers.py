"""Flames as the source code of JWildfire, Fractorium and flam3 draws them."""

import math
from pathlib import Path

import numpy as np
import pytest

from fractal_vapour import core
from fractal_vapour.core.formats.systems import read_design, read_entries

pytestmark = pytest.mark.filterwarnings("error")
NEW, OLD = 'version="JWildfire V7.50 (01.01.2022)"', 'version="JWildfire 2.00 R5 (28.10.2014)"'
APOPHYSIS = 'version="Apophysis 7x Version 15D"'
KEEP = ' preserve_z="1"'
STILL = 'coefs="1 0 0 1 0 0" symmetry="1"'
TOP = np.array([0.6, 0.3, 1]) / 1.45**0.5
ORANGE = '<color index="0" rgb="128 64 32"/>'


def spot(terms, more=""):
    """A map that begins at (0.6, 0.3)."""
    return f'<xform weight="1" {terms} coefs="0 0 0 0 .6 .3" {more}/>'


@pytest.fixture(params=["read", "exported"])
def read(tmp_path, request):
    """Each test holds for the flame as it is read, and for its export."""

    def read(body, head=""):
        path = tmp_path / "a.flame"
        path.write_text(f'<flame scale="50" size="200 200" {head}>{body}</flame>')
        if request.param == "exported":
            design = read_design(path)[1]
            core.write_system(design.ifs, path, view=design.view)
        return read_design(path)[1]

    return read


@pytest.mark.parametrize(
    ("head", "terms", "wanted"),
    [
        (NEW, 'linear="1" post_circlecrop="1"', (0.6, 0.3)),
        ('version="JWildfire V3.11"', 'linear="1" pre_circlecrop="1"', (0.6, 0.3)),
        ('version="JWildfire V3.10"', 'linear="1" pre_circlecrop="1"', (1.2, 0.6)),
        (OLD, 'linear="1" post_circlecrop=".5"', (0.9, 0.45)),
        (APOPHYSIS, 'linear="1" post_circlecrop=".5"', (0.3, 0.15)),
        ('version="Fractal Vapour"', 'linear="1" post_circlecrop="1"', (1.2, 0.6)),
        (NEW, 'linear="1" post_falloff2=".5" post_falloff2_mindist="9"', (0.9, 0.45)),
        (APOPHYSIS, 'linear="1" post_falloff2=".5" post_falloff2_mindist="9"', (0.3, 0.15)),
        # 0.6 and 0.3 lie 0.4 and 0.7 from the middle of a cell of size 2, whose gain is 1 / 2.
        (
            NEW,
            'linear="1" post_bwraps2="1" post_bwraps2_cellsize="2" post_bwraps2_gain="1"',
            1 - np.array([0.4, 0.7]) * (1 + 1 / 16) / (1 + 0.65 / 16),
        ),
        (NEW, 'rings=".1"', np.array([0.3, 0.6]) * (1.64 - 0.72 / 0.45**0.5)),
        ("", 'rings=".1"', np.array([0.03, 0.06]) * (1.64 - 0.72 / 0.45**0.5)),
        ("", 'secant=".5"', (0.3, 1 / math.cos(0.5 * 0.45**0.5))),
        ("", 'linear="1" move=".5" move_x=".2" move_y="-1"', (0.7, -0.2)),
        (NEW, 'synth="1" synth_mode="5" synth_a="2"', (1.2, 0.6)),
        (NEW, 'linear="3" post_smartcrop="1"', (1, 0.5)),
        (NEW, 'linear="3" post_smartcrop="1" post_scrop_static="1"', (0.6, 0.3)),
        (NEW, 'linear="3" post_smartcrop="1" post_smartcrop_static="0"', (2.4, 1.2)),
        # Priorities
        (NEW, 'linear="1" pre_blur="1" pre_blur_fx_priority="0"', (0.6, 0.3)),
        (NEW, 'linear="1" pre_spin_z="1" pre_spin_z_fx_priority="1"', (0.6, 0.3)),
        (OLD, 'bent2="1" bent2_y="2" pre_spin_z="1" pre_spin_z_fx_priority="1"', (0.3, -0.6)),
        (NEW, 'bent2="1" bent2_y="2" post_spin_z="1" post_spin_z_fx_priority="-1"', (0.3, -1.2)),
        (NEW, 'linear="1" post_spin_z="1" post_spin_z_fx_priority="0" linear#1#="1"', (0.9, -0.3)),
        (NEW, 'post_spherical=".45" post_spherical_fx_priority="-1" linear="2"', (1.2, 0.6)),
        (NEW, 'linear="1" linear#1#="1" linear#1#_fx_priority="2"', (2.4, 1.2)),
    ],
)
def test_where_a_point_goes(read, head, terms, wanted):
    assert core.sample(read(spot(terms), head).ifs, 5) == pytest.approx(
        np.tile(wanted, (5, 1)), 1e-5
    )


@pytest.mark.parametrize(
    ("head", "terms", "share"),
    [
        (NEW, 'linear3D="1" post_flatten=".25"', 0.75),
        (NEW, 'linear3D="1" post_flatten="-3"', 0),
        (NEW + KEEP, 'hexes="1"', 0),
        (APOPHYSIS + ' new_linear="1"', 'hexes="1"', 1),
        (NEW + KEEP, 'rings=".25"', 0.25),
        (NEW + KEEP, 'linear="1" swirl=".5" swirl_fx_priority="1"', 1.5),
    ],
)
def test_what_becomes_of_z(read, head, terms, share):
    design = read(spot('hemisphere="1"') + f"<finalxform {terms} {STILL}/>", head)
    assert core.sample(design.ifs, 5)[:, 2] == pytest.approx(share * TOP[2])


CROPS = ['crop="1" crop_zero="1"', 'circlecrop="1"', 'linear="1" post_circlecrop="1"']
CROPS += ['linear="1" pre_crop="1" pre_crop_zero="1"']
TWO_SPOTS = spot('linear="1"') + spot('linear="4"')


@pytest.mark.parametrize("crop", CROPS)
def test_a_crop_hides_points_but_in_apophysis(read, crop):
    body = f"{TWO_SPOTS}<finalxform {crop} {STILL}/>"
    for head, wanted in ((NEW, [[0.6, 0.3]]), (APOPHYSIS, [[0, 0], [0.6, 0.3]])):
        design = read(body, head)
        assert np.unique(core.sample(design.ifs, 200).round(6), axis=0).tolist() == wanted
        assert np.count_nonzero(core.histogram(design.ifs, design.view, 2000)) == len(wanted)


def test_a_point_stays_hidden_until_a_crop_keeps_it(read):
    """The first map always crops, the second never does, and the third moves the point on."""
    crop = 'post_crop="1" post_crop_zero="1"'
    body = spot(f'linear="4" {crop}') + spot(f'linear="1" {crop}')
    body += '<xform weight="1" linear="1" coefs="1 0 0 1 0 1"/>'
    for count in (3000, 2**19):
        x, y = core.sample(read(body, NEW).ifs, count).T
        assert np.allclose(x, 0.6) and np.mean(y > 1) == pytest.approx(1 / 3, abs=0.04)


def test_hidden_points_do_not_brighten_the_others(read):
    whole, cropped = (
        read(f"{TWO_SPOTS}{final}{ORANGE}", f'{NEW} brightness=".05" estimator_radius="0"')
        for final in ("", f'<finalxform circlecrop="1" {STILL}/>')
    )
    a, b = (core.picture(each.ifs, each.view, 100_000)[115, 130] for each in (whole, cropped))
    assert 0.1 < a[0] < 0.9 and b == pytest.approx(a, abs=0.002)


def test_smartcrop_can_put_a_cropped_point_on_a_kept_one_with_its_colour(read):
    body = spot('linear="1" color="0" symmetry="-1"') + spot('linear="4" color="1" symmetry="-1"')
    body += f'<finalxform linear="1" post_smartcrop="1" post_smartcrop_cropmode="2" {STILL}/>'
    body += '<color index="0" rgb="255 0 0"/><color index="255" rgb="0 0 255"/>'
    samples = core.draw(read(body, NEW).ifs, 500)
    assert np.allclose(samples.points, [0.6, 0.3]) and np.allclose(samples.colours, [1, 0, 0])


def shown(read, head):
    """The colour of a pixel that holds every sample, and of an empty one. Its light is 1 / 2."""
    brightness = 0.5 / (268 / 256 * math.log1p(2500))
    head += f' brightness="{brightness}" gamma="2" filter="0" estimator_radius="0"'
    design = read(spot('linear="1"', 'post="1 0 0 1 .01 .01"') + ORANGE, head)
    pixels = core.picture(design.ifs, design.view, 1000)
    return pixels[115, 130, :3], pixels[0, 0, :3]


PLAIN = np.array([128, 64, 32]) / 255 * 0.5**0.5


@pytest.mark.parametrize(
    ("head", "gain"),
    [
        ("", 1),
        ('balancing_red="1.4" balancing_green="0.8" balancing_blue="0"', (1.4, 0.8, 0)),
        ('white_level="300"', 2 / 3),
        ('gamma_threshold="2"', 0.75 * 0.5 + 0.25),
        (
            'overall_curve="0 0 .25 .25 .5 .5 .75 .75 1 1" curves="'
            + "0 0 1 0 0 1 1 1 1 1 1 1 " * 4
            + '"',
            1,
        ),
    ],
)
def test_tone(read, head, gain):
    assert shown(read, head)[0] == pytest.approx(PLAIN * gain, abs=1e-4)


def test_tone_curves_act_in_turn_on_the_picture_and_its_background(read):
    """Fractorium bends this S by 3 (1.75 - 0.5) / 0.7 at its inner points."""
    bend, x = 3.75 / 0.7, PLAIN[1:]
    low = bend / 1.8 * x**3 + (0.5 - 0.05 * bend) * x
    t = PLAIN[0] - 0.3
    red = -bend / 1.2 * t**3 + bend / 2 * t**2 + (1.75 - 0.4 * bend / 6) * t + 0.15
    colour, behind = shown(read, 'overall_curve="0 0 .3 .15 .7 .85 1 1" blue_curve="0 .2 1 .7"')
    assert colour == pytest.approx([red, low[0], 0.2 + low[1] / 2], abs=1e-4)
    assert behind == pytest.approx([0, 0, 0.2])


def smootherstep(t):
    return 6 * t**5 - 15 * t**4 + 10 * t**3


@pytest.mark.parametrize(
    ("head", "distance"),
    [
        ('cam_zpos="2"', 2 - TOP[2]),
        ('cam_zpos=".5"', 0),
        ('cam_zpos="2" cam_dof_scale=".5"', 1 - TOP[2] / 2),
        ('new_dof="1"', 1),
        (f'new_dof="1" cam_xfocus="{2 * TOP[0]}" cam_zfocus="{2 * TOP[2]}"', 1),
        ('new_dof="1" cam_dof_area="1.25"', smootherstep(0.55)),
        ('new_dof="1" cam_dof_area="2"', 0),
        (
            f'new_dof="1" cam_dof_exponent="4" cam_yfocus="{TOP[1] - 0.81}" '
            f'cam_xfocus="{TOP[0]}" cam_zfocus="{TOP[2]}"',
            0.9,
        ),
    ],
)
@pytest.mark.parametrize("fade", [0, 1])
def test_jwildfires_depth_of_field(read, head, distance, fade):
    tilt = read(spot('hemisphere="1"'), f'{NEW} cam_dof="4" cam_dof_fade="{fade}" {head}').view.tilt
    places = tilt.project(np.tile(TOP[:, None], 4000), np.random.default_rng(0))
    radii = np.linalg.norm(places.T - TOP[:2], axis=1)
    wanted = 0.4 * distance * np.array([1, 1 - fade / 2])
    assert [radii.max(), radii.mean()] == pytest.approx(wanted, rel=0.03, abs=1e-9)


def test_what_cannot_be_matched_is_named(tmp_path):
    head = f'{NEW} cam_dof="1" cam_dof_shape="HEART"'
    body = spot('crackle="1" crackle_distort="1"')
    (tmp_path / "a.flame").write_text(f"<flame {head}>{body}</flame>")
    with pytest.warns(core.Notice, match="another noise: crackle.*cam_dof_shape"):
        read_design(tmp_path / "a.flame")


def test_the_samples_import_whole():
    entries = read_entries(Path(__file__).parents[1] / "cases" / "lost-attributes.flame")
    designs = [load() for load in entries.values()]
    pictures = {core.picture(each.ifs, each.view, 5000).tobytes() for each in designs}
    assert len(pictures) == len(designs) == 6

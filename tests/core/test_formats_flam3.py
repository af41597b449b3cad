"""Our pictures against flam3-render's, by the image measure `reference.fractal.difference`."""

import re

import pytest
from reference.fractal import DATA, FLAM3, difference, flam3_render

from fractal_vapour import core
from fractal_vapour.core.formats.systems import read_design
from fractal_vapour.core.fractal.variations import FLAM3 as NAMES
from fractal_vapour.core.fractal.variations import VARIATIONS

pytestmark = pytest.mark.skipif(not FLAM3, reason="needs flam3-render")

SAME, CLOSE = 0.1, 0.05
PALETTE = "".join(f"{255 - i:02x}80{i:02x}" for i in range(256))
SQUARE = "".join(
    f'<xform weight="{weight}" color="{index / 3}" linear="1" coefs=".5 0 0 .5 {shift}"/>'
    for index, (weight, shift) in enumerate(
        [(3, "-.6 -.5"), (2, ".6 -.5"), (1, "-.6 .5"), (2, ".6 .5")]
    )
)


def flame(body, **settings):
    text = (
        '<flame size="64 48" scale="14" center=".1 -.2" rotate="20" quality="60" filter="0" '
        f'estimator_radius="0" gamma="2" brightness="2">{body}'
        f'<palette count="256" format="RGB">{PALETTE}</palette></flame>'
    )
    for key, value in settings.items():
        text = re.sub(f' {key}="[^"]*"', "", text, count=1)
        text = text.replace("<flame", f'<flame {key}="{value}"')
    return text


def both_pictures(text, folder, quality=60):
    (folder / "in.flame").write_text(text)
    _, design = read_design(folder / "in.flame")
    count = quality * design.view.size[0] * design.view.size[1]
    return core.picture(design.ifs, design.view, count), flam3_render(text, folder)


def lens(attributes):
    return f'<finalxform {attributes} coefs="1 .2 -.3 .9 .5 .4" post="1 .1 0 1 .1 0"/>'


def test_there_are_99_variations():
    assert len(set(NAMES)) == 99


@pytest.mark.parametrize("number", range(99), ids=NAMES)
def test_each_variation_by_its_number(tmp_path, number):
    """Its parameters all differ, so that no two can be mistaken for each other."""
    name = NAMES[number]
    kind, amounts = VARIATIONS[name], " ".join(["0"] * number + ["0.9"] + ["0"] * (98 - number))
    values = "".join(
        f' {name}_{key}="{value + (0.2 - 0.03 * place) * (key != "power")}"'
        for place, (key, value) in enumerate(kind.parameters.items())
        if key not in kind.optional
    )
    beside = ' linear="0.8"' if name in ("pre_blur", "radial_blur") else ""
    text = flame(SQUARE + lens(f'var="{amounts}"{beside}{values}'), quality=150)
    ours, theirs = both_pictures(text, tmp_path, 150)
    assert difference(ours, theirs) < CLOSE and theirs.mean() > 0.005


@pytest.mark.parametrize("name", [name for name in NAMES if VARIATIONS[name].parameters])
def test_parameters_that_are_left_out_are_flam3s(tmp_path, name):
    given = {"mobius": ' mobius_re_b=".5" mobius_im_c="1"', "perspective": ' perspective_dist="2"'}
    given |= {"rings2": ' rings2_val=".5"', "modulus": ' modulus_x="1" modulus_y="1"'}  # 0 divides
    text = flame(SQUARE + lens(f'{name}="0.7" linear="0.3"{given.get(name, "")}'))
    assert difference(*both_pictures(text, tmp_path)) < CLOSE


@pytest.mark.parametrize(
    "terms", ['blur=".6" gaussian_blur=".6"', 'julia=".5" julian=".5" julian_power="2"']
)
def test_random_variations_in_one_map_are_independent(tmp_path, terms):
    assert difference(*both_pictures(flame(SQUARE + lens(terms)), tmp_path)) < CLOSE


@pytest.mark.parametrize(
    "settings",
    [
        {"vibrancy": 0.3},
        {"brightness": 30, "highlight_power": 1.5},
        {"brightness": 30, "highlight_power": -0.3},
        {"zoom": 0.7},
        {"filter": 2.5},
        {"filter": 1.5, "filter_shape": "bspline", "supersample": 2},
        {"filter": 3, "filter_shape": "box", "supersample": 3},
        {"estimator_radius": 12, "estimator_curve": 0.2},
        {"estimator_radius": 6, "estimator_minimum": 4, "supersample": 2},
        {"gamma_threshold": 1, "gamma": 4},
        {"background": ".2 .5 .3"},
    ],
    ids=str,
)
def test_each_setting_of_the_picture_pixel_by_pixel(tmp_path, settings):
    gasket = SQUARE[: SQUARE.rindex("<xform")]
    usual = {"quality": 300, "scale": 18, "brightness": settings.get("brightness", 1)}
    theirs = flam3_render(flame(gasket, **usual | settings), tmp_path)
    ours, plain = (
        both_pictures(flame(gasket, **usual | more), tmp_path, 300)[0] for more in (settings, {})
    )
    assert difference(ours, theirs, 1) < min(0.06, difference(plain, theirs, 1) / 2.5)


@pytest.mark.parametrize(
    "more",
    [
        '<symmetry kind="-5"/>',
        '<xform weight="4" var1="3" coefs=".9 0 0 .9 .8 0" symmetry=".6" chaos="0 2 0"/>',
        '<xform weight="4" julian="2" curl=".3" blob=".2" coefs="1 0 0 1 .8 0" opacity=".7"/>',
    ],
)
def test_symmetry_xaos_opacity_and_defaults(tmp_path, more):
    ours, theirs = both_pictures(flame(SQUARE + more), tmp_path)
    assert difference(ours, theirs) < SAME
    assert difference(ours, flam3_render(flame(SQUARE), tmp_path)) > 2 * SAME


@pytest.mark.parametrize("name", ["FERN", "HEIGHWAY_DRAGON", "RECURRENT"])
def test_an_exported_flame_renders_like_our_picture(tmp_path, name):
    ifs, view = core.presets[name], core.View((128, 96), angle=0.3)
    core.write_system(ifs, tmp_path / "out.flame", view=view)
    theirs = flam3_render((tmp_path / "out.flame").read_text(), tmp_path)
    ours = core.picture(ifs, view, 100 * 128 * 96)
    assert difference(ours, theirs) < SAME
    assert difference(ours[::-1], theirs) > 2 * SAME


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the shared data")
@pytest.mark.parametrize(
    ("file", "index"),
    [("samples", 0), ("samples", 1), ("samples", 2), ("test_final", 0), ("test_xaos", 0)]
    + [("houdini-base-forms", 3), ("houdini-base-forms", 9), ("houdini-random-batch", 2)],
)
def test_a_shared_flame_and_its_export_render_like_our_picture(tmp_path, file, index):
    text = re.findall(r"<flame .*?</flame>", (DATA / f"flame/{file}.flame").read_text(), re.S)[
        index
    ]
    zoom = max(160 / int(re.search(r'size="(\d+)', text)[1]), 0.25)
    text = re.sub(r' scale="(.*?)"', lambda found: f' scale="{float(found[1]) * zoom}"', text)
    text = re.sub(r' size=".*?"', ' size="160 120"', text)
    ours, theirs = both_pictures(re.sub(r'quality=".*?"', 'quality="60"', text), tmp_path)
    assert difference(ours, theirs) < SAME
    design = read_design(tmp_path / "in.flame")[1]
    core.write_system(design.ifs, tmp_path / "out.flame", view=design.view)
    assert difference(flam3_render((tmp_path / "out.flame").read_text(), tmp_path), theirs) < SAME

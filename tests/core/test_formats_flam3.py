"""Our pictures against flam3-render's, by the image measure `reference.fractal.difference`."""

import re

import pytest
from reference.fractal import DATA, FLAM3, difference, flam3_render

from fractal_vapour import core
from fractal_vapour.core.formats.systems import read_design
from fractal_vapour.core.fractal.variations import VARIATIONS

pytestmark = pytest.mark.skipif(not FLAM3, reason="needs flam3-render")

SAME = 0.1
PALETTE = "".join(f"{255 - i:02x}80{i:02x}" for i in range(256))
SQUARE = "".join(
    f'<xform weight="{weight}" color="{index / 3}" linear="1" coefs=".5 0 0 .5 {shift}"/>'
    for index, (weight, shift) in enumerate(
        [(3, "-.6 -.5"), (2, ".6 -.5"), (1, "-.6 .5"), (2, ".6 .5")]
    )
)


def flame(body):
    return (
        '<flame size="64 48" scale="14" center=".1 -.2" rotate="20" quality="60" filter="0" '
        f'estimator_radius="0" gamma="2" brightness="2">{body}'
        f'<palette count="256" format="RGB">{PALETTE}</palette></flame>'
    )


def both_pictures(text, folder, quality=60):
    (folder / "in.flame").write_text(text)
    _, design = read_design(folder / "in.flame")
    count = quality * design.view.size[0] * design.view.size[1]
    return core.picture(design.ifs, design.view, count), flam3_render(text, folder)


@pytest.mark.parametrize("name", [name for name in VARIATIONS if name != "double_angle"])
def test_each_variation(tmp_path, name):
    values = "".join(
        f' {name}_{key}="{value + 0.2 * (key != "power")}"'
        for key, value in VARIATIONS[name].parameters.items()
    )
    final = f'<finalxform {name}="0.9"{values} coefs="1 .2 -.3 .9 .5 .4" post="1 .1 0 1 .1 0"/>'
    assert difference(*both_pictures(flame(SQUARE + final), tmp_path)) < SAME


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
@pytest.mark.parametrize("index", range(5))
def test_a_shared_flame_renders_like_our_picture(tmp_path, index):
    files = "".join(path.read_text() for path in sorted(DATA.glob("flame/*")))
    text = re.findall(r"<flame .*?</flame>", files, re.DOTALL)[index]
    zoom = 160 / int(re.search(r'size="(\d+)', text)[1])
    text = re.sub(r'scale="(.*?)"', lambda found: f'scale="{float(found[1]) * zoom}"', text)
    text = re.sub(r'size=".*?"', 'size="160 120"', re.sub(r'quality=".*?"', 'quality="60"', text))
    assert difference(*both_pictures(text, tmp_path)) < SAME

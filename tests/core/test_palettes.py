"""Palette files, and palettes from pictures."""

import numpy as np
import pytest

from fractal_vapour.core import InputError, read_palette
from fractal_vapour.core.explore.gradients import palette_of_picture, ramp_stops
from fractal_vapour.core.fractal.colours import to_srgb

UGR = """Warm {
gradient:
  title="Warm; {index=9}" smooth=no index=0 color=255
  index=133 color=65280 index=266
  color=16711680
opacity:
  smooth=no index=0 opacity=255
}
Wrapped {
gradient:
  title="Wrapped" smooth=yes rotation=1 index=-134 color=16777215 index=133 color=0
}
"""
MAP = "  0 0 0   Black, by nobody\n255\t128 0 ; orange\n\n# a note\n10, 20, 30\n"
GPL = "GIMP Palette\nName: Two\nColumns: 2\n#\n255   0   0\tRed 1\n  0   0 255\n"


def shown(tmp_path, file, text, name=None, encoding="utf-8"):
    (tmp_path / file).write_bytes(text.encode(encoding))
    title, colours = read_palette(tmp_path / file, name)
    return title, (to_srgb(colours) * 255).round().astype(int).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_files_are_read(tmp_path, encoding, end):
    title, colours = shown(tmp_path, "a.ugr", UGR.replace("\n", end), None, encoding)
    assert (title, len(colours)) == ("Warm", 256)
    # The low byte is red, and the last stop leads back to the first.
    assert colours[::85] == [[255, 0, 0], [0, 255, 0], [0, 0, 255], [253, 0, 2]]
    assert colours[17] == [204, 51, 0]
    found = shown(tmp_path, "b.MAP", MAP.replace("\n", end), None, encoding)
    assert found == ("b", [[0, 0, 0], [255, 128, 0], [10, 20, 30]])
    found = shown(tmp_path, "c.gpl", GPL.replace("\n", end), None, encoding)
    assert found == ("Two", [[255, 0, 0], [0, 0, 255]])


def test_a_smooth_gradient_is_chosen_by_name(tmp_path):
    colours = shown(tmp_path, "a.ugr", UGR, "wrapped")[1]
    assert (colours[85], colours[170]) == ([0] * 3, [255] * 3)
    assert colours[102] == [round(255 * (3 * 0.2**2 - 2 * 0.2**3))] * 3


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("a.map", "1 2 3\n4 5\n", "line 2"),
        ("a.map", "1 2 300\n", "0 to 255"),
        ("a.map", "0.1 0.2 0.3\n", "whole numbers"),
        ("a.map", "", "0 colours"),
        ("a.gpl", "GIMP Palette\nName: None\n", "0 colours"),
        ("a.gpl", "GIMP Palette\n1 2 3\nff 00 00\n", "line 3"),
        ("a.ugr", "1 2 3", "no gradient"),
        ("a.ugr", "A {\ngradient:\nindex=0 color=red\n}", "line 3"),
        ("a.ugr", "A {\ngradient:\nindex=0 index=1 color=4\n}", "line 3"),
        ("a.ugr", "A {\ngradient:\n}", "lacks a colour"),
        ("a.ugr", "A {\ngradient:\nindex=0 color=25", "cut short"),
    ],
)
def test_bad_files_are_explained(tmp_path, file, text, message):
    with pytest.raises(InputError, match=message):
        shown(tmp_path, file, text)


def test_public_files(shared_data):
    sky, volcano = (read_palette(shared_data / "flame" / f)[1] for f in ("sky.ugr", "volcano.map"))
    assert (to_srgb(sky[0]) * 255).round().tolist() == list((2435936).to_bytes(3, "little"))
    assert (to_srgb(volcano[2]) * 255).round().tolist() == [65, 60, 60]


def test_a_strip_is_read_along_its_length():
    strip = np.tile(np.linspace([1.0, 0, 0], [0, 0, 1], 256), (8, 1, 1))
    assert palette_of_picture(strip) == pytest.approx(strip[0], abs=1e-6)
    assert palette_of_picture(strip.transpose(1, 0, 2)) == pytest.approx(strip[0, ::-1], abs=1e-6)


def test_a_photograph_gives_its_colours_from_dark_to_light():
    colours = np.array([[0.9, 0.8, 0.6], [0.01, 0.01, 0.08], [0.6, 0.1, 0.02]])
    palette = palette_of_picture(colours[np.random.default_rng(0).integers(3, size=(40, 40))])
    assert palette[[0, 128, 255]] == pytest.approx(colours[[1, 2, 0]], abs=0.01)
    assert palette_of_picture(np.full((1, 1, 3), 0.2)) == pytest.approx(np.full((256, 3), 0.2))


def test_a_ramp_has_stops_where_the_palette_bends():
    channel = np.interp(np.arange(256), [0, 60, 200, 255], [0.1, 1, 0.2, 0.5])
    assert ramp_stops(np.c_[channel, channel, channel]).tolist() == [0, 60, 200, 255]
    assert len(ramp_stops(np.random.default_rng(0).random((256, 3)))) == 32

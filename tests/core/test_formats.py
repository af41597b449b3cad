"""Reading and writing .ifs and .flame files."""

import codecs
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.fractal import DATA

from fractal_vapour import core
from fractal_vapour.core.formats import text as reader

IFS_TEXT = """; café
leaf {
  0.5 -0.25 0.125 0.5 1 2 0.75
  0.5 0 0 0.5 -1 0 0.25
}
"""
FLAME_TEXT = """<flames>
<flame name="café" size="64 48" scale="20">
<xform weight="3" color="0" linear="1" coefs="0.5 0.125 -0.25 0.5 1 2"/>
<xform weight="1" color="1" linear="1" coefs="0.5 0 0 0.5 -1 0"/>
</flame>
</flames>
"""
ROW = ".5 0 0 .5 1 0"


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".ifs"):
        path = tmp_path / f"sample{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return core.read_systems(path)

    return read


def only(systems):
    (ifs,) = systems.values()
    return ifs


def flame(*children):
    return "<flame>\n" + "\n".join(children) + "\n</flame>"


def xform(more="", coefs=".5 0 0 .5 1 0"):
    return f'<xform weight="1" coefs="{coefs}" {more}/>'


SAVED_AS = {
    "clean": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").replace("-", "–").encode("cp1252"),
    "dos": lambda text: text.encode("cp437") + b"\x1a\0junk {",
    "old mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas": lambda text: text.replace("5 ", "5, "),
    "decimal commas": lambda text: text.replace(".", ","),
    "minus": lambda text: text.replace("-", "−"),
    "exponents": lambda text: text.replace("0.5", "+5.E-1").replace("0.125", "1.25d-1"),
    "capitals": str.upper,
}


@pytest.mark.parametrize("how", SAVED_AS)
@pytest.mark.parametrize(("text", "suffix"), [(IFS_TEXT, ".ifs"), (FLAME_TEXT, ".flame")])
def test_files_as_people_save_them(read, how, text, suffix):
    ifs = only(read(SAVED_AS[how](text), suffix))
    assert ifs.matrices.tolist() == [[[0.5, -0.25], [0.125, 0.5]], [[0.5, 0], [0, 0.5]]]
    assert ifs.shifts.tolist() == [[1, 2], [-1, 0]]
    assert ifs.weights.tolist() == [0.75, 0.25]


@pytest.mark.parametrize(
    ("text", "name", "shape"),
    [
        ("a {\n" + f"{ROW}\n" * 7 + "}", "a", (7, 2)),
        ("a {\n" + f"{ROW} 1\n" * 6 + "}", "a", (6, 2)),
        (f"my leaf\n{{\n{ROW} 1 }}", "my leaf", (1, 2)),
        (f"comment {{ no }}\nprose\na {{ {ROW} 1 {ROW} 1 }} more prose", "a", (2, 2)),
        (f"a b c d e f p\n{ROW} 1\n{ROW} 1", "sample", (2, 2)),
        ("a (3d) {\n.5 0 0 0 .5 0 0 0 .5\n1 2 3 1\n}", "a", (1, 3)),
        ("a(3D){\n.5 0 0 0 .5 0 0 0 .5 1 2 3\n}", "a", (1, 3)),
        (".5,0,0,0,.5,0,0,0,.5,1,2,3,1", "sample", (1, 3)),
    ],
)
def test_layouts(read, text, name, shape):
    assert read(text)[name].shifts.shape == shape


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("日本のシダ", "shift_jis"), ("Папоротник", "cp1251"), ("Fougère", "cp1252")],
)
def test_names_in_legacy_code_pages(read, name, encoding):
    """In Shift JIS the second byte of 本 is a brace."""
    text = f"{name} {{\n 0.5 0 0 0.5 0 0 0.5\n 0.5 0 0 0.5 1 0 0.5\n}}\n"
    assert read(text.encode(encoding))[name].shifts.tolist() == [[0, 0], [1, 0]]


def test_missing_weights_go_by_determinant(read):
    assert only(read(f"{ROW}\n.25 0 0 .25 0 0")).weights == pytest.approx([0.8, 0.2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"a {{\n{ROW} 1\n{ROW} 1\n{ROW}\n}}", "line 4.*6 numbers where 7"),
        (f"a {{\n{ROW} nan\n}}", "line 2.*'nan' is not a number"),
        (f"a {{\n{ROW} 1e999\n}}", "line 2.*too large"),
        ("a {\n" + f"{ROW} " * 7 + "\n}", "line 2.*7 or of 6"),
        ("a {\n0,5 0 0 1 0 0\n}", "line 2.*decimal mark"),
        (f"\na {{\n{ROW} 1", "line 2.*not closed"),
        ("a {\n" + f"{ROW}\n" * 1001 + "}", "at most 1000"),
        ("a {}", "no maps"),
        ("", "not a Fractint"),
        ("[settings]\nmode=3", "line 1.*not a Fractint"),
        ("Koch {\nAngle 6\nAxiom F\n}", "line 2.*'Angle' is not a number"),
        ("IFS\0\0\1\2 model", "binary"),
        (flame(xform('linear="1"', "1 2 3")), "line 2.*'coefs' has 3"),
        (flame('<xform weight="1 coefs="1 0 0 1 0 0"/>'), "line 2.*damaged"),
        (flame(xform('linear="1" chaos="0"')), "line 1.*dead end"),
        (flame(xform('linear="1"'), '<symmetry kind="99999999"/>'), "line 3.*too many"),
        (flame(xform('linear="1"'), "<palette>12345</palette>"), "line 3.*palette"),
        (flame(xform('linear="1"'))[:-8], "not closed"),
        ('<?xml?>\n<!DOCTYPE f [<!ENTITY a "b">]>' + flame(xform()), "line 2.*entities"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(read, text, message):
    with pytest.raises(core.InputError, match=f"sample.ifs.*{message}"):
        read(text)


def test_missing_and_oversized_files(read, tmp_path, monkeypatch):
    with pytest.raises(core.InputError, match="no file"):
        core.read_systems(tmp_path)
    monkeypatch.setattr(reader, "MAX_BYTES", 20)
    with pytest.raises(core.InputError, match="Split it"):
        read(IFS_TEXT)


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        (IFS_TEXT, "bad {\n1 2 3\n}\n"),
        (IFS_TEXT, f"bad {{\n{ROW}\n"),
        (FLAME_TEXT, '<flame name="bad"><xform coefs="1 0/></flame>'),
    ],
)
def test_one_bad_entry_does_not_block_the_others(read, good, bad):
    with pytest.warns(core.Notice, match="Skipped.*'bad'"):
        first, second = read(good + bad + good)
    assert second == f"{first} (2)"


def test_linear_scales_the_shift_and_post_comes_last(read):
    ifs = only(read(flame(xform('linear="0.5" post="0 1 -1 0 10 20"', "1 0 0 1 2 4"))))
    assert ifs.is_affine
    assert ifs.images(0, [[2, 0]])[0].tolist() == [[8, 22]]


def test_xaos_is_padded_and_multiplies_the_weights(read):
    ifs = only(read(flame(xform('linear="1" chaos="0 3"'), *[xform('linear="1"')] * 2)))
    assert ifs.transitions[:2] == pytest.approx(np.array([[0, 0.75, 0.25], [1 / 3] * 3]))


@pytest.mark.parametrize("name", core.presets)
@pytest.mark.parametrize("suffix", [".ifs", ".flame"])
def test_export_then_import_returns_the_same_maps_or_export_says_why(tmp_path, name, suffix):
    ifs, path = core.presets[name], tmp_path / f"out{suffix}"
    lossy = ifs.graph is not None if suffix == ".ifs" else ifs.dimension == 3
    if lossy or ifs.condensation is not None:
        with pytest.raises(core.InputError):
            core.write_system(ifs, path)
        assert not list(tmp_path.iterdir())
        return
    core.write_system(ifs, path, 'a "b" <c> {d}; (3D) &', core.View((64, 64)))
    back = only(core.read_systems(path))
    assert np.array_equal(back.matrices, ifs.matrices) and np.array_equal(back.shifts, ifs.shifts)
    assert back.transitions == pytest.approx(ifs.transitions) and back.is_affine


def test_warps_survive_a_flame(tmp_path):
    post = np.array([[0, 1, 0.25], [0.5, 0, 0]])
    warps = [core.Warp((core.Term("julian", 0.7, (5, -1)),), post), core.Warp.of(double_angle=1)]
    ifs = replace(core.presets["HEIGHWAY_DRAGON"], warps=warps)
    core.write_system(ifs, tmp_path / "a.flame", view=core.View((64, 64)))
    back, points = only(core.read_systems(tmp_path / "a.flame")), [[0.3, -0.8], [2, 1]]
    for index in range(2):
        assert np.allclose(back.images(index, points), ifs.images(index, points))


def test_an_unwritable_path_is_explained(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(core.InputError, match="Cannot write"):
        core.write_system(core.presets["FERN"], tmp_path / "file" / "a.ifs")


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the shared data")
def test_every_shared_entry_previews_and_lies_in_its_hull():
    systems = {}
    with pytest.warns(core.Notice) as notices:
        for path in [*DATA.glob("ifs/*"), *DATA.glob("flame/[st]*.flame")]:
            systems |= core.read_systems(path)
    assert ["DC022b6c" in str(notice.message) for notice in notices] == [True]
    assert len(systems) == 30
    for name, ifs in systems.items():
        points = core.sample(ifs, 5000)
        assert np.isfinite(points).all() and np.ptp(points) > 0.1
        if name == "td081":
            with pytest.raises(core.InputError, match="Map 2"):
                core.bound(ifs)
        elif ifs.is_affine:
            hull = core.bound(ifs)
            assert (points @ hull.normals.T <= hull.offsets + 1e-9).all(), name


PIECES = st.sampled_from(
    [*'{}()<>;,"=/&\n\r\0 -.e', "(3D)", "1e308", "1e17", "-1", "0", "nan", "9" * 400, "&#0;", "²"]
    + ["<flame>", "</flame>", "<layer>", "<!--", '<symmetry kind="-3"/>', '<finalxform julia="1"/>']
    + [f' {key}="{value}" ' for value in ("", "0", "-1e17", "1e-320", "1 2") for key in (
        "weight", "chaos", "var", "var1", "julian", "julian_power", "post", "opacity", "size",
        "scale", "zoom", "gamma", "color", "yzCoefs", "julia3D", "cam_persp", "cam_pos_z", "curves",
        "filter", "soloxform", "color_speed", "post_curl", "swirl_fx_priority", "contrast",
    )]
    + ['<color index="1e17" rgb="1 2 3"/>', '<colors data="00ff"/>', "<palette/>"]
)  # fmt: skip
EDITS = st.lists(st.tuples(st.integers(0, 220), st.integers(0, 4), PIECES), max_size=5)


@st.composite
def damaged_files(draw):
    text = draw(st.sampled_from([IFS_TEXT, FLAME_TEXT]))
    for start, length, piece in draw(EDITS):
        start = max(text.find(" ", start), 0) if "=" in piece[1:] else start % len(text + " ")
        text = text[:start] + piece + text[start + length * (len(piece) < 9) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-16"])))


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(damaged_files() | st.binary(max_size=60), st.sampled_from([".ifs", ".flame"]))
def test_any_file_gives_systems_or_an_input_error(tmp_path_factory, content, suffix):
    path = tmp_path_factory.getbasetemp() / f"damaged{suffix}"
    path.write_bytes(content)
    with warnings.catch_warnings(), suppress(core.InputError):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", core.Notice)
        assert all(isinstance(ifs, core.IFS) for ifs in core.read_systems(path).values())

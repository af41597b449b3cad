"""Reading .l files as people save them, and typed rules."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fractal_vapour.core import (
    InputError,
    Notice,
    grow_lsystem,
    instance_lsystem,
    parse_lsystem,
    read_lsystems,
)

CLEAN = "; Café\nTwig { ; by nobody\n  Angle 12\n  Axiom +++FX\n  X=@.6[-FX]+FX\n}\n"
SEEDED = settings(max_examples=200)


def read(folder, data):
    path = folder / "Twig.l"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_lsystems(path)


def meaning(system):
    return system.axiom, system.rules, system.angle


VARIANTS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.encode("cp1252"),
    "dos": CLEAN.replace("\n", "\r\n").encode("cp437") + b"\x1ajunk {",
    "mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "blanks": CLEAN.replace("X=@.6[", "X = @.6 ["),
    "comma": CLEAN.replace("@.6", "@0,6").replace("12", "12,"),
    "minus": CLEAN.replace("-", "\u2212"),
    "exponent": CLEAN.replace("@.6", "@6e-1").replace("12", "1.2E1"),
    "case": CLEAN.replace("Angle", "aNGLE").replace("Axiom", "AXIOM").replace("FX", "fx"),
    "equals": CLEAN.replace("Angle ", "Angle=").replace("Axiom ", "Axiom: "),
    "brace below": CLEAN.replace("Twig {", "Twig\n{"),
    "brace behind": CLEAN.replace("\n}", " }"),
    "split rule": CLEAN.replace("]+", "]\nX=+"),
    "no header": "Angle 12\nAxiom +++FX\nX=@.6[-FX]+FX",
    "prose": f"My plants\ncomment {{\nnot rules\n}}\n{CLEAN}the end",
}


@pytest.mark.parametrize("data", VARIANTS.values(), ids=VARIANTS)
def test_files_as_people_save_them(tmp_path, data):
    expected = meaning(read(tmp_path, CLEAN)["Twig"])
    systems = read(tmp_path, data)
    assert list(systems) == ["Twig"]
    assert meaning(systems["Twig"]) == expected
    assert meaning(parse_lsystem(systems["Twig"].source, "FRACTINT")) == expected


def test_an_entry_keeps_its_credit(tmp_path):
    assert "; by nobody" in read(tmp_path, CLEAN)["Twig"].source


def test_e_is_a_symbol_where_it_has_a_rule():
    system = parse_lsystem("Angle 4\nAxiom @2E-1\nE=F", "FRACTINT")
    assert np.ptp(grow_lsystem(system, 1).hull) == 2


def test_a_bad_entry_does_not_block_the_others(tmp_path):
    with pytest.warns(Notice, match=r"Twig.l, entry 'Bad', line 3: a '\[' is never closed"):
        systems = read(tmp_path, "Bad {\nAngle 4\nAxiom F[\n}\n" + CLEAN + CLEAN)
    assert list(systems) == ["Twig", "Twig (2)"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: there is no L-system"),
        ("A {\nAngle 4\n}", "line 1: there is no axiom"),
        ("A {\nAxiom F+F\n}", "line 2: .*no angle"),
        ("A {\nAngle 22.5\nAxiom F\n}", "line 2: .*whole number"),
        ("A {\nAngle 4 Axiom F\n}", "line 2: .*own line"),
        ("A {\nAngle 4\nAxiom F@F\n}", "line 3: '@' needs a number"),
        ("A {\nAngle 4\nAxiom F@I0F\n}", "line 3: .*above 0"),
        ("A {\nAngle 4\nAxiom F", "line 1: .*never closed"),
        ("fern {\n0 0 0 .16 0 0 .01\n}", "line 2: .*not an angle, an axiom or a rule"),
        ("%{\n#include <stdio.h>\n%}\n%%", "line 2: .*not an angle"),
        pytest.param("A {\nAxiom " + "F" * 60_000 + "\n}", "line 1: .*50,000", id="long"),
    ],
)
def test_refusals_give_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"Twig.l, .*{message}"):
        read(tmp_path, text)


def test_typed_rules_in_the_usual_spellings():
    expected = meaning(parse_lsystem("Angle 22.5\nAxiom A\nA=F[&A]-f"))
    for arrow in ("->", "-->", "=>", "\u2192"):
        text = f"# A plant\nangle: 22,5°\naxiom = A ; the seed\nA {arrow} F [ &A ] \u2212 f"
        assert meaning(parse_lsystem(text)) == expected


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("A(t)=F", "no context or parameters"),
        ("B<A=F", "no context or parameters"),
        ("A=A(2)", "no parameters"),
        ("A=F(x*2)", "not a number"),
        ("A=F(2", "no '\\)'"),
        ("A=$F", "levels the turtle"),
        ("A=F]", "no '\\['"),
        ("A={f+f", "pair up"),
        ("A=@(0)", "above 0"),
        ("B=G", "two rules"),
        ("Koch {", "Set the turtle to Fractint"),
    ],
)
def test_typed_rules_that_are_refused(rule, message):
    with pytest.raises(InputError, match=f"line 4: .*{message}"):
        parse_lsystem(f"Angle 20\nAxiom A\nB=F\n{rule}")


PIECES = [
    *"FfGDMXCIQE+-&^\\/|![]{}()<>@\"'=;#.,0159 \n",
    "(2)",
    "(1e9)",
    "[F]",
    "{f+f}",
    "\nF=",
    "e999",
]
SOUP = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)


def use(system):
    drawing = grow_lsystem(system, 6)
    assert np.isfinite(drawing.hull).all()
    assert np.isfinite(instance_lsystem(drawing, 3000).matrices).all()


def outcomes(attempt, *strategies):
    """How often `attempt` gives a result, and how often an InputError. It may do nothing else."""
    counts = Counter()

    @SEEDED
    @given(st.tuples(*strategies))
    def run(arguments):
        try:
            attempt(*arguments)
        except InputError:
            counts["refused"] += 1
        else:
            counts["read"] += 1

    run()
    return counts["read"], counts["refused"]


def test_any_rules_give_a_result_or_an_input_error():
    def attempt(axiom, rule, turtle):
        use(parse_lsystem(f"Angle 7\nAxiom FX{axiom}\nX=XF{rule}", turtle))

    assert min(outcomes(attempt, SOUP, SOUP, st.sampled_from(["3D", "FRACTINT"]))) >= 20


@pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")
def test_any_file_gives_a_result_or_an_input_error(tmp_path):
    def attempt(place, cut, patch):
        data = CLEAN.encode()
        first, *others = read(tmp_path, data[:place] + patch + data[place + cut :]).values()
        for system in (first, *others):
            use(system)

    letters = st.text("\u2212\u00e9\ufeff\x1a\u0131\u00df\u0663\r").map(str.encode)
    patches = st.binary(max_size=8) | letters | SOUP.map(str.encode)
    assert min(outcomes(attempt, st.integers(0, len(CLEAN)), st.integers(0, 6), patches)) >= 20

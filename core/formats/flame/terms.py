"""The variations of an <xform>, by any of the names that programs give them."""

import re

from ...fractal import Term
from ...fractal.variations import FLAM3, VARIATIONS
from ...fractal.warps import STAGES, split_stage
from ..entries import spell
from .dialect import Dialect
from .element import Element, cuts

_SYNONYMS = {
    "bwraps2": "bwraps",
    "log_": "log",
    "log_apo": "log",
    "radial_gaussian": "radial_blur",
    "supershape": "super_shape",
    "pre_rotate_z": "pre_spin_z",
    "post_rotate_z": "post_spin_z",
    "post_zscale": "post_zscale_wf",
    "pre_gaussian": "pre_blur",
}
# These also paint their points, which ours cannot. The shape is kept.
_PAINTERS = {"dc_linear": "linear3d", "dc_bubble": "bubble"}
_PARAMETER_PREFIXES = {
    "mobius": "",
    "oscilloscope": "oscope_",
    "lineart": "lt_",
    "mobiusn": "mobiusn",
    "cpow2": "cpow_",
    "post_smartcrop": "post_scrop_",
}
_PARAMETER_SYNONYMS = {"blurtype": "type", "spread": "range"}
_STAGE = "_fractal_vapour_stage"  # our note of a stage that a priority alone would not give
_REPLACES = "_fractal_vapour_replaces"  # the same in files of version 1.1, for one not added
_PRIORITIES = {"PRE": -1, "SUM": 0, "MID": 0, "POST": 1}
_REPEAT = re.compile(r"#[0-9]+#$")  # JWildfire numbers a variation that comes again


def _resolve(key: str) -> tuple[str, str] | None:
    """The variation and the stage that an attribute's name stands for."""
    bare = _REPEAT.sub("", key)
    name, stage = split_stage(_SYNONYMS.get(bare) or _PAINTERS.get(bare, bare))
    return (name, stage) if name in VARIATIONS else None


def read_terms(xform: Element, dialect: Dialect) -> tuple[list[Term], list[str]]:
    """The map's terms in the file's order, and the names of the variations that we lack.

    Every attribute that is still unread is taken for a variation or a parameter of one.
    """
    numbered = dict(enumerate(xform.series("var")))
    if "var1" in xform.values:
        numbered[int(xform.number("var1", 0))] = 1.0
    terms, lacking = [], []
    for index, amount in numbered.items():
        if index in range(len(FLAM3)):
            terms += _terms(xform, FLAM3[index], (FLAM3[index], "SUM"), amount, dialect)
        elif amount:
            lacking.append(f"number {index}")
    for key in xform.values:
        if key not in xform.read and (found := _resolve(key)):
            terms += _terms(xform, key, found, xform.number(key, 0), dialect)
    terms = [term for term in terms if term.amount]
    # What an unknown name begins with is its variation, if that is unknown or a painter too.
    owners = (xform.values.keys() - xform.read) | (xform.values.keys() & _PAINTERS)
    for key in list(xform.unread()):
        if not (_is_stray_parameter(key) or any(key[: cut - 1] in owners for cut in cuts(key))):
            lacking.append(xform.spellings.get(key, key))
    if lacking:
        replaced = not any(term.stage == "SUM" for term in terms)
        terms += [Term("linear")] * replaced
        for name in lacking:
            xform.lose(f"not supported, {'replaced by linear' if replaced else 'left out'}", name)
    return terms, lacking


def _is_stray_parameter(key: str) -> bool:
    """Whether `key` is a parameter of a variation of ours, which this map does not use."""
    owners = [(found[0], cut) for cut in cuts(key) if (found := _resolve(key[: cut - 1]))]
    owners += [(name, len(at)) for name, at in _PARAMETER_PREFIXES.items() if key.startswith(at)]
    return any(key[cut:] in map(str.lower, VARIATIONS[name].parameters) for name, cut in owners)


def _terms(
    xform: Element, key: str, found: tuple[str, str], amount: float, dialect: Dialect
) -> list[Term]:
    """The terms that do what the variation at `key` does in the flame's program."""
    (name, stage), kind = found, VARIATIONS[found[0]]
    unset = {**kind.parameters, **kind.unset} | dialect.implied(name)
    prefixes = [f"{key.rstrip('_')}_", _PARAMETER_PREFIXES.get(name)]
    values = []
    for parameter in kind.parameters:
        words = [parameter.lower(), *(a for a, b in _PARAMETER_SYNONYMS.items() if b == parameter)]
        keys = [prefix + word for prefix in prefixes if prefix is not None for word in words]
        values.append(xform.number(next(filter(xform.values.get, keys), ""), unset[parameter]))
    if amount and key in _PAINTERS:
        xform.lose("drawn without its own colours", key)
    if amount and name == "crackle" and values[2] and dialect.program != "OWN":
        xform.lose("its cells are displaced by another noise", key)
    stage = stage if kind.stage == "SUM" else kind.stage
    if dialect.jwildfire and (name, stage) == ("falloff2", "POST"):
        stage = "POST_ADD"
    stages = _moved(xform, key, stage, dialect)
    if name == "post_flatten" and abs(amount) >= 1:
        name = "flatten"
    if dialect.jwildfire and name == "rings":  # there only Z goes by the amount
        lift = [Term("zscale", amount - 1)] * (dialect.depth == "KEEP" and stages == ["SUM"])
        return [Term(name, 1, (), stage) for stage in stages] + lift
    return [Term(name, amount, tuple(values), stage) for stage in stages]


def _moved(xform: Element, key: str, stage: str, dialect: Dialect) -> list[str]:
    """The stages at which a variation acts, given its own `stage` and JWildfire's priority.

    JWildfire hands a moved variation the point of its new stage to write to, and since 2019 a copy
    of it to read. A plain one so adds to that point, and a post one changes it. A pre one changes
    only the copy. Priorities 2 and -2 act both before and after.
    """
    own = _PRIORITIES[stage.removesuffix("_ADD")]
    priority = xform.number(f"{key}_fx_priority", own)
    written = xform.word(key + _STAGE).upper()
    if written in STAGES:
        return [written]
    places = ["PRE"] * (priority < 0 or priority == 2) + ["MID"] * (priority == 0)
    places += ["POST"] * (priority > 0 or priority == -2)
    adds = stage in ("SUM", "POST_ADD") and not xform.is_on(key + _REPLACES)
    stages = [stage if _PRIORITIES[place] == own else place + "_ADD" * adds for place in places]
    return [each for each in stages if own >= 0 or each == "PRE" or dialect.release < 4.1]


def write_terms(terms: list[Term]) -> dict[str, str]:
    """The attributes for `terms`."""
    values: dict[str, str] = {}
    for term in terms:
        kind = VARIATIONS[term.name]
        prefix = {"PRE": "pre_", "POST": "post_"}.get(term.stage, "") * (kind.stage == "SUM")
        if prefix and _resolve(prefix + term.name) != (term.name, term.stage):
            prefix = ""  # that name belongs to a variation of its own
        key = spelling = prefix + kind.spelling
        repeats = 0
        while key in values:
            repeats += 1
            key = f"{spelling}#{repeats}#"
        values[key] = spell(term.amount)
        if term.stage != kind.stage and not prefix:
            values[f"{key}_fx_priority"] = spell(_PRIORITIES[term.stage.removesuffix("_ADD")])
            values[key + _STAGE] = term.stage
        for (name, usual), value in zip(kind.parameters.items(), term.parameters, strict=True):
            if name not in kind.optional or abs(value - usual) > 1e-5:
                values[f"{key}_{name}"] = spell(value)
    return values

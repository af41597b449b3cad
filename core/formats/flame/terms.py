"""The variations of an <xform>, by any of the names that programs give them."""

import re

from ...fractal import Term
from ...fractal.variations import FLAM3, VARIATIONS
from ...fractal.warps import split_stage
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
    "post_flatten": "flatten",
    "pre_gaussian": "pre_blur",
    "pre_bwraps2": "pre_bwraps",
    "post_bwraps2": "post_bwraps",
}
# These also paint their points, which ours cannot. The shape is kept.
_PAINTERS = {"dc_linear": "linear3d", "dc_bubble": "bubble"}
_PARAMETER_PREFIXES = {
    "mobius": "",
    "oscilloscope": "oscope_",
    "lineart": "lt_",
    "mobiusn": "mobiusn",
    "cpow2": "cpow_",
}
_PARAMETER_SYNONYMS = {"blurtype": "type", "spread": "range"}
_REPLACES = "_fractal_vapour_replaces"  # our note that a moved variation is not added
_REPEAT = re.compile(r"#[0-9]+#$")  # JWildfire numbers a variation that comes again


def _resolve(key: str) -> tuple[str, str] | None:
    """The variation and the stage that an attribute's name stands for."""
    bare = _REPEAT.sub("", key)
    name, stage = split_stage(_SYNONYMS.get(bare) or _PAINTERS.get(bare, bare))
    return (name, stage) if name in VARIATIONS else None


def read_terms(xform: Element, jwildfire: bool) -> tuple[list[Term], list[str]]:
    """The map's terms in the file's order, and the names of the variations that we lack.

    Every attribute that is still unread is taken for a variation or a parameter of one.
    """
    numbered = dict(enumerate(xform.series("var")))
    if "var1" in xform.values:
        numbered[int(xform.number("var1", 0))] = 1.0
    terms, lacking = [], []
    for index, amount in numbered.items():
        if index in range(len(FLAM3)):
            terms.append(_term(xform, FLAM3[index], (FLAM3[index], "SUM"), amount, jwildfire))
        elif amount:
            lacking.append(f"number {index}")
    for key in xform.values:
        if key not in xform.read and (found := _resolve(key)):
            terms.append(_term(xform, key, found, xform.number(key, 0), jwildfire))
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


def _term(xform: Element, key: str, found: tuple[str, str], amount: float, jwildfire: bool) -> Term:
    (name, stage), kind = found, VARIATIONS[found[0]]
    unset = {**kind.parameters, **kind.unset} | ({"mode": 1.0} if jwildfire else {})
    prefixes = [f"{key.rstrip('_')}_", _PARAMETER_PREFIXES.get(name)]
    values = []
    for parameter in kind.parameters:
        words = [parameter.lower(), *(a for a, b in _PARAMETER_SYNONYMS.items() if b == parameter)]
        keys = [prefix + word for prefix in prefixes if prefix is not None for word in words]
        values.append(xform.number(next(filter(xform.values.get, keys), ""), unset[parameter]))
    if amount and key in _PAINTERS:
        xform.lose("drawn without its own colours", key)
    usual = {"PRE": -1, "SUM": 0, "POST": 1}[stage if kind.stage == "SUM" else kind.stage]
    priority = xform.number(f"{key}_fx_priority", usual)
    if priority != usual:  # JWildfire adds a variation that was moved before or after the others
        if usual == 0:
            stage = ("PRE" if priority < 0 else "POST") + "_ADD" * (
                not xform.is_on(key + _REPLACES)
            )
        elif amount:
            xform.lose("left out", f"{key}_fx_priority")
    return Term(name, amount, tuple(values), stage)


def write_terms(terms: list[Term]) -> dict[str, float]:
    """The attributes for `terms`."""
    values: dict[str, float] = {}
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
        values[key] = term.amount
        if term.stage != kind.stage and not prefix:
            values[f"{key}_fx_priority"] = -1 if term.stage.startswith("PRE") else 1
            if not (term.stage.endswith("_ADD") or kind.nudges):
                values[key + _REPLACES] = 1
        for (name, usual), value in zip(kind.parameters.items(), term.parameters, strict=True):
            if name not in kind.optional or abs(value - usual) > 1e-5:
                values[f"{key}_{name}"] = value
    return values

"""Reading flam3 and Apophysis flames. Maps keep the file's coordinates, where Y points down."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath

import numpy as np

from ..arrays import Floats
from ..errors import InputError, notify
from ..fractal import IFS, Colouring, Term, View, Warp
from ..fractal.colours import to_linear
from ..fractal.pictures import MAX_SIDE, MAX_SMOOTHING
from ..fractal.system import MAX_MAPS, automatic_weights
from ..fractal.variations import VARIATIONS
from .entries import Design, Entry, Place
from .markup import Tag, tags
from .text import MAX_ENTRIES

OPACITY_POWER = math.log2(10)  # flam3 draws a map of opacity o with the strength o ** this
MIRROR = np.array([[1.0, 0, 0], [0, -1, 0]])  # as a final transform, it says that Y is up
_IDENTITY = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_NOT_VARIATIONS = frozenset(
    {"weight", "coefs", "post", "chaos", "color", "color_speed", "symmetry", "opacity", "plotmode"}
    | {"animate", "name", "var", "var1", "var_color", "enabled", "flatten", "color_type"}
)
_PARAMETERS = {f"{name}_{key}" for name, kind in VARIATIONS.items() for key in kind.parameters}
_ZERO_UNLESS_GIVEN = ("blob_low", "pdj_", "fan2_", "rings2_", "curl_c2")  # the others are 1
_NUMBERED = [name for name in VARIATIONS if name != "double_angle"][:23]  # flam3's own order
_FALLBACK = ((40, 70, 200), (60, 200, 220), (250, 230, 110), (240, 80, 50))


@dataclass(frozen=True)
class _Element:
    """A tag's attributes, read as numbers."""

    values: dict[str, str]
    place: Place

    @classmethod
    def of(cls, tag: Tag, place: Place) -> "_Element":
        return cls(tag.attributes(place), place.at(tag.line))

    def numbers(self, key: str, default: tuple[float, ...]) -> list[float]:
        text = self.values.get(key)
        if text is None:
            return list(default)
        if "." not in text and len(text.split()) == len(default):
            text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)  # saved with decimal commas
        values = self.place.numbers(text)
        if len(values) != len(default):
            raise self.place.error(f"'{key}' has {len(values)} numbers. Give it {len(default)}.")
        return values

    def number(self, key: str, default: float) -> float:
        return self.numbers(key, (default,))[0]

    def series(self, key: str) -> list[float]:
        text = self.values.get(key, "")
        if "." not in text and " " in text:
            text = re.sub(r"(?<=[0-9]),(?=[0-9]++(?:\s|$))", ".", text)
        return self.place.numbers(text)

    def affine(self, key: str) -> Floats:
        return np.reshape(self.numbers(key, _IDENTITY), (3, 2)).T


@dataclass(frozen=True, eq=False)
class _Map:
    affine: Floats  # (2, 3)
    warp: Warp | None = None
    weight: float | None = 1.0
    tint: float = 0.0
    speed: float = 0.0
    opacity: float = 1.0
    chaos: tuple[float, ...] = ()


def entries(text: str, file: str) -> list[Entry]:
    """The flames in `text`. Those without a name are named after `file`."""
    groups: list[list[Tag]] = []
    for tag in tags(text, file):
        if tag.name == "flame":
            if groups and len(groups[-1]) == 1:  # some editors call the root <Flame> too
                groups.pop()
            groups.append([tag])
            if len(groups) > MAX_ENTRIES:
                raise InputError(f"{file}, line {tag.line}: over {MAX_ENTRIES:,} flames. Split it.")
        elif groups and groups[-1][-1].name != "/flame":
            groups[-1].append(tag)
    if not groups:
        raise InputError(f"{file}, line 1: there is no <flame> in this file. Choose a flame file.")
    found = []
    for group in groups:
        place = Place(file, PurePath(file).stem, group[0].line)
        with suppress(InputError):  # a damaged tag is reported when its entry is loaded
            name = " ".join(group[0].attributes(place).get("name", "").split())
            place = Place(file, name or place.entry, place.line)
        found.append(Entry(place.entry, partial(_load, group, place)))
    return found


def _load(group: list[Tag], place: Place) -> Design:
    flame = _Element.of(group[0], place)
    if group[-1].name != "/flame":
        raise place.error("the flame is not closed, so the file may be cut short. Add </flame>.")
    maps: list[_Map] = []
    final = None
    for tag in group:
        if tag.name == "xform":
            maps.append(_read_map(_Element.of(tag, place), len(maps)))
        elif tag.name == "symmetry":
            maps += _symmetry(_Element.of(tag, place))
        elif tag.name == "finalxform":
            final = _read_final(_Element.of(tag, place)) or final
        elif tag.name == "motion":
            notify(f"{place.at(tag.line)}: <motion> is left out. Keyframe the map instead.")
        if len(maps) > MAX_MAPS:
            raise place.at(tag.line).error(f"too many maps. Use at most {MAX_MAPS}.")
    if not maps:
        raise place.error("the flame has no <xform>. Give it at least one.")
    upright = bool(
        final and not final.warp and not final.speed and np.array_equal(final.affine, MIRROR)
    )
    palette, view = _palette(group, flame), _view(flame, upright)
    weights = _weights(maps, place)
    graph = np.ones((len(maps), len(maps)))
    for row, item in zip(graph, maps, strict=True):
        row[: len(item.chaos)] = item.chaos[: len(maps)]
    with place.blamed():
        lens = None if final is None or upright else _system([final], palette, ["Final"])
        names = [f"Map {index + 1}" for index in range(len(maps))]
        ifs = _system(maps, palette, names, weights, None if (graph == 1).all() else graph, lens)
    return Design(ifs, view)


def _system(
    maps: list[_Map],
    palette: Floats,
    names: list[str],
    weights: Floats | None = None,
    graph: Floats | None = None,
    final: IFS | None = None,
) -> IFS:
    affine = np.array([item.affine for item in maps])
    paints = np.array([(item.tint, item.speed, item.opacity) for item in maps]).clip(0, 1)
    colouring = Colouring(paints[:, :1], paints[:, 1], paints[:, 2] ** OPACITY_POWER, palette)
    warps = [item.warp for item in maps]
    matrices, shifts = affine[:, :, :2], affine[:, :, 2]
    return IFS(
        matrices, shifts, weights, graph, names=names, warps=warps, colouring=colouring, final=final
    )


def _weights(maps: list[_Map], place: Place) -> Floats:
    given = np.array([item.weight for item in maps], float)
    missing = np.isnan(given)
    automatic = automatic_weights(np.array([item.affine[:, :2] for item in maps]))
    if missing.all():
        return automatic
    if missing.any():
        notify(f"{place}: maps without a weight are weighed by size.")
    return np.where(missing, automatic * given[~missing].sum() / automatic[~missing].sum(), given)


def _read_map(xform: _Element, index: int) -> _Map:
    if "coefs" not in xform.values:
        notify(f"{xform.place}: this map has no 'coefs', so it does not move or scale.")
    affine, post, terms = xform.affine("coefs"), xform.affine("post"), _terms(xform)
    warp = None
    if all(term.name == "linear" for term in terms):
        affine = post @ np.r_[sum(term.amount for term in terms) * affine, [[0, 0, 1]]]
    else:
        warp = Warp(tuple(terms), None if np.array_equal(post, np.eye(2, 3)) else post)
    weight = xform.number("weight", 0) if "weight" in xform.values else None
    if weight is not None and weight < 0:
        notify(f"{xform.place}: the weight {weight:g} is negative; {-weight:g} is used.")
    hidden = xform.values.get("plotmode", "").lower() == "off"
    two_tints = len(xform.values.get("color", "").split()) == 2  # old files; the first counts
    return _Map(
        affine,
        warp,
        weight and abs(weight),
        tint=xform.numbers("color", (index % 2,) * (1 + two_tints))[0],
        speed=xform.number("color_speed", (1 - xform.number("symmetry", 0)) / 2),
        opacity=0.0 if hidden else xform.number("opacity", 1),
        chaos=tuple(xform.series("chaos")),
    )


def _read_final(xform: _Element) -> _Map | None:
    if xform.number("enabled", 1) == 0 or xform.number("opacity", 1) == 0:
        return None
    final = _read_map(xform, 0)
    if final.opacity < 1:
        notify(f"{xform.place}: the final transform is applied in full, despite its opacity.")
    still = not final.warp and not final.speed and np.array_equal(final.affine, np.eye(2, 3))
    return None if still else final


def _terms(xform: _Element) -> list[Term]:
    """The map's variations. Those that we lack are named in a notice."""
    amounts = {}
    for key in xform.values:
        owners = (key[:cut] for cut, letter in enumerate(key[:80]) if letter == "_")
        if key in _NOT_VARIATIONS or key in _PARAMETERS or any(map(xform.values.get, owners)):
            continue
        try:
            amounts[key] = xform.number(key, 0)
        except InputError:
            if key in VARIATIONS:
                raise
            amounts[key] = 1.0
    numbered = dict(enumerate(xform.series("var")))
    if "var1" in xform.values:
        numbered[int(xform.number("var1", 0))] = 1.0
    for index, amount in numbered.items():
        amounts[_NUMBERED[index] if 0 <= index < len(_NUMBERED) else f"number {index}"] = amount
    if "linear3d" in amounts:
        amounts["linear"] = amounts.get("linear", 0) + amounts.pop("linear3d")
    used = {name: amount for name, amount in amounts.items() if amount}
    terms = [_term(xform, name, amount) for name, amount in used.items() if name in VARIATIONS]
    if unknown := [name for name in used if name not in VARIATIONS]:
        fate = "left out" if terms else "replaced by linear"
        notify(f"{xform.place}: unsupported variation, {fate}: {', '.join(unknown)[:400]}.")
        return terms or [Term("linear")]
    if not terms:
        notify(f"{xform.place}: this map has no variation, so it sends everything to one point.")
    return terms


def _term(xform: _Element, name: str, amount: float) -> Term:
    keys = [f"{name}_{key}" for key in VARIATIONS[name].parameters]
    values = (xform.number(key, 0 if key.startswith(_ZERO_UNLESS_GIVEN) else 1) for key in keys)
    return Term(name, amount, tuple(values))


def _symmetry(element: _Element) -> list[_Map]:
    """The turns of an n-fold symmetry, after a mirror if n is negative."""
    kind = int(element.number("kind", 0))
    if kind == 0:
        notify(f"{element.place}: a random symmetry (kind 0) is left out. Give it a kind.")
    if abs(kind) > MAX_MAPS:
        raise element.place.error(f"the symmetry adds too many maps. Use at most {MAX_MAPS}.")
    maps = [_Map(-MIRROR, tint=1.0)] if kind < 0 else []
    order = abs(kind)
    for step in range(1, order):
        c, s = math.cos(math.tau * step / order), math.sin(math.tau * step / order)
        maps.append(_Map(np.array([[c, -s, 0], [s, c, 0]]), tint=(step - 1) / max(order - 2, 1)))
    return maps


def _palette(group: list[Tag], flame: _Element) -> Floats:
    """256 linear RGB colours, from whichever of flam3's three spellings the flame uses."""
    colours: dict[int, list[float]] = {}
    for tag in group:
        if tag.name == "color":
            element = _Element.of(tag, flame.place)
            key = "rgba" if "rgba" in element.values else "rgb"
            rgb = element.numbers(key, (0.0,) * len(key))[:3]
            colours[min(max(int(element.number("index", 0)), 0), 255)] = rgb
        elif tag.name in ("palette", "colors"):
            colours.update(enumerate(_hex_colours(tag, _Element.of(tag, flame.place))))
    if not colours:
        if "palette" in flame.values or any(tag.name == "palette" for tag in group):
            notify(f"{flame.place}: the flame only numbers its palette, so another is used.")
        colours = {85 * index: list(rgb) for index, rgb in enumerate(_FALLBACK)}
    known = sorted(colours)
    channels = np.array([colours[index] for index in known]).T.clip(0, 255) / 255
    return to_linear(np.array([np.interp(np.arange(256), known, row) for row in channels]).T)


def _hex_colours(tag: Tag, element: _Element) -> list[list[float]]:
    padded = tag.name == "colors"
    stride = 4 if padded or element.values.get("format", "").upper() == "RGBA" else 3
    digits = "".join((element.values.get("data", "") if padded else tag.text).split())
    try:
        table = np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(-1, stride)
    except ValueError:
        raise element.place.error(
            f"the palette is damaged. Give each colour {2 * stride} hexadecimal digits."
        ) from None
    return (table[:256, 1:] if padded else table[:256, :3]).tolist()


def _view(flame: _Element, upright: bool) -> View:
    size = np.maximum(flame.numbers("size", (1024, 1024)), 1)
    scale = flame.number("scale", 0) * 2 ** min(max(flame.number("zoom", 0), -30), 30)
    columns, rows = np.maximum(size * min(1, MAX_SIDE / size.max()), 1).astype(int).tolist()
    (x, y), sign = flame.numbers("center", (0, 0)), -1 if upright else 1
    background = np.array(flame.numbers("background", (0, 0, 0)))
    background = (background / (255 if background.max() > 1 else 1)).clip(0, 1)
    angle = sign * math.radians(flame.number("rotate", 0))
    brightness, gamma = flame.number("brightness", 4), flame.number("gamma", 4)
    framed = scale > 1e-12
    return View(
        (columns, rows),
        (x, sign * y),
        float(size[0] / scale) if framed else None,
        angle,
        y_down=not upright,
        brightness=brightness if framed else None,
        gamma=max(gamma, 0.1),
        toe=min(max(flame.number("gamma_threshold", 0.01), 0), 1),
        smoothing=min(max(flame.number("estimator_radius", 9), 0), MAX_SMOOTHING),
        background=(*background.tolist(), 1.0),
    )

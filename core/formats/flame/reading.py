"""A file's flames, each as a system with its view."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...fractal import IFS, Colouring, Tilt
from ...fractal.system import MAX_MAPS, automatic_weights
from ...fractal.variations import VARIATIONS
from ..entries import Design, Entry, Place
from ..markup import Tag, tags
from ..text import MAX_ENTRIES
from . import framing, xforms
from .dialect import Dialect
from .element import Element, Losses
from .palette import read_palette
from .xforms import MIRROR, Map

_OPENING, _CLOSING = ("flame", "jwf-flame"), ("/flame", "/jwf-flame")
_CURVED = ("bubble", "cylinder_apo")  # flat in flam3, where most flames that use them were made
_IDLE_IN_PLANE = {"linear3d", "flatten", "post_flatten"}


def entries(text: str, file: str) -> list[Entry]:
    """The flames in `text`, and one entry for each layer of those that have layers. Flames
    without a name are named after `file`."""
    found = []
    for group in _groups(text, file):
        place = Place(file, PurePath(file).stem, group[0].line)
        with suppress(InputError):  # a damaged tag is reported when its entry is loaded
            given = Element.of(group[0], place, Losses()).values.get("name", "")
            place = Place(file, " ".join(given.split()) or place.entry, place.line)
        starts = [index for index, tag in enumerate(group) if tag.name == "layer"] or [1]
        names = [place.entry, *(f"{place.entry}, layer {n + 1}" for n in range(1, len(starts)))]
        for name, start, end in zip(names, starts, [*starts[1:], -1], strict=True):
            layer = [group[0], *group[start:end], group[-1]]
            others = tuple(names[1:]) if start == starts[0] else ()
            found.append(Entry(name, partial(_load, layer, replace(place, entry=name), others)))
        if len(found) > MAX_ENTRIES:
            raise InputError(f"{file}, line {place.line}: over {MAX_ENTRIES:,} flames. Split it.")
    return found


def _groups(text: str, file: str) -> list[list[Tag]]:
    groups: list[list[Tag]] = []
    for tag in tags(text, file):
        if tag.name in _OPENING:
            if groups and len(groups[-1]) == 1:  # some editors call the root <Flame> too
                groups.pop()
            groups.append([tag])
        elif groups and groups[-1][-1].name not in _CLOSING:
            groups[-1].append(tag)
    if not groups:
        raise InputError(f"{file}, line 1: there is no <flame> in this file. Choose a flame file.")
    return groups


def _load(group: list[Tag], place: Place, layers: tuple[str, ...]) -> Design:
    flame = Element.of(group[0], place, Losses())
    if group[-1].name not in _CLOSING:
        raise place.error("the flame is not closed, so the file may be cut short. Add </flame>.")
    dialect = Dialect.of(flame)
    maps, finals = _maps(group, flame, dialect)
    size = _dimension(maps, finals, flame, dialect)
    if size == 3 and dialect.tubes:
        maps, finals = ([_with_tubes(item) for item in items] for items in (maps, finals))
    finals = [final for final in finals if not _is(final, np.eye(2, 3), size)]
    upright = bool(finals) and _is(finals[-1], MIRROR, size)
    view = framing.read_view(flame, dialect, upright)
    if size == 3 or view.tilt is not None:
        tilt = view.tilt or Tilt()
        view = replace(view, tilt=tilt.mirrored() if upright else tilt)
    smooth = [flame.word("palette_mode") == "linear", flame.is_on("smooth_gradient")]
    exposure = 1.0
    if group[1].name == "layer":
        layer = Element.of(group[1], place, flame.losses)
        smooth.append(layer.is_on("smooth_gradient"))
        exposure = max(layer.number("weight", 1), 0) * max(layer.number("density", 1), 0)
        layer.read.add("visible")
        framing.record_losses(layer)
    paint = partial(Colouring, palette=read_palette(group, flame), smooth=any(smooth))
    weights, graph = _chances(maps, flame)
    framing.record_losses(flame)
    with place.blamed():
        lens = None
        for index in reversed(range(len(finals) - upright)):
            lens = _system([finals[index]], size, paint, "Final", index, final=lens)
        ifs = _system(maps, size, paint, "Map", 0, weights=weights, graph=graph, final=lens)
    flame.losses.tell()
    lacking = tuple(item.lacking for item in maps)
    return Design(ifs, replace(view, exposure=exposure), lacking=lacking, layers=layers)


def _maps(group: list[Tag], flame: Element, dialect: Dialect) -> tuple[list[Map], list[Map]]:
    """The flame's maps, and its final transforms."""
    maps: list[Map] = []
    finals: list[Map] = []
    solo = flame.number("soloxform", -1)
    for index, tag in enumerate(group):
        if tag.name == "xform":
            item = xforms.read_map(_xform(group, index, flame), len(maps), dialect)
            maps.append(replace(item, opacity=0.0) if 0 <= solo != len(maps) else item)
        elif tag.name == "symmetry":
            maps += xforms.symmetry(Element.of(tag, flame.place, flame.losses))
        elif tag.name == "finalxform":
            finals += filter(None, [xforms.read_final(_xform(group, index, flame), dialect)])
        elif tag.name in ("motion", "flame_motion"):
            flame.losses.add(flame.place.at(tag.line), "animation is left out", f"<{tag.name}>")
        if len(maps) > MAX_MAPS or len(finals) > 50:
            limits = f"{MAX_MAPS}, and 50 final ones"
            raise flame.place.at(tag.line).error(f"too many maps. Use at most {limits}.")
    if not maps:
        raise flame.place.error("the flame has no <xform>. Give it at least one.")
    if not any(term.amount for item in maps for term in item.warp.terms):
        flame.lose("no map has a variation, so each sends everything to one point")
    return maps, finals + xforms.post_symmetry(flame)


def _xform(group: list[Tag], index: int, flame: Element) -> Element:
    """An <xform>, with the variations of any <variationGroup> in it as its own."""
    xform, merged = Element.of(group[index], flame.place, flame.losses), 0
    for place in range(index + 1, len(group)):
        if group[place].name not in ("variationgroup", "/variationgroup"):
            break
        if group[place].name == "variationgroup":
            inner, merged = Element.of(group[place], flame.place, flame.losses), merged + 1
            xform.values.update({k.removeprefix("jwf_"): v for k, v in inner.values.items()})
    if merged > 1:
        xform.lose("summed into one", "<variationGroup>")
    return xform


def _with_tubes(item: Map) -> Map:
    terms = (
        replace(t, name="cylinder_apo") if t.name == "cylinder" else t for t in item.warp.terms
    )
    return replace(item, warp=replace(item.warp, terms=tuple(terms)))


def _dimension(maps: list[Map], finals: list[Map], flame: Element, dialect: Dialect) -> int:
    """3 if points leave the plane. Bubble and cylinder count only where their Z was meant."""
    every = maps + finals
    terms = {term.name for item in every for term in item.warp.terms} - _IDLE_IN_PLANE
    meant = framing.is_tilted(flame) or any(VARIATIONS[name].solid for name in terms - {*_CURVED})
    ignoring = () if meant else _CURVED
    every = [_with_tubes(item) if dialect.tubes else item for item in every]
    own = flame.word("fractal_vapour_dimension") == "3"
    return 3 if own or any(item.lifts(ignoring) or not item.stays_flat for item in every) else 2


def _is(final: Map, plain: Floats, size: int) -> bool:
    """Whether a final transform is just the (2, 3) map `plain`."""
    affine, warp = final.parts(size)
    wanted = plain if size == 2 else xforms.spatial(plain)
    return warp is None and not final.speed and np.array_equal(affine, wanted)


def _system(
    maps: list[Map], size: int, paint: partial[Colouring], label: str, first: int, **more: object
) -> IFS:
    parts = [item.parts(size) for item in maps]
    affine = np.array([part[0] for part in parts])
    paints = np.array([(item.tint, item.speed, item.opacity) for item in maps], float)
    names = [
        f"{label} {number}" + (f" (without {', '.join(item.lacking[:3])})" if item.lacking else "")
        for number, item in enumerate(maps, first + 1)
    ]
    return IFS(
        affine[:, :, :-1],
        affine[:, :, -1],
        names=names,
        warps=[part[1] for part in parts],
        colouring=paint(paints[:, :1], paints[:, 1], paints[:, 2]),
        **more,  # type: ignore[arg-type]
    )


def _chances(maps: list[Map], flame: Element) -> tuple[Floats, Floats | None]:
    """The weights (M,), and the graph (M, M) if there is one. Dead ends get no weight."""
    weights = np.array([item.weight for item in maps], float)
    missing = np.isnan(weights)
    automatic = automatic_weights(np.array([item.affine[:2, :2] for item in maps]))
    if missing.all():
        weights = automatic
    elif missing.any():
        flame.lose("maps without a weight are weighed by size")
        weights[missing] = automatic[missing] * weights[~missing].sum() / automatic[~missing].sum()
    graph = np.ones((len(maps), len(maps)))
    for row, item in zip(graph, maps, strict=True):
        row[: len(item.chaos)] = item.chaos[: len(maps)]
    if (graph < 0).any():
        flame.lose("negative values count by their size", "chaos")
    graph, alive = abs(graph), weights > 0
    while (dead := alive & ~(graph[:, alive] > 0).any(axis=1)).any():
        alive &= ~dead
    if alive.any():  # otherwise the system says what is wrong
        for index in np.flatnonzero(~alive & (weights > 0)):
            flame.lose("given no weight, as a dead end that no map may follow", f"Map {index + 1}")
        weights = weights * alive
    return weights, None if (graph == 1).all() else graph

"""Writing a flat system as a flame that flam3 renders like our own picture."""

import math
from dataclasses import replace
from xml.sax.saxutils import quoteattr

import numpy as np

from ..arrays import Floats
from ..errors import InputError, notify
from ..fractal import IFS, Colouring, Term, Warp, draw
from ..fractal.colours import to_srgb
from ..fractal.pictures import flame_brightness
from ..fractal.variations import VARIATIONS
from .entries import Design, spell
from .flame import MIRROR, OPACITY_POWER

_QUALITY = 100  # samples to a pixel
_PLAIN = Warp.of(linear=1)


def write(design: Design, name: str) -> str:
    """The text of a file with one flame."""
    ifs = design.ifs
    if ifs.dimension != 2:
        raise InputError("A flame is flat, and this system is 3D. Export it as .ifs.")
    view = design.view.fitted(ifs)
    assert view.width is not None
    sign = 1 if view.y_down else -1  # flam3 draws Y downward; a final mirror sets ours upright
    head = {
        "name": "".join(letter if letter.isprintable() else " " for letter in name),
        "size": spell(view.size),
        "center": spell([view.centre[0], sign * view.centre[1]]),
        "scale": spell(view.size[0] / view.width),
        "rotate": spell(sign * math.degrees(view.angle)),
        "quality": spell(_QUALITY),
        "filter": "0.3",
        "estimator_radius": spell(view.smoothing),
        "background": spell(view.background[:3]),
        "brightness": spell(flame_brightness(ifs, view)),
        "gamma": spell(view.gamma),
        "gamma_threshold": spell(view.toe),
    }
    if ifs.colouring.palette is None:
        ifs = _with_palette(ifs)
    lines = ["<flames>", f"<flame {_attributes(head)}>"]
    for index, weight in enumerate(ifs.weights):
        values = {"weight": spell(weight)} | _xform(ifs, index, mirrored=False)
        if ifs.graph is not None:
            values["chaos"] = spell(ifs.graph[index])
        lines.append(f"  <xform {_attributes(values)}/>")
    if ifs.final is not None:
        values = _xform(ifs.final, 0, mirrored=not view.y_down) | {"opacity": "1"}
        lines.append(f"  <finalxform {_attributes(values)}/>")
    elif not view.y_down:
        lines.append(f'  <finalxform color_speed="0" linear="1" coefs="{spell(MIRROR.T)}"/>')
    return "\n".join([*lines, *_palette(ifs.colouring), "</flame>", "</flames>", ""])


def _attributes(values: dict[str, str]) -> str:
    return " ".join(f"{key}={quoteattr(value)}" for key, value in values.items())


def _xform(ifs: IFS, index: int, mirrored: bool) -> dict[str, str]:
    colouring, warp = ifs.colouring, ifs.warps[index] or _PLAIN
    values = {
        "color": spell(colouring.tints[index, 0]),
        "color_speed": spell(colouring.speeds[index] * (colouring.palette is not None)),
        "opacity": spell(max(colouring.opacities[index], 0) ** (1 / OPACITY_POWER)),
        "coefs": spell([*ifs.matrices[index].T, ifs.shifts[index]]),
    }
    for term in _merged(warp, ifs.names[index]):
        values[term.name] = spell(term.amount)
        for key, value in zip(VARIATIONS[term.name].parameters, term.parameters, strict=True):
            values[f"{term.name}_{key}"] = spell(value)
    if warp.post is not None or mirrored:
        post = np.eye(2, 3) if warp.post is None else warp.post
        values["post"] = spell((MIRROR[:, :2] @ post if mirrored else post).T)
    return values


def _merged(warp: Warp, name: str) -> list[Term]:
    """The terms in flam3's vocabulary, where a variation comes once."""
    terms: dict[str, Term] = {}
    for term in warp.terms:
        if term.name == "double_angle":
            term = Term("horseshoe", term.amount * 0.5**0.5)
        if twin := terms.get(term.name):
            if twin.parameters != term.parameters:
                raise InputError(
                    f"'{name}' has the warp {term.name} twice, which a flame cannot. Remove one."
                )
            term = replace(term, amount=term.amount + twin.amount)
        terms[term.name] = term
    return list(terms.values())


def _with_palette(ifs: IFS) -> IFS:
    """The system coloured from the palette that comes closest to its blended map colours.

    The same walk is played with both kinds of colour, and each place in the palette takes the
    mean colour of the samples that fall on it.
    """
    old, places = ifs.colouring, np.linspace(0, 1, len(ifs.weights))[:, None]
    if ifs.final is not None and ifs.final.colouring.speeds[0]:
        notify("The final transform's own colour is left out of the flame.")

    def painted(palette: Floats) -> IFS:
        return replace(ifs, colouring=Colouring(places, old.speeds, old.opacities, palette))

    ruler = np.arange(256)
    spots = draw(painted(np.tile(ruler[:, None], 3)), 200_000).colours[:, 0].astype(int)
    colours = draw(ifs, 200_000).colours
    counts = np.bincount(spots, minlength=256)
    seen = counts > 0
    means = [np.bincount(spots, channel, 256)[seen] / counts[seen] for channel in colours.T]
    return painted(np.array([np.interp(ruler, ruler[seen], mean) for mean in means]).T)


def _palette(colouring: Colouring) -> list[str]:
    colours = colouring.rgb((np.arange(256)[:, None] + 0.5) / 256)
    digits = np.rint(to_srgb(colours).clip(0, 1) * 255).astype(np.uint8).tobytes().hex().upper()
    rows = [f"    {digits[start : start + 48]}" for start in range(0, len(digits), 48)]
    return ['  <palette count="256" format="RGB">', *rows, "  </palette>"]

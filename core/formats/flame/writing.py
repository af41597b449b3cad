"""Writing a system as a flame that other programs render like our own picture."""

from dataclasses import replace
from xml.sax.saxutils import quoteattr

import numpy as np

from ...arrays import Floats
from ...errors import InputError, notify
from ...fractal import IFS, Colouring, Term, Tilt, Warp, draw
from ...fractal.colours import to_srgb
from ...fractal.pictures import flame_brightness
from ...fractal.variations import FLAM3, VARIATIONS
from ..entries import Design, spell
from . import planes
from .framing import write_view
from .terms import write_terms
from .xforms import MIRROR, OPACITY_POWER, OWN_DEPTH, spatial

_ROUND = ("sinusoidal", "eyefish", "bubble")  # in 3D these have no twin among flames


def write(design: Design, name: str) -> str:
    """The text of a file with one flame."""
    ifs, view = design.ifs, design.view
    if ifs.dimension == 3 and view.tilt is None:
        if ifs.is_affine and ifs.colouring.palette is None:
            raise InputError(
                "This system is 3D, and a flame needs a camera for that. Export it as .ifs, or "
                "turn on its picture's 3D View."
            )
        view = replace(view, tilt=Tilt())
    view = view.fitted(ifs)
    head = {
        "name": "".join(letter if letter.isprintable() else " " for letter in name),
        "version": "Fractal Vapour",
        **write_view(view, flame_brightness(ifs, view)),
        "palette_mode": "linear" if ifs.colouring.smooth else "step",
    }
    warps = [warp for system in (ifs, *ifs.finals) for warp in system.warps if warp]
    depth = "DROP" if all(warp.depth == "DROP" for warp in warps) else "KEEP"
    if ifs.dimension == 3:
        head["fractal_vapour_dimension"] = "3"
    if depth == "KEEP" and (ifs.dimension == 3 or any(map(_is_solid, warps))):
        head |= {"new_linear": "1", "preserve_z": "1"}
    if ifs.colouring.palette is None:
        ifs = _with_palette(ifs)
    lines = ["<flames>", f"<flame {_attributes(head)}>"]
    for index, weight in enumerate(ifs.weights):
        values = {"weight": spell(weight)} | _xform(ifs, index, depth)
        if ifs.graph is not None:
            values["chaos"] = spell(ifs.graph[index])
        lines.append(f"  <xform {_attributes(values)}/>")
    for final in ifs.finals if view.y_down else _mirrored(ifs):
        values = _xform(final, 0, depth) | {"opacity": "1"}
        lines.append(f"  <finalxform {_attributes(values)}/>")
    return "\n".join([*lines, *_palette(ifs.colouring), "</flame>", "</flames>", ""])


def _attributes(values: dict[str, str]) -> str:
    return " ".join(f"{key}={quoteattr(value)}" for key, value in values.items())


def _is_solid(warp: Warp) -> bool:
    return any(VARIATIONS[term.name].solid for term in warp.terms)


def _mirrored(ifs: IFS) -> list[IFS]:
    """The final transforms, ending in a mirror: flames have Y down, and flam3 takes only one."""
    mirror = (MIRROR if ifs.dimension == 2 else spatial(MIRROR))[:, :-1]
    if ifs.final is None:
        return [IFS([mirror], [0 * mirror[0]], colouring=Colouring.of([(0, 0, 0)], 0))]
    *others, last = ifs.finals
    if (warp := last.warps[0]) is None:
        return [
            *others,
            replace(last, matrices=mirror @ last.matrices, shifts=last.shifts @ mirror),
        ]
    post = np.eye(len(mirror), len(mirror) + 1) if warp.post is None else warp.post
    return [*others, replace(last, warps=(replace(warp, post=mirror @ post),))]


def _xform(ifs: IFS, index: int, depth: str) -> dict[str, str]:
    colouring, warp, name = ifs.colouring, ifs.warps[index], ifs.names[index]
    affine, speed = np.c_[ifs.matrices[index], ifs.shifts[index]], colouring.speeds[index]
    speed *= colouring.palette is not None
    values = {
        "color": spell(colouring.tints[index, 0]),
        "symmetry": spell(1 - 2 * speed),  # the speed, as Apophysis and JWildfire read it
        "color_speed": spell(speed),
        "opacity": spell(max(colouring.opacities[index], 0) ** (1 / OPACITY_POWER)),
    }
    if warp is None:
        affine, warp = _unfolded(affine, depth)
    values |= _coefficients(affine, "coefs", name)
    values |= write_terms(_merged(warp, name, ifs.dimension))
    if warp.post is not None:
        values |= _coefficients(warp.post, "post", name)
    if warp.depth.replace("ROUND", "KEEP") != depth and (ifs.dimension == 3 or _is_solid(warp)):
        values[OWN_DEPTH] = warp.depth.replace("ROUND", "KEEP")
    return values


def _unfolded(affine: Floats, depth: str) -> tuple[Floats, Warp]:
    """An affine map as coefficients and a linear warp, whose amount scales Z where it can."""
    if len(affine) == 2:
        return affine, Warp.of(linear=1)
    scale = affine[2, 2] if planes.keeps_z_apart(affine) and abs(affine[2, 2]) > 1e-6 else 1
    if abs(affine[2]).max() > 1e-6 * abs(affine[:, :3]).max():
        return affine / scale, Warp((Term("linear3d", scale),), depth=depth)
    flat = np.r_[affine[:2], np.eye(1, 4, 2)]
    return flat, Warp((Term("linear"), Term("flatten")), depth=depth)


def _coefficients(affine: Floats, key: str, name: str) -> dict[str, str]:
    parts = [affine] if len(affine) == 2 else planes.parted(affine)
    if parts is None:
        raise InputError(
            f"The transform of '{name}' is no product of maps in the XY, YZ and ZX planes, as a "
            "flame needs. Turn it a little."
        )
    return {
        spelling: spell(part.T)
        for spelling, part in zip(planes.KEYS[key], parts, strict=False)
        if spelling == key or not np.allclose(part, np.eye(2, 3), 0, 1e-7)
    }


def _merged(warp: Warp, name: str, size: int) -> list[Term]:
    """The terms in the vocabulary of flames. flam3 takes a variation once, so like ones add up."""
    terms: list[Term] = []
    ordered = any(term.stage.startswith("MID") for term in warp.terms)
    for term in warp.terms:
        if term.name == "double_angle":
            term = replace(term, name="horseshoe", amount=term.amount * 0.5**0.5)
        if size == 3 and warp.depth == "ROUND":
            if term.name in _ROUND:
                raise InputError(
                    f"No flame has the round {term.name} of '{name}'. Set that map's Depth to "
                    "Keep Z."
                )
            term = replace(term, name="spherical3d") if term.name == "spherical" else term
        adds = term.stage == "SUM" and not VARIATIONS[term.name].own_amount
        adds = adds and term.name in FLAM3 and not Warp((term,)).chances
        twins = [at for at, other in enumerate(terms) if replace(other, amount=term.amount) == term]
        if adds and twins and not ordered:
            terms[twins[0]] = replace(term, amount=term.amount + terms[twins[0]].amount)
        else:
            terms.append(term)
    return (
        terms
        if any(term.stage == "SUM" for term in terms)
        else [*terms, Term("linear3d" if size == 3 else "linear")]
    )


def _with_palette(ifs: IFS) -> IFS:
    """The system coloured from the palette that comes closest to its blended map colours.

    The same walk is played with both kinds of colour, and each place in the palette takes the
    mean colour of the samples that fall on it.
    """
    old, places = ifs.colouring, np.linspace(0, 1, len(ifs.weights))[:, None]
    if any(final.colouring.speeds[0] for final in ifs.finals):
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
    colours = replace(colouring, smooth=False).rgb((np.arange(256)[:, None] + 0.5) / 256)
    digits = np.rint(to_srgb(colours).clip(0, 1) * 255).astype(np.uint8).tobytes().hex().upper()
    rows = [f"    {digits[start : start + 48]}" for start in range(0, len(digits), 48)]
    return ['  <palette count="256" format="RGB">', *rows, "  </palette>"]

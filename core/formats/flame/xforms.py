"""One <xform> or <finalxform>, as a map in 3D that may turn out to be flat."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...fractal import Term, Warp
from ...fractal.system import MAX_MAPS
from ...fractal.variations import VARIATIONS
from ...fractal.warps import DEPTHS
from . import planes
from .dialect import Dialect
from .element import Element
from .terms import read_terms

OPACITY_POWER = math.log2(10)  # flam3 draws a map of opacity o with the strength o ** this
MIRROR = np.array([[1.0, 0, 0], [0, -1, 0]])  # as a final transform, it says that Y is up
OWN_DEPTH = "fractal_vapour_depth"  # our attribute for a map that treats Z unlike its flame
# Names, editors' state, and settings that do nothing unless another is on.
_IDLE = re.compile(
    r"name|animate.*|var_color|mirror_pre_post_translations|material(_speed)?|mod_.*_speed|normal"
    r"|antialias_.*|targetcolor|(wfield|weighting_field)_.*|motion_.*|enabled|weight|chaos"
)
_SHADES = ("mod_gamma", "mod_contrast", "mod_saturation", "mod_hue")
_PROBES = np.array([[0.31, -0.83, 1.7], [0.52, 0.27, -0.9], [0, 0, 0]])


@dataclass(frozen=True, eq=False)
class Map:
    """A map with its (3, 4) `affine` part, and the names of the variations that it is `lacking`."""

    affine: Floats
    warp: Warp = Warp((Term("linear3d"),))
    weight: float | None = 1.0
    tint: float = 0.0
    speed: float = 0.0
    opacity: float = 1.0
    chaos: tuple[float, ...] = ()
    lacking: tuple[str, ...] = ()

    def lifts(self, ignoring: tuple[str, ...] = ()) -> bool:
        """Whether it takes points out of the plane, even when `ignoring` some variations."""
        warp = replace(self.warp, terms=tuple(t for t in self.warp.terms if t.name not in ignoring))
        matrix, shift = self.affine[:, :3], self.affine[:, 3]
        images = warp.apply(matrix @ _PROBES + shift[:, None], matrix, shift, _PROBES[:2] % 1)
        return bool((abs(images[2]) > 1e-12).any())

    def parts(self, size: int) -> tuple[Floats, Warp | None]:
        """The (D, D + 1) affine part and the warp, in `size` dimensions."""
        if size == 3:
            return self.warp.folded(self.affine)
        terms = [t for t in self.warp.terms if (t.name, t.stage) != ("flatten", "POST")]
        terms = [replace(t, name="linear") if t.name == "linear3d" else t for t in terms]
        post = self.warp.post
        warp = Warp(tuple(terms), None if post is None else post[:2, [0, 1, 3]])
        if any(VARIATIONS[term.name].solid for term in terms):
            warp = replace(warp, depth=self.warp.depth)
        return warp.folded(self.affine[:2, [0, 1, 3]])

    @property
    def stays_flat(self) -> bool:
        """Whether its affine parts can be cut to 2D for points that start and end in the plane."""
        return not self.affine[2, [0, 1, 3]].any() and (
            self.warp.post is None or not self.warp.post[:2, 2].any()
        )


def spatial(affine: Floats) -> Floats:
    """A (2, 3) map as a (3, 4) one that keeps Z."""
    return planes.joined([affine, np.eye(2, 3), np.eye(2, 3)])


def read_map(xform: Element, index: int, dialect: Dialect, final: bool = False) -> Map:
    """The map at place `index` of its flame."""
    if not xform.word("coefs"):
        xform.lose("a map has no 'coefs', so it does not move or scale")
    xform.skip_curves()
    affine, post = (
        planes.joined([xform.affine(key.lower()) for key in keys]) for keys in planes.KEYS.values()
    )
    weight = xform.number("weight", 0) if xform.word("weight") and not final else None
    if weight is not None and weight < 0:
        xform.lose(f"the weight {weight:g} is negative, so {-weight:g} is used")
    chaos = () if final else tuple(xform.series("chaos"))
    tint, speed, opacity = _paint(xform, index, dialect, final)
    depth = xform.word(OWN_DEPTH).upper()
    _skip_settings(xform)
    terms, lacking = read_terms(xform, dialect)
    if not any(term.stage == "SUM" for term in terms):
        terms.append(Term("linear", 0))  # an empty sum is the origin
    warp = Warp(
        tuple(terms),
        None if np.array_equal(post, np.eye(3, 4)) else post,
        depth if depth in DEPTHS else dialect.depth,
    )
    return Map(affine, warp, weight and abs(weight), tint, speed, opacity, chaos, tuple(lacking))


def _paint(xform: Element, index: int, dialect: Dialect, final: bool) -> tuple[float, ...]:
    """The map's place in the palette, its colour speed, and the chance that its points show."""
    two_tints = len(xform.values.get("color", "").split()) == 2  # old files; the first counts
    tint = xform.numbers("color", (index % 2,) * (1 + two_tints))[0]
    speed = xform.number("color_speed", (1 - xform.number("symmetry", 0)) / 2)
    opacity = min(max(xform.number("opacity", 1), 0), 1) * (xform.word("plotmode") != "off")
    kind = xform.word("color_type", "unset")
    if kind == "none" or (kind == "unset" and final and dialect.jwildfire):
        speed = 0
    elif kind not in ("unset", "diffusion"):
        xform.lose("coloured from the palette in the plain way, despite", "color_type")
    if dialect.jwildfire:
        return tint, min(max(speed, 0), 1), 1 if final else opacity
    return float(np.clip(tint, -1e3, 1e3)), np.clip(speed, -1e3, 1e3), opacity**OPACITY_POWER


def _skip_settings(xform: Element) -> None:
    """Read what is no variation, and record those settings that would have changed the picture."""
    for key in _SHADES:
        if xform.is_on(key) and xform.number(f"{key}_speed", 0) != 1:
            xform.lose("left out", key)
    for key in ("wfield_type", "weighting_field_type"):
        if xform.is_on(key):
            xform.lose("left out", f"the weighting field ({key})")
    xform.read.update(filter(_IDLE.fullmatch, xform.values))


def read_final(xform: Element, dialect: Dialect) -> Map | None:
    """A final transform, or None if it is off."""
    if not xform.is_on("enabled", True) or not (dialect.jwildfire or xform.number("opacity", 1)):
        return None
    final = read_map(xform, 0, dialect, final=True)
    if final.opacity < 1:
        xform.lose("the final transform is applied in full, despite its opacity")
    return replace(final, opacity=1.0)


def symmetry(element: Element) -> list[Map]:
    """The turns of an n-fold <symmetry>, after a mirror if n is negative."""
    kind = int(element.number("kind", 0))
    if kind == 0:
        element.lose("a random symmetry (kind 0) is left out")
    if abs(kind) > MAX_MAPS:
        raise element.place.error(f"the symmetry adds too many maps. Use at most {MAX_MAPS}.")
    maps = [Map(spatial(-MIRROR), tint=1.0)] if kind < 0 else []
    order = abs(kind)
    for step in range(1, order):
        c, s = math.cos(math.tau * step / order), math.sin(math.tau * step / order)
        turn = spatial(np.array([[c, -s, 0], [s, c, 0]]))
        maps.append(Map(turn, tint=(step - 1) / max(order - 2, 1)))
    return maps


def post_symmetry(flame: Element) -> list[Map]:
    """JWildfire's symmetry of the finished picture, as a last final transform."""
    kind = flame.word("post_symmetry_type", "none")
    x, y, order, distance, rotation = (
        flame.number(f"post_symmetry_{key}", 0) if kind != "none" else 0
        for key in ("centre_x", "centre_y", "order", "distance", "rotation")
    )
    if kind == "point":
        term = Term("post_point_symmetry_wf", 1, (max(order, 1), x, y))
    elif kind in ("x_axis", "y_axis"):  # an amount of 0 would turn the warp off
        term = Term(
            "post_axis_symmetry_wf", distance or 1e-9, (kind == "y_axis", x, y, 0, rotation)
        )
    else:
        return []
    return [Map(np.eye(3, 4), Warp((Term("linear3d"), term), depth="KEEP"))]

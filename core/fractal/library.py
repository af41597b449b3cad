"""Classic systems, written from their definitions. Flat ones have Y up, the others Z."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from types import MappingProxyType
from typing import Any

import numpy as np

from ..arrays import Floats
from .colours import Colouring, to_linear
from .system import IFS


def _turn(degrees: float, axis: str = "") -> Floats:
    """A rotation of the plane, or of space about the axis "x", "y" or "z"."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    if not axis:
        return np.array([[c, -s], [s, c]])
    about_z = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
    return np.roll(about_z, "zxy".index(axis), axis=(0, 1))


def _paint(codes: str, speeds: Any = 0.5) -> Colouring:
    colours = [list(bytes.fromhex(code)) for code in codes.split()]
    return Colouring.of(to_linear(np.array(colours) / 255), speeds)


def _toward(corners: Any, ratio: float, **extras: Any) -> IFS:
    """Maps that shrink by `ratio` toward each of `corners`."""
    corners = np.array(corners, float)
    matrices = [ratio * np.eye(corners.shape[1])] * len(corners)
    return IFS(matrices, (1 - ratio) * corners, **extras)


def _sponge() -> IFS:
    cells = np.array([cell for cell in product(range(3), repeat=3) if cell.count(1) < 2]) / 2
    colours = to_linear(np.array([0.95, 0.45, 0.2]) + cells @ np.diag([-0.6, 0.3, 0.7]))
    return _toward(cells, 1 / 3, colouring=Colouring.of(colours, 0.7))


def _fern_3d() -> IFS:
    """Barnsley's plan in space: a stem, the rest of the frond, and two leaflets."""
    thin = np.diag([0.8, 0.8, 1.0])
    return IFS(
        [
            np.diag([0, 0, 0.17]),
            0.86 * _turn(5, "x") @ _turn(4, "z"),
            0.33 * _turn(-58, "y") @ thin,
            0.33 * _turn(58, "y") @ thin,
        ],
        [[0, 0, 0], [0, 0, 0.4], [0, 0, 0.3], [0, 0, 0.16]],
        [0.015, 0.805, 0.09, 0.09],
        colouring=_paint("7a5a24 c4e85a 1f8a3c 2fa866", [0.9, 0.07, 0.6, 0.6]),
    )


def _lathe(profile: list[tuple[float, float]], x: float = 0.0, sides: int = 12) -> Floats:
    """Rings (R, sides, 3) about an upright axis at `x`, one for each (radius, height)."""
    angles = np.arange(sides) * 2 * np.pi / sides
    circle = np.c_[np.cos(angles), np.sin(angles), np.zeros(sides)]
    return np.array([radius * circle + [x, 0, height] for radius, height in profile])


# The presets' Copy sketches: a name, and rings of corners to skin.
SKETCHES: Mapping[str, tuple[str, Floats]] = {
    "TREE": ("Trunk", _lathe([(0.085, 0), (0.062, 1)])),
    "PINE_SERIES": (
        "Pine",
        _lathe(
            [(0.07, 0), (0.07, 0.3), (0.6, 0.25), (0.22, 0.85), (0.46, 0.8)]
            + [(0.13, 1.35), (0.31, 1.3), (0.005, 2)],
            x=2.2,
        ),
    ),
}


def _skin(preset: str, steps: int) -> Floats:
    """Points (K, 3) on a preset's sketch, all its corners among them."""
    rings = SKETCHES[preset][1]
    return np.linspace(rings[:-1], rings[1:], steps).reshape(-1, 3)


def _tree() -> IFS:
    limbs = [(0.72, 14, 20, 1.0), (0.62, 44, 150, 0.95), (0.6, 48, 265, 0.85), (0.5, 58, 30, 0.7)]
    return IFS(
        [
            size * _turn(way, "z") @ _turn(lean, "y") @ _turn(75, "z")
            for size, lean, way, _ in limbs
        ],
        [[0, 0, height] for *_, height in limbs],
        condensation=_skin("TREE", 64),
        colouring=_paint("8fce46 3f9e3f c9d94e 2f8a55", 0.16),
    )


def _pine() -> IFS:
    """A trunk, the rest of the tree turned by the golden angle, and a whorl of three boughs."""
    bough = _turn(100, "y") @ np.diag([0.17, 0.33, 0.36])
    return IFS(
        [np.diag([0.02, 0.02, 0.2]), 0.87 * _turn(137.5, "z")]
        + [_turn(way, "z") @ bough for way in (0, 120, 240)],
        [[0, 0, 0], [0, 0, 0.39], [0, 0, 0.5], [0, 0, 0.55], [0, 0, 0.6]],
        [0.02, 0.74, 0.08, 0.08, 0.08],
        colouring=_paint("6b4423 a6d96a 1b6b45 237a3c 17705a", [0.95, 0.05, 0.6, 0.6, 0.6]),
    )


presets: Mapping[str, IFS] = MappingProxyType(
    {
        "SIERPINSKI_GASKET": _toward(
            [[0, 0], [1, 0], [0.5, 0.75**0.5]], 0.5, colouring=_paint("ff5a3c 2f9bff ffd23c")
        ),
        "SIERPINSKI_TETRAHEDRON": _toward(
            [[0, 0, 0], [1, 0, 0], [0.5, 0.75**0.5, 0], [0.5, 12**-0.5, (2 / 3) ** 0.5]],
            0.5,
            colouring=_paint("ff5a3c 2f9bff 35d08a ffd23c"),
        ),
        "MENGER_SPONGE": _sponge(),
        "KOCH_CURVE": IFS(
            [_turn(angle) / 3 for angle in (0, 60, -60, 0)],
            [[0, 0], [1 / 3, 0], [0.5, 3**0.5 / 6], [2 / 3, 0]],
            colouring=_paint("2f7bff 6fd8ff e8f8ff 9a7bff"),
        ),
        "HEIGHWAY_DRAGON": IFS(
            [_turn(angle) * 0.5**0.5 for angle in (45, 135)],
            [[0, 0], [1, 0]],
            colouring=_paint("e8283c ffc83c"),
        ),
        "FERN": IFS(
            [
                [[0, 0], [0, 0.16]],
                [[0.85, 0.04], [-0.04, 0.85]],
                [[0.2, -0.26], [0.23, 0.22]],
                [[-0.15, 0.28], [0.26, 0.24]],
            ],
            [[0, 0], [0, 1.6], [0, 1.6], [0, 0.44]],
            [0.01, 0.85, 0.07, 0.07],
            colouring=_paint("7a5a24 c4e85a 1f8a3c 2fa866", [0.9, 0.07, 0.6, 0.6]),
        ),
        "FERN_3D": _fern_3d(),
        "SPIRAL": IFS(
            [0.94 * _turn(25), 0.2 * _turn(0)],
            [[0, 0], [1, 0]],
            [0.92, 0.08],
            colouring=_paint("ffb43c 3c64ff", [0.06, 0.9]),
        ),
        "TREE": _tree(),
        "PINE": _pine(),
        # Sokolov and Gentil's figure 4: one pine, halved again and again.
        "PINE_SERIES": IFS(
            [np.eye(3) / 2],
            [[0, 0, 0]],
            condensation=_skin("PINE_SERIES", 16),
            condensation_share=0.7,
            colouring=replace(_paint("c4e85a", 0.3), base=(0.02, 0.17, 0.06)),
        ),
        # The square's four quarters, where no map may follow itself.
        "RECURRENT": _toward(
            [[0, 0], [1, 0], [1, 1], [0, 1]],
            0.5,
            graph=1 - np.eye(4),
            colouring=_paint("ff5a3c ffd23c 35d08a 2f9bff"),
        ),
    }
)

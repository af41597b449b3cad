"""From a terrain's root and knots to the mathematics.

A knot is a child empty. Its X or Y in the root's frame is its place along its profile, and its Z
is the profile's height there. The terrain covers the span of the knots.
"""

import math
from dataclasses import dataclass

import numpy as np
from bpy.types import Depsgraph, Object

from ...core.arrays import Floats
from ...core.digest import digest
from ...core.errors import InputError
from ...core.terrain import FIF, Terrain, stack_layers
from ..blender import scenes
from ..model import animated, roots
from ..model.arguments import number, one_of

AXES = ("X", "Y")
# Layers finer than this, against the terrain, are lost in the rounding of their coordinates.
FINEST_LAYER = 1e6
_LAYER_SETTINGS = ("height", "scale", "growth", "falloff", "twist", "seed")


@dataclass(frozen=True, eq=False)
class Knots:
    """One profile's knots from left to right: `names`, `points` (K, 2), `factors` and `slopes`
    (K,), and the `side` at which the profile stands on the other axis."""

    names: list[str]
    points: Floats
    factors: Floats
    slopes: Floats
    side: float

    def function(self) -> FIF:
        """The profile."""
        return FIF.smooth(self.points, self.factors[:-1], self.slopes, names=self.names)


def knots_of(root: Object, axis: str) -> list[Object]:
    """The knots of one profile, by name."""
    return [k for k in roots.children(root, "KNOT") if k.fractal_vapour.terrain.knot.axis == axis]


def read_knots(root: Object, axis: str) -> Knots:
    """One profile's knots as they are on the current frame."""
    knots = knots_of(root, axis)
    with animated.up_to_date(root, knots) as depsgraph:
        return _evaluated_knots(root, axis, knots, depsgraph)


def _evaluated_knots(root: Object, axis: str, knots: list[Object], depsgraph: Depsgraph) -> Knots:
    def position(knot: Object) -> Floats:
        if knot.constraints:
            world = np.array(knot.evaluated_get(depsgraph).matrix_world)
            return (scenes.world_to_root(root, depsgraph) @ world)[:3, 3]
        # Unlike the world matrix, this is not disturbed by rounding when the root moves.
        return np.array(knot.matrix_parent_inverse @ knot.location)

    along = AXES.index(axis)
    knots = sorted(knots, key=lambda knot: position(knot)[along])
    positions = np.array([position(knot) for knot in knots]).reshape(-1, 3)
    own = [knot.fractal_vapour.terrain.knot for knot in knots]
    roughness = getattr(root.fractal_vapour.terrain, f"roughness_{axis.lower()}")
    return Knots(
        [f"'{knot.name}'" for knot in knots],
        positions[:, [along, 2]],
        roughness * np.array([each.roughness for each in own]),
        np.array([each.slope if each.use_slope else math.nan for each in own]),
        float(np.median(positions[:, 1 - along])) if knots else 0.0,
    )


def read_profile(root: Object, axis: str) -> FIF:
    """One profile as a function."""
    try:
        return read_knots(root, axis).function()
    except InputError as error:
        raise InputError(f"{axis} profile of '{root.name}': {error}") from None


def read_terrain(root: Object) -> Terrain:
    """The terrain on the current frame as a `core.Terrain`, in the root's frame."""
    roots.check(root, "TERRAIN", writable=False)
    f, g = (read_profile(root, axis) for axis in AXES)
    settings = root.fractal_vapour.terrain
    options = {name: getattr(settings, name) for name in _LAYER_SETTINGS}
    layers = stack_layers(settings.layers, offset=settings.offset[:], **options)
    if layers[-1].scale > FINEST_LAYER:
        raise InputError(f"The last layers of '{root.name}' are too fine. Lower Growth or Layers.")
    return Terrain(f, g, layers)


def profile_signature(root: Object) -> str:
    """A digest of the two profiles."""
    both = [read_knots(root, axis) for axis in AXES]
    return digest([(knots.points, knots.factors, knots.slopes, knots.side) for knots in both])


def shape_signature(root: Object) -> str:
    """A digest of all that shapes the surface."""
    profiles, settings = profile_signature(root), root.fractal_vapour.terrain
    options = [getattr(settings, name) for name in ("layers", *_LAYER_SETTINGS)]
    return digest(profiles, options, settings.offset[:])


def new_knot(root: Object, axis: str, point: Floats, side: float, size: float) -> Object:
    """Add the empty of a knot, which can only be dragged within its profile's plane."""
    along = AXES.index(axis)
    knot = roots.new_child(root, "KNOT", f"Knot {axis}{len(knots_of(root, axis)) + 1}")
    knot.fractal_vapour.terrain.knot.axis = axis
    knot.location[along], knot.location[1 - along], knot.location.z = point[0], side, point[1]
    knot.lock_location[1 - along] = True
    knot.lock_rotation = knot.lock_scale = (True, True, True)
    knot.empty_display_type, knot.empty_display_size = "SPHERE", size
    knot.show_in_front = True
    return knot


def add_knot(
    root: Object, axis: str = "X", position: float | None = None, height: float | None = None
) -> Object:
    """Add a knot to the "X" or "Y" profile, and return its empty.

    By default it goes in the middle of the widest gap, at the profile's present height.
    """
    roots.check(root, "TERRAIN")
    axis = one_of(axis, "profile", AXES)
    knots = read_knots(root, axis)
    xs, ys = knots.points.T
    if position is None:
        if len(xs) < 2:
            position = float(xs[0]) + 1 if len(xs) else 0.0
        else:
            widest = np.diff(xs).argmax()
            position = float(xs[widest : widest + 2].mean())
    position = number(position, "The knot's position")
    if np.float32(position) in xs:
        name = knots.names[int(abs(xs - position).argmin())]
        raise InputError(f"{name} is already at {position:g}. Choose another position.")
    if height is None:
        try:
            height = float(knots.function()(position))
        except InputError:  # Adding a knot is how a broken profile gets mended.
            height = float(ys.mean()) if len(ys) else 0.0
    height = number(height, "The knot's height")
    size = min((knot.empty_display_size for knot in roots.children(root, "KNOT")), default=0.03)
    return new_knot(root, axis, np.array([position, height]), knots.side, size)

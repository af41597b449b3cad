"""Looks: starting values for the stages, sketches and material of a system's volume."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...core.errors import InputError
from .. import fractal
from ..blender import drawings, meshes, nodes, scenes
from ..blender.steps import Steps
from ..model import arguments, outputs, roots
from ..model.jobs import long_job
from . import (
    anchors,
    companions,
    display,
    figure,
    material,
    reading,
    sketches,
    stages,
)
from .companions import modifier_of
from .flow.presets import PRESETS as SMOKES
from .material import Finish
from .stages import Look


@dataclass(frozen=True)
class Companion:
    """The second sketch of a look that is a blend. `fills` and `weights` are the figure's and then
    the companion's."""

    part: str
    write: Callable[[nodes.Graph], None]
    fills: tuple[str, str]
    weights: tuple[float, float]
    inputs: dict[str, Any] = field(default_factory=dict)


COMPANIONS = {
    "CLOUD": Companion("Puffs", companions.write_puffs, ("SOLID", "SOLID"), (0.45, 0.55)),
    "SMOKE": Companion("Wisps", companions.write_wisps, ("SHELL", "SHELL"), (0.55, 0.45)),
    "GHOST": Companion(
        "Trail",
        companions.write_wisps,
        ("SHELL", "SHELL"),
        (0.7, 0.3),
        {"Direction": (0.9, 0.3, -0.15), "Curl": 0.5, "Size": 1.2},
    ),
}
_SMOKY = Finish(colour=(0.86, 0.9, 0.97), density=80, shadow=1.0)
_FLOW_CONTROLS = {
    "size": "flow.eddy_size",
    "amount": "flow.amount",
    "direction": "flow.wind",
    "seed": "flow.seed",
    "vertex_group": "flow.only_on",
}
LOOKS = {
    "CUMULUS": Look(
        "Cumulus",
        "A sunlit cloud: billows on billows, with a flat base and a torn fringe",
        Finish(density=170, shadow=0.2, relief=0.4, erosion=1.0),
        {"billows.enabled": True},
        {"size": "billows.size", "seed": "billows.seed", "vertex_group": "billows.vertex_group"},
    ),
    "PLUME": Look(
        "Plume",
        "Sheets and threads of smoke peel off the figure, and trail behind it when it moves",
        _SMOKY,
        {"flow.enabled": True},
        _FLOW_CONTROLS,
    ),
    "DISSOLVE": Look(
        "Dissolve",
        "The figure blows away as smoke, or forms out of it",
        _SMOKY,
        {
            "flow.enabled": True,
            "flow.dissolve": 0.4,
            "flow.amount": 0.0,
            "flow.wind": (0.7, 0.05, 0.4),
        },
        _FLOW_CONTROLS,
    ),
    "COLUMN": Look(
        "Column",
        "Thick smoke that rises from the figure in rolling billows",
        Finish(colour=(0.8, 0.8, 0.8), density=260, shadow=0.6),
        {
            "flow.enabled": True,
            "flow.column": 1.0,
            "flow.threads": 0.0,
            "flow.body": 0.0,
            "flow.rise": 1.2,
            "flow.reach": 5.0,
            "flow.wind": (0.14, 0.04, 0.0),
            "flow.show_mesh": True,
            "flow.use_surface_colour": False,
        },
        _FLOW_CONTROLS,
    ),
    "FIRE": Look(
        "Fire",
        "The figure burns: flames lick up from it, and soot rises above them",
        Finish(colour=(0.14, 0.14, 0.145), density=80, shadow=1.0, fire=4.5, firelight=5),
        {
            "flow.enabled": True,
            "flow.fire": 0.8,
            "flow.column": 0.7,
            "flow.softness": 0.15,
            "flow.threads": 0.0,
            "flow.body": 0.0,
            "flow.rise": 0.55,
            "flow.reach": 2.6,
            "flow.wind": (0.06, 0.02, 0.0),
            "flow.show_mesh": True,
            "flow.use_surface_colour": False,
        },
        _FLOW_CONTROLS,
    ),
    "CLOUD": Look(
        "Cloud",
        "A soft cloud, from balls of several sizes",
        Finish(density=68, contrast=1.6, shadow=0.4),
    ),
    "SMOKE": Look(
        "Smoke",
        "Thin veils and rising wisps, from a drifting copy",
        Finish(colour=(0.8, 0.86, 0.95), density=15, contrast=0.9, shadow=0.5),
    ),
    "GHOST": Look(
        "Ghost",
        "A glowing outline that trails away",
        Finish(colour=(0.2, 0.7, 0.85), density=6, contrast=1.0, glow=3.0, shadow=0.2),
    ),
    "NEBULA": Look(
        "Nebula",
        "Glowing gas and dust that a camera can fly through, from a flame or fractal",
        Finish(),
        {"nebula.enabled": True},
        {"size": "nebula.depth", "amount": "nebula.haze", "seed": "nebula.seed"},
        needs_maps=True,
    ),
}
_ARGUMENTS = ("size", "amount", "direction", "seed", "vertex_group")


def finish_of(root: bpy.types.Object) -> Finish:
    """The shading that the root's look starts with."""
    look = LOOKS.get(root.fractal_vapour.vapour.look)
    finish, preset = look.finish if look else Finish(), SMOKES.get(root.fractal_vapour.flow.preset)
    return replace(finish, **preset.finish) if preset else finish


@long_job
def set_look(
    root: bpy.types.Object,
    look: str | None = None,
    *,
    size: float | None = None,
    amount: float | None = None,
    direction: Sequence[float] | None = None,
    seed: int | None = None,
    vertex_group: str | None = None,
) -> Steps[bpy.types.Object]:
    """Give the system a look, or adjust the look it has.

    Returns the look's companion or, if it has none, the root. A `look` scatters a new companion,
    and another one than before also resets the controls, weights and shading.
    """
    roots.check(root, "SYSTEM")
    modifier, before = modifier_of(root), root.fractal_vapour.vapour.look
    key = before if look is None else arguments.one_of(look, "look", LOOKS)
    is_blend = key in COMPANIONS or key not in LOOKS
    if is_blend or vertex_group:
        sketch = _figure(root)
        if vertex_group and vertex_group not in figure.vertex_groups(sketch):
            name = figure.name_of(sketch)
            raise InputError(f"'{name}' has no vertex group '{vertex_group}'. Add one.")
    values: list[Any] = [
        None if size is None else arguments.number(size, "The size", 0),
        None if amount is None else arguments.number(amount, "The amount", 0, 2),
        None if direction is None else _direction(direction),
        None if seed is None else arguments.whole_number(seed, "The seed", -(10**6), 10**6),
        vertex_group,
    ]
    if not is_blend:
        given = {n: v for n, v in zip(_ARGUMENTS, values, strict=True) if v is not None}
        return _set_staged(root, key, given)
    if look is not None:
        modifier = yield from _replace_steps(root, key)
        _start(root, key)
    elif modifier is None:
        raise InputError(f"'{root.name}' has no look. Choose one of {', '.join(LOOKS)}.")
    for name, value in zip(companions.CONTROLS, values, strict=True):
        if value is not None:
            nodes.set_input(modifier, name, value)
    return modifier.id_data


def _set_staged(root: bpy.types.Object, key: str, given: dict[str, Any]) -> bpy.types.Object:
    """Give a look that acts on whatever the system makes."""
    look, entries = LOOKS[key], root.fractal_vapour.sketches
    if unknown := set(given) - set(look.controls):
        known = ", ".join(look.controls) or "its own settings"
        raise InputError(f"{look.label} has no control '{min(unknown)}'. Use {known}.")
    if look.needs_maps and (reading.has_morphs(root) or not fractal.map_objects(root)):
        raise InputError(f"{look.label} needs maps and no Morph sketch. Add a fractal or a flame.")
    if not entries and not fractal.map_objects(root):
        raise InputError(f"'{root.name}' has nothing to give a look. Add a mesh or a map to it.")
    if (modifier := modifier_of(root)) is not None:
        companion, sketch = modifier.id_data, _figure(root)
        sketch.fill, sketch.weight = "SOLID", 1
        root.fractal_vapour.wisps.clear()
        sketches.remove_sketch(root, [entry.object for entry in entries].index(companion))
        if companion.users <= len(companion.users_collection):
            scenes.remove(companion)
    companion = _start(root, key)
    for name, value in given.items():
        _assign(root, look.controls[name], value)
    return companion or root


def _start(root: bpy.types.Object, key: str) -> bpy.types.Object | None:
    """Give a new look its starting values, and return its stages' companion."""
    is_new = key != root.fractal_vapour.vapour.look
    if is_new:
        for path in {path for look in LOOKS.values() for path in look.settings}:
            group, _, name = path.rpartition(".")
            root.fractal_vapour.path_resolve(group).property_unset(name)
        for path, value in LOOKS[key].settings.items():
            _assign(root, path, value)
        root.fractal_vapour.vapour.look, root.fractal_vapour.flow.preset = key, ""
        root.fractal_vapour.light.enabled = True
    made = [reader.start(root) for reader in stages.READERS]
    if is_new and (volume := outputs.find(root, reading.VOLUME)) is not None:
        material.refinish(volume, LOOKS[key].finish)
    display.sync()
    root.update_tag()
    return next(filter(None, made), None)


def _assign(root: bpy.types.Object, path: str, value: Any) -> None:
    group, _, name = path.rpartition(".")
    setattr(root.fractal_vapour.path_resolve(group), name, value)


def _direction(value: Any) -> list[float]:
    if np.shape(value) != (3,):
        raise InputError(f"The direction is {value!r}. Give three numbers.")
    return [arguments.number(part, "A part of the direction") for part in value]


def add_wisp(root: bpy.types.Object, curve: bpy.types.Object | None = None) -> bpy.types.Object:
    """Trail the look's vapour along a curve, by default a new one, and return the curve.

    The wisp is thick at the curve's start and thin at its end.
    """
    roots.check(root, "SYSTEM")
    modifier = modifier_of(root)
    if modifier is None:
        raise InputError(f"'{root.name}' has no look. Choose one before you add wisps.")
    curve = _new_curve(root, modifier) if curve is None else curve
    sketches.check_object(curve)
    if curve.type not in ("CURVE", "CURVES") or curve in figure.listed(_figure(root)):
        raise InputError(f"'{curve.name}' cannot be a wisp. Draw a curve, and select that.")
    if curve.type == "CURVE" and (curve.data.bevel_depth or curve.data.extrude):
        raise InputError(f"'{curve.name}' has a thickness. Set its Bevel and Extrude to zero.")
    companions.renew(modifier)
    if all(wisp.object != curve for wisp in root.fractal_vapour.wisps):
        root.fractal_vapour.wisps.add().object = curve
    sketches.adopt(root, [curve])
    display.sync()
    return curve


def _new_curve(root: bpy.types.Object, modifier: bpy.types.NodesModifier) -> bpy.types.Object:
    """An S that rises from the companion's highest anchor."""
    companion, name = modifier.id_data, f"{root.name} Wisp"
    curve = roots.new_child(root, "NONE", name, bpy.data.curves.new(name, "CURVE"))
    curve.data.dimensions = "3D"
    points = curve.data.splines.new("BEZIER").bezier_points
    points.add(3)
    for point, step in zip(points, ((0, 0, 0), (1, 0, 2), (-1, 1, 4), (1, 0, 6)), strict=True):
        point.co = np.multiply(step, nodes.get_input(modifier, "Length") / 14)
        point.handle_left_type = point.handle_right_type = "AUTO"
    top = max(
        (vertex.co for vertex in companion.data.vertices), key=lambda co: co.z, default=Vector()
    )
    place = meshes.placement(companion, root, scenes.depsgraph_of(root))
    curve.matrix_basis = Matrix(place) @ Matrix.Translation(top)
    return curve


def _figure(root: bpy.types.Object) -> Any:
    sketch = figure.main_sketch(root)
    if sketch is None:
        raise InputError(f"'{root.name}' has no Morph sketch to give a look. Add a mesh to it.")
    if drawings.is_image(obj := figure.parts_of(sketch)[0]):
        raise InputError(f"'{obj.name}' is an image. A look needs a mesh, curve or text.")
    return sketch


def _replace_steps(root: bpy.types.Object, key: str) -> Steps[bpy.types.NodesModifier]:
    look, name = COMPANIONS[key], figure.name_of(_figure(root))
    steps = anchors.companion_steps(root, _figure(root), look.write, look.inputs)
    modifier = yield from scenes.all_or_nothing_steps(steps)
    old: Any = modifier_of(root)
    companion, entries = modifier.id_data, root.fractal_vapour.sketches
    if old is not None and key == root.fractal_vapour.vapour.look:
        # Only scatter anew: controls, keyframes, weights and material stay.
        kept = old.id_data
        kept.data, companion.data = companion.data, kept.data
        kept.parent, kept.matrix_parent_inverse = companion.parent, companion.matrix_parent_inverse
        kept.matrix_basis = Matrix()
        companions.renew(old)
        for fixed in ("Source", "Length", "Vertices", "Detail"):
            if fixed in old.node_group.interface.items_tree:
                nodes.set_input(old, fixed, nodes.get_input(modifier, fixed))
        scenes.remove(companion)
        return old
    if old is None:
        sketches.add_sketch(root, companion)
    else:
        nodes.set_input(modifier, "Vertex Group", nodes.get_input(old, "Vertex Group"))
        before = old.id_data
        next(entry for entry in entries if entry.object == before).object = companion
        if before.users <= len(before.users_collection):
            scenes.remove(before)
    companion.name = companion.data.name = f"{name} {look.part}"
    pair = _figure(root), next(entry for entry in entries if entry.object == companion)
    for entry, fill, weight in zip(pair, look.fills, look.weights, strict=True):
        entry.fill, entry.weight = fill, weight
    return modifier

"""Keyed motion of a system's maps: a passage to another system, and a spin that loops."""

from dataclasses import replace

import bpy
import numpy as np
from mathutils import Matrix

from ...core.errors import InputError, notify
from ...core.explore import Passage
from ...core.explore.blend import mirrored
from ...core.explore.turns import is_isometry, rotation
from ...core.fractal import sample
from ...core.fractal.colours import to_srgb
from ...core.fractal.measure import extent
from ..blender import images, scenes
from ..fractal import build_points, maps, read_ifs
from ..fractal.picture import read_view, write_view
from ..fractal.transforms import local_matrix, set_local
from ..fractal.writing import write_ifs, write_map
from ..model import arguments, outputs, roots
from .recording import TRANSFORM, Recording, curves_of, numbers_in

MOST_MAPS = 64
MOST_FRAMES = 10_000
_LAST_FRAME = 1_000_000
_FRAMING = tuple(f"fractal_vapour.fractal.picture.{name}" for name in ("centre", "width", "angle"))


def _frames(root: bpy.types.Object, start: int | None, end: int | None) -> range:
    """From `start` to `end`, by default the scene's."""
    scene = scenes.scene_of(root)
    start, end = (
        arguments.whole_number(default if given is None else given, what, -_LAST_FRAME, _LAST_FRAME)
        for given, default, what in (
            (start, scene.frame_start, "The start"),
            (end, scene.frame_end, "The end"),
        )
    )
    if not 0 < end - start <= MOST_FRAMES:
        raise InputError(
            f"The frames run from {start} to {end}. End 1 to {MOST_FRAMES:,} frames later."
        )
    return range(start, end + 1)


def blend_systems(
    root: bpy.types.Object,
    target: bpy.types.Object,
    start: int | None = None,
    end: int | None = None,
    *,
    hide: bool = True,
) -> bpy.types.Object:
    """Make a system that is `root` at the frame `start` and turns into `target` by `end`.

    Returns its root. Its maps carry ordinary keyframes. With `hide`, the two systems are hidden.
    """
    ends = root, target
    for each in ends:
        roots.check(each, "SYSTEM", writable=False)
        if len(maps.map_objects(each)) > MOST_MAPS:
            raise InputError(f"'{each.name}' has too many maps to blend. Use at most {MOST_MAPS}.")
    if root == target:
        raise InputError(f"'{root.name}' cannot blend into itself. Choose another system.")
    frames = _frames(root, start, end)
    passage, places = _passage(ends)
    steps = np.linspace(0, 1, len(frames))
    shares = steps * steps * (3 - 2 * steps)
    size = float(np.ptp(extent(passage.first), axis=0).max())
    with roots.new_root("SYSTEM", f"{root.name[:22]} to {target.name[:22]}") as made:
        write_ifs(made, passage.first, size)
        _key_maps(made, passage, frames, shares)
        _key_root(made, ends, places, passage, frames, shares)
        scene = scenes.scene_of(made)
        scene.frame_set(scene.frame_current)
        try:
            build_points(made)
        except InputError as error:
            notify(f"'{made.name}' has no points on this frame. {error}")
    for each in ends:
        if each.fractal_vapour.sketches:
            notify(f"The blend holds the maps of '{each.name}' alone, without its sketches.")
        for obj in (*maps.all_maps(each), *outputs.every(each).values()) if hide else ():
            if obj.is_editable and obj.name in scenes.layer_of(each).objects:
                obj.hide_set(True, view_layer=scenes.layer_of(each))
                obj.hide_render = True
    return made


def _passage(ends: tuple[bpy.types.Object, ...]) -> tuple[Passage, list[Matrix]]:
    """The passage, and the two roots' matrices. If only one is a mirror, the simpler system is
    mirrored along with its root, which shows the same, so that the root need not pass through 0."""
    systems = [read_ifs(each, copies=False) for each in ends]
    places = [each.evaluated_get(scenes.depsgraph_of(each)).matrix_world.copy() for each in ends]
    if places[0].is_negative != places[1].is_negative:
        index = min((0, 1), key=lambda n: (systems[n].dimension, any(systems[n].warps)))
        places[index] @= Matrix.Diagonal((1, 1, -1, 1))
        if systems[index].dimension == 3:
            systems[index] = mirrored(systems[index])
    return Passage.between(*systems), places


def _key_maps(root: bpy.types.Object, passage: Passage, frames: range, shares: np.ndarray) -> None:
    objects = maps.map_objects(root)
    finals = [obj for obj in maps.all_maps(root) if obj not in objects]
    if passage.first.graph is not None:
        for source in objects:
            for follower in objects:
                maps.set_transition(source, follower, 1)
    edges = [maps.transitions_of(obj) for obj in objects]
    recordings = [
        Recording(obj, [*TRANSFORM, *numbers_in(obj.fractal_vapour.map)])
        for obj in (*objects, *finals)
    ]
    for share in shares:
        ifs = passage.at(share)
        for index, obj in enumerate(objects):
            write_map(obj, ifs, index)
            obj.fractal_vapour.map.weight = ifs.weights[index]
            if ifs.graph is not None:
                for follower, weight in zip(objects, ifs.graph[index], strict=True):
                    edges[index][follower].weight = weight
        for obj, final in zip(finals, ifs.finals, strict=True):
            write_map(obj, final, 0)
        for recording in recordings:
            recording.take()
    for recording in recordings:
        recording.key(frames)


def _key_root(
    root: bpy.types.Object,
    ends: tuple[bpy.types.Object, ...],
    places: list[Matrix],
    passage: Passage,
    frames: range,
    shares: np.ndarray,
) -> None:
    """Carry the root's place, frame and palette from one end's to the other's."""
    settings, views = root.fractal_vapour.fractal, [read_view(each) for each in ends]
    framed = settings.flat and None not in (view.width for view in views)
    write_view(root, views[0] if framed else replace(views[0], width=None))
    settings.count = ends[0].fractal_vapour.fractal.count
    root.fractal_vapour.resolution = ends[0].fractal_vapour.resolution
    old, new = (end.colouring.palette for end in (passage.first, passage.second))
    if fading := old is not None and new is not None and not np.array_equal(old, new):
        images.store(settings.palette, np.linspace(to_srgb(old), to_srgb(new), 256))
    (here, turn, scale), (there, other_turn, other_scale) = (place.decompose() for place in places)
    recording = Recording(root, [*TRANSFORM, *_FRAMING, settings.path_from_id("palette_row")])
    for share in shares.tolist():
        root.location, root.scale = here.lerp(there, share), scale.lerp(other_scale, share)
        root.rotation_euler = turn.slerp(other_turn, share).to_euler("XYZ", root.rotation_euler)
        settings.palette_row = share if fading else 0.5
        for name in ("centre", "width", "angle") if framed else ():
            first, second = (np.array(getattr(view, name)) for view in views)
            setattr(settings.picture, name, (first + share * (second - first)).tolist())
        recording.take()
    recording.key(frames)


def add_spin(
    root: bpy.types.Object, start: int | None = None, end: int | None = None, turns: int = 1
) -> list[bpy.types.Object]:
    """Key each map to make whole `turns` about the root's Z axis, and return those maps.

    The frames from `start` to `end` loop without a seam, and repeat for ever. Maps that only give
    symmetry, and the final transform, stay still.
    """
    roots.check(root, "SYSTEM")
    frames = _frames(root, start, end)
    frames = range(frames.start, frames.stop + 1)  # The frame after the end is the start again.
    if not arguments.whole_number(turns, "The number of turns", -100, 100):
        raise InputError("The number of turns is 0. Use 1, or -1 to spin the other way.")
    ifs, centre = read_ifs(root, copies=False), np.zeros(3)
    if not any(ifs.warps):  # Each copy turns in its place. A warp's input turns about its origin.
        centre[: ifs.dimension] = sample(replace(ifs, final=None), 4096).mean(axis=0)
    pairs = zip(maps.map_objects(root), ifs.warps, ifs.matrices, strict=True)
    objects = [obj for obj, warp, matrix in pairs if warp or not is_isometry(matrix)]
    for obj in objects:
        if any(curve.data_path in TRANSFORM for curve in curves_of(obj)) or obj.constraints:
            raise InputError(f"'{obj.name}' moves already. Clear its keyframes and constraints.")
    for obj in objects:
        local, recording = local_matrix(obj), Recording(obj, TRANSFORM)
        obj.rotation_mode = "XYZ"
        for angle in np.linspace(0, 2 * np.pi * turns, len(frames)):
            turned = rotation(np.array([0, 0, angle])) @ local[:3, :3]
            set_local(obj, turned, local[:3, 3] + (local[:3, :3] - turned) @ centre)
            recording.take()
        recording.key(frames, repeat=True)
    scene = scenes.scene_of(root)
    scene.frame_set(scene.frame_current)
    return objects

"""Baking all of a model's outputs, so that they play and render with no add-on."""

import contextlib
import itertools
import operator
from collections.abc import Iterable, Sequence

import bpy

from ...core.errors import InputError
from ...core.steps import Steps, finish, part
from ..model import outputs, roots
from ..vapour import reading, sequence
from ..vapour.reading import VOLUME
from . import files
from . import frames as mesh_frames

_LAST_FRAME = 1_048_574  # Blender's own limit.


def bake(root: bpy.types.Object, frames: Iterable[int] | None = None) -> bpy.types.Object:
    """Bake each output of the model over `frames`, by default its own range. A system that has no
    output yet gets a volume. Returns the volume, or else the first output.

    Of a volume, only missing and stale frames are computed. Skipped frames hold the one before.
    """
    return finish(bake_steps(root, frames))


def bake_steps(
    root: bpy.types.Object, frames: Iterable[int] | None = None, meshes: bool = True
) -> Steps[bpy.types.Object]:
    """`bake` in steps. Without `meshes`, it bakes only the volume."""
    roots.check(root)
    wanted, kinds = _checked(root, frames), set(outputs.every(root))
    is_system = root.fractal_vapour.kind == "SYSTEM"
    if is_system and (not kinds or (reading.has_morphs(root) and "MORPH" not in kinds)):
        kinds.add(VOLUME)
    if not kinds:
        raise InputError(f"'{root.name}' has nothing to bake. Build one of its outputs first.")
    if not meshes and VOLUME not in kinds:
        raise InputError(f"'{root.name}' has only meshes, which bake into the .blend. Add --save.")
    kinds = kinds if meshes else {VOLUME}
    builders = {kind: outputs.builder_of(root, kind) for kind in sorted(kinds)}
    jobs = [b.bake(root, wanted) for b in builders.values() if b and b.bake]
    plain = [kind for kind, builder in builders.items() if not (builder and builder.bake)]
    if any(builders[kind] for kind in plain):
        jobs.append(mesh_frames.bake_steps(root, plain, wanted))
    for count, job in enumerate(jobs):
        yield from part(job, count / len(jobs), (count + 1) / len(jobs))
    _record(root, {"fresh": list(wanted), "stale": [], "missing": []})
    made = outputs.every(root)
    return made.get(VOLUME) or made[min(kinds, key=lambda kind: (not builders[kind], kind))]


def check_bake(root: bpy.types.Object, frames: Iterable[int] | None = None) -> dict[str, list[int]]:
    """Which frames of the system's volume are "fresh", "stale" and "missing"."""
    return finish(check_steps(root, frames))


def check_steps(
    root: bpy.types.Object, frames: Iterable[int] | None = None
) -> Steps[dict[str, list[int]]]:
    """`check_bake` in steps."""
    roots.check(root, "SYSTEM")
    states = yield from sequence.check_steps(root, _checked(root, frames))
    _record(root, states)
    return states


def free_bake(root: bpy.types.Object) -> None:
    """Remove the model's baked frames. Of files, only those that it wrote are deleted."""
    roots.check(root)
    if root.fractal_vapour.kind == "SYSTEM":
        sequence.free(root)
    freed = []
    for kind, output in outputs.every(root).items():
        builder = outputs.builder_of(root, kind)
        if builder is not None and builder.free is not None:
            builder.free(root)
        elif outputs.is_baked(output):
            mesh_frames.free(output)
            freed += [kind] if builder else []
    for kind in freed:  # Their meshes hold the last frame baked, and should hold this one.
        with contextlib.suppress(InputError):
            outputs.build(root, kind)
    with contextlib.suppress(OSError):
        files.frames_folder(root).rmdir()
    _record(root, {"fresh": [], "stale": [], "missing": []})


def _checked(root: bpy.types.Object, frames: Iterable[int] | None) -> Sequence[int]:
    """The frames in ascending order. A range stays one, since its end matters to its step."""
    try:
        given = mesh_frames.range_of(root) if frames is None else frames
        wanted = sorted(set(map(operator.index, itertools.islice(given, 2 * _LAST_FRAME + 2))))
    except TypeError:
        raise InputError("Give the frames as whole numbers, such as range(1, 49).") from None
    if not wanted or max(-wanted[0], wanted[-1]) > _LAST_FRAME:
        raise InputError(f"Give at least one frame, and none beyond ±{_LAST_FRAME:,}.")
    return given if isinstance(given, range) and given.step > 0 else wanted


def spans(frames: list[int]) -> str:
    """Ascending frames in short, such as "1..5, 8"."""
    runs = (list(run) for _, run in itertools.groupby(enumerate(frames), lambda p: p[1] - p[0]))
    return ", ".join(f"{r[0][1]}..{r[-1][1]}" if len(r) > 1 else str(r[0][1]) for r in runs)


def _record(root: bpy.types.Object, states: dict[str, list[int]]) -> None:
    for state, frames in states.items():
        setattr(root.fractal_vapour.bake, state, spans(frames))

"""Baking an animated terrain: a mesh for each frame, and its images as sequences."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from ...core import atomic
from ...core.digest import digest
from ...core.steps import Steps, part
from ..bake import files, frames
from ..blender import scenes
from ..model import outputs
from . import build, images


def bake(root: Object, numbers: Sequence[int]) -> Steps[Object]:
    """Bake the surface on the ascending frames `numbers`."""
    made: list[Path] = []
    try:
        return (yield from _bake(root, numbers, made))
    finally:
        _delete(set(made) - _in_use())


def _bake(root: Object, numbers: Sequence[int], made: list[Path]) -> Steps[Object]:
    """Bake, and list in `made` the stills that were written only to become frames."""
    scene, stills = scenes.scene_of(root), []
    share = 0.7 if root.fractal_vapour.terrain.use_images else 0.0
    if share:
        with frames.keeping_frame(scene):
            for count, number in enumerate(numbers):
                scene.frame_set(number)
                made += [path for path in images.still_paths(root).values() if not path.exists()]
                start, end = share * count / len(numbers), share * (count + 1) / len(numbers)
                stills.append((yield from part(images.write_stills(root), start, end)))
    played = range(numbers[0], numbers[-1] + 1)
    firsts = _link_sequences(root, stills, numbers, played) if stills else {}
    old = _sequence_files(root)
    yield from part(frames.bake_steps(root, [build.SURFACE], numbers), share, 1)
    output = outputs.ensure(root, build.SURFACE)
    if firsts:
        images.show(root, output, firsts, played)
    _delete_unused(old)
    return output


def _link_sequences(
    root: Object, stills: Sequence[dict[str, Path]], numbers: Sequence[int], played: range
) -> dict[str, Path]:
    """Link the stills into numbered files, and return the first of each kind.

    File 1 is the first frame played. Blender shows file 0 before that, and holds the last after.
    """
    shown = [0, *(np.searchsorted(numbers, played, side="right") - 1)]
    firsts = {}
    for kind in images.KINDS:
        stem = f"{kind}-{digest([stills[index][kind].name for index in shown])[:8]}"
        for number, index in enumerate(shown):
            target = files.frames_folder(root) / f"{stem}_{number:04}.exr"
            atomic.duplicate(stills[index][kind], target)
        firsts[kind] = files.frames_folder(root) / f"{stem}_0001.exr"
    return firsts


def _sequence_files(root: Object) -> list[Path]:
    """The first file of each sequence that the terrain plays from its own folder."""
    paths = (files.path_of(image) for image in images.images_of(root).values())
    return [path for path in paths if path.parent == files.frames_folder(root)]


def _in_use() -> set[Path]:
    return {files.path_of(image) for image in bpy.data.images}


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _delete_unused(firsts: Sequence[Path]) -> None:
    for first in set(firsts) - _in_use():
        stem = first.name.rpartition("_")[0]
        _delete(
            [file for file in first.parent.glob("*.exr") if file.stem.rpartition("_")[0] == stem]
        )


def free(root: Object) -> None:
    """Go back to a still surface, built on the current frame."""
    output = outputs.find(root, build.SURFACE)
    if output is not None and outputs.is_baked(output):
        old = _sequence_files(root)
        frames.free(output)
        outputs.build(root, build.SURFACE)
        _delete_unused(old)

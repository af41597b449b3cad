"""Showing a volume as it converges: a coarse one at once, then finer and deeper ones.

Only the coarse one is computed in Blender. A worker writes the others, and keeps the sets and
stages for the next edit. All but a built one go to the temporary folder.
"""

import contextlib
from dataclasses import replace
from pathlib import Path

import bpy

from ...core.steps import Steps, next_turn, quietly
from ...core.volume.flow.stage import Flow
from ...core.volume.light.stage import Light
from ...core.volume.morph.drafts import coarsened, drafts_of, simplified
from ...core.volume.recipe import Recipe
from ...core.workers.stills import Still, Stills
from ..bake import files
from ..model import outputs, roots
from . import background, caches, shader, volume

COARSE = 48**3 / 1.5  # The voxels of the first picture.
_SMOKE_VOXELS = 32  # Along the figure, in the first picture of smoke.
_MOST_AT_ONCE = 2e7  # The voxels of a volume whose mix or light is done before a coarse one pays.
_KEPT_FILES = 16
_SMALL_FILE = 1e6  # Bytes that Blender reads in about a hundredth of a second.
_held: dict[int, tuple[str, str]] = {}  # By root: the `_keys` of what the worker keeps.


def _keys(recipe: Recipe) -> tuple[str, str]:
    """Digests of the recipe's sets, and of all but its last stage."""
    return recipe.sets_key, replace(recipe, stages=recipe.stages[:-1]).fingerprint


def is_at_hand(root: bpy.types.Object, recipe: Recipe) -> bool:
    """Whether the worker has only to mix its sets anew, or to redo a quick last stage."""
    held, (sets, source) = _held.get(root.session_uid, ("", "")), _keys(recipe)
    mixes = recipe.only_mixes and bool(recipe.sketches) and held[0] == sets
    return mixes or (held[1] == source and all(stage.quick for stage in recipe.stages[-1:]))


def is_quick(root: bpy.types.Object, recipe: Recipe) -> bool:
    """Whether the whole volume comes about as soon as a coarse one would."""
    return recipe.lattice.count <= _MOST_AT_ONCE and is_at_hand(root, recipe)


def _first_picture(recipe: Recipe) -> Recipe:
    """Smoke fills far more room than its figure and casts soft shade, so it is coarser still."""
    flow = next((stage for stage in recipe.stages if isinstance(stage, Flow)), None)
    if flow is None:
        return simplified(coarsened(recipe, COARSE))
    factor = flow.space.length / _SMOKE_VOXELS / recipe.lattice.voxel
    coarse = simplified(coarsened(recipe, min(COARSE, recipe.lattice.count / factor**3)))
    spacing = 2 * coarse.lattice.voxel
    stages = (replace(s, spacing=spacing) if isinstance(s, Light) else s for s in coarse.stages)
    return replace(coarse, stages=tuple(stages))


def coarse_steps(root: bpy.types.Object, recipe: Recipe) -> Steps[None]:
    """Show the first picture."""
    coarse, scratch = _first_picture(recipe), files.temporary_folder()
    yield 0.0
    path = yield from quietly(volume.still_steps(coarse, caches.of(root, coarse=True), scratch))
    if outputs.find(root, volume.VOLUME) is None:
        yield from shader.group_steps()
    yield from next_turn(1.0)
    _show(root, path, coarse, preview=True)


def whole_steps(
    root: bpy.types.Object, recipe: Recipe, folder: Path, shows: bool = True
) -> Steps[bpy.types.Object]:
    """Show the whole volume from a file in `folder` and, if it `shows`, rougher ones before."""
    rough: list[Recipe] = []
    if shows and not is_at_hand(root, recipe):
        count = recipe.lattice.count
        rough += [coarsened(recipe, (COARSE * count) ** 0.5)] * (count > 40 * COARSE)
        rough += drafts_of(recipe)
    stills = []
    for each, place in [*((each, files.temporary_folder()) for each in rough), (recipe, folder)]:
        stills.append(Still(each, str(volume.still_path(each, place)), each.fingerprint))
        yield 0.0
    *coming, whole = stills
    if not Path(whole.path).exists():
        helpers, uid = volume.process_count(root, recipe) - 1, root.session_uid
        job = Stills(uid, tuple(coming), whole, helpers)
        if not is_at_hand(root, recipe):
            _held.pop(uid, None)
        with contextlib.closing(background.VOLUMES.steps(job)) as steps:
            for done in steps:
                if written := [still for still in coming if Path(still.path).exists()]:
                    coming = coming[coming.index(written[-1]) + 1 :]
                    yield from _read_steps(path := Path(written[-1].path), done)
                    _show(root, path, written[-1].recipe, preview=True)
                yield done
        _held[uid] = _keys(recipe)
    yield from _read_steps(Path(whole.path), 1.0)
    return _show(root, Path(whole.path), recipe)


def _read_steps(path: Path, done: float) -> Steps[None]:
    """Have Blender read a large file's grids, each in a turn of its own. It keeps them at hand,
    and would otherwise read them all at once when the file is shown."""
    index, count = 0, int(path.is_file() and path.stat().st_size > _SMALL_FILE)
    while index < count:
        yield from next_turn(done, turns=2)
        data = bpy.data.volumes.new("Reading")
        try:
            data.filepath = str(path)
            count = len(data.grids) if data.grids.load() else 0
            if index < count:
                data.grids[index].load()
        finally:
            bpy.data.volumes.remove(data)
        index += 1
    yield from next_turn(done)


def _show(
    root: bpy.types.Object, path: Path, recipe: Recipe, preview: bool = False
) -> bpy.types.Object:
    roots.check(root, "SYSTEM")
    output = volume.show(root, path, recipe, preview)
    tidy()
    return output


def tidy() -> None:
    """Delete all but the latest previews that nothing shows. Undo recomputes a deleted one."""
    used = {files.path_of(data) for data in bpy.data.volumes}
    with contextlib.suppress(OSError):
        found = (files.temporary_folder() / files.STILLS).glob("*.vdb")
        for file in set(sorted(found, key=lambda f: f.stat().st_mtime)[:-_KEPT_FILES]) - used:
            file.unlink()


def forget() -> None:
    """End the workers, and with them all that they keep."""
    _held.clear()
    background.VOLUMES.close()
    background.SURFACES.close()

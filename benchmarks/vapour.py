"""From meshes to a Volume object, against Blender's own cloud and the paper's random game."""

import math
import resource
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import spot
from harness import peak_gigabytes, row

from fractal_vapour.core.morph.addresses import shortest
from fractal_vapour.core.morph.bits import unpack
from fractal_vapour.core.morph.cache import blur
from fractal_vapour.core.morph.measure import Vapour
from fractal_vapour.core.morph.sums import Stack
from fractal_vapour.core.steps import finish
from fractal_vapour.scene.vapour.volume import CACHE

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from reference.vapour import median  # noqa: E402


def blurred(density):
    copy = density.astype(np.float32)
    blur(copy)
    return copy


def error(density, truth):
    return abs(density - truth).sum(dtype=float) / truth.sum(dtype=float)


def errors(weights, depth):
    """The last build's L1 error against a run of `depth`: in the volume, and before its blur."""
    built = CACHE.vapour
    masks = [unpack(built.table.sets[i,], built.table.shape) for i in range(len(weights))]
    deep = Vapour(masks, built.table.rules, "FINE", depth)
    ours, truth = (finish(v.density_steps(np.array(weights, float)))[0] for v in (built, deep))
    return error(blurred(ours), blurred(truth)), error(ours, truth), masks, deep


def game_steps(deep, aim):
    """The mean number of random steps after which the volume is within `aim`.

    The set after a step is, within 0.1%, the deep run's page for the last few choices, so the game
    is played on addresses.
    """

    words, depth = list(deep.table.sets), int(deep.depth)
    stack, shape = Stack(list(deep.table.sets.values())), deep.table.shape
    truth = blurred(finish(deep.density_steps(np.array([2.0, 1])))[0])
    steps, found = 2000, []
    for seed in range(6):
        choices = np.random.default_rng(seed).choice(2, steps + depth, p=(2 / 3, 1 / 3)).tolist()
        visits = [words.index(shortest(tuple(choices[i : i + depth]))) for i in range(steps)]
        shares = np.bincount(visits, minlength=len(words)) / steps
        found.append(error(blurred(stack.sum(shares)[: truth.size].reshape(shape)), truth))
    return steps * (np.mean(found) / aim) ** 2  # The game's error falls as one over the root.


def in_turns(small, *large):
    """The mean times of a short build and of longer ones, each given as a function.

    A best time would favour the short one, which alone fits into the machine's fast spells.
    """
    short, long = [small(), small()], []
    for build in large * 4:
        long.append(build())
        short += [small(), small()]
    return np.mean(short), *np.reshape(long, (4, -1)).mean(axis=0)


def against_pair(pair, sketches, resolution=spot.RESOLUTION):
    """The times of the pair at 256, of a larger build, and of that in one process."""
    build = partial(spot.build_time, sketches, resolution, 1)
    return in_turns(partial(spot.build_time, pair, repeats=1), build, partial(build, workers=1))


def main():
    figure = spot.load_spot()
    pair = [figure, spot.balls(figure)]
    ours = spot.build_time(pair, repeats=1)
    peak, voxel = peak_gigabytes(), CACHE.vapour.table.rules.lattice.voxel
    theirs = np.inf
    for _ in range(4):  # In turns, so that both see the same machine.
        theirs = min(theirs, spot.blender_time(figure, voxel, 1))
        ours = min(ours, spot.build_time(pair, repeats=1))
    ratio = ours / theirs
    row(
        "Spot and 160 balls at 256, against Mesh to Volume and Volume Displace",
        f"{ours:.2f} s / {theirs:.2f} s = {ratio:.2f}",
        "at most 1.5",
        ratio <= 1.5,
    )
    row("Its peak memory, Blender included", f"{peak:.2f} GB", "under 1.5 GB", peak < 1.5)
    seen, raw, masks, deep = errors((2, 1), 8)
    row(
        "Its L1 error against depth 8",
        f"{seen:.2%} ({raw:.2%} before the blur)",
        "at most 1%",
        seen <= 0.01,
    )
    start = time.perf_counter()
    median(*masks)
    each, steps = time.perf_counter() - start, game_steps(deep, seen)
    row(
        "The plain random game at that error, extrapolated from one step's time",
        f"{steps:,.0f} steps of {each:.1f} s: {steps * each / ours:,.0f} times as long",
    )
    del masks, deep

    look = partial(spot.build_time, [figure], repeats=1)
    cloud, smoke = in_turns(partial(look, look="CLOUD"), partial(look, look="SMOKE"))
    ratio = smoke / cloud
    row(
        "The Smoke look on Spot at 256, against the Cloud look",
        f"{smoke:.2f} s / {cloud:.2f} s = {ratio:.2f}",
        "at most 3",
        ratio <= 3,
    )
    look(look="SMOKE")
    row("The Smoke look's L1 error against depth 8", f"{errors((0.55, 0.45), 8)[0]:.2%}")

    five = [*pair, *(spot.balls(figure, seed) for seed in (1, 2, 3))]
    two, many, alone = against_pair(pair, five)
    spot.build_time(five, repeats=1)
    seen, _, _, deep = errors((2, 1, 1, 1, 1), 4)
    truth = blurred(finish(deep.density_steps(np.array([2.0, 1, 1, 1, 1])))[0])
    del deep
    row(
        f"Five sketches against two at Standard, at an L1 error of {seen:.1%} against depth 4",
        f"{many:.2f} s / {two:.2f} s = {many / two:.2f} ({alone / two:.2f} in one process)",
        "at most 4",
        many <= 4 * two,
    )
    draft = partial(spot.build_time, five, repeats=1, quality="DRAFT")
    two, many = in_turns(partial(spot.build_time, pair, repeats=1), draft)
    draft()
    seen = error(blurred(finish(CACHE.vapour.density_steps(np.array([2.0, 1, 1, 1, 1])))[0]), truth)
    row(
        f"The same with the five at Draft, at an L1 error of {seen:.1%}",
        f"{many:.2f} s / {two:.2f} s = {many / two:.2f}",
        "at most 4",
        many <= 4 * two,
    )

    import bmesh  # It exists only once bpy is imported.

    two = spot.build_time(pair, repeats=2)
    fine = bmesh.new()
    fine.from_mesh(figure.data)
    bmesh.ops.triangulate(fine, faces=fine.faces)
    cuts = math.ceil(math.sqrt(2e6 / len(fine.faces))) - 1
    bmesh.ops.subdivide_edges(fine, edges=fine.edges, cuts=cuts, use_grid_fill=True)
    fine.to_mesh(figure.data)
    fine.free()
    count = len(figure.data.loop_triangles)
    added, theirs = spot.build_time(pair, repeats=2) - two, spot.blender_time(figure, voxel, 1)
    row(
        f"Time added by {count / 1e6:.1f} million triangles, against Blender's cloud of them",
        f"{added:.2f} s / {theirs:.2f} s = {added / theirs:.2f}",
        "at most 1",
        added <= theirs,
    )


def large():
    figure = spot.load_spot()
    pair = [figure, spot.balls(figure)]
    spot.build_time(pair, 512, 1)
    peak = peak_gigabytes() + peak_gigabytes(resource.RUSAGE_CHILDREN)
    seen = errors((2, 1), 6)[0]
    small, big, alone = against_pair(pair, pair, 512)
    row(
        "512 voxels against 256",
        f"{big:.1f} s / {small:.2f} s = {big / small:.1f} ({alone / small:.1f} in one process)",
        "at most 10",
        big <= 10 * small,
    )
    row("Its peak memory, plus its worker's", f"{peak:.2f} GB", "under 4 GB", peak < 4)
    row("Its error in the volume against depth 6", f"{seen:.2%}")


if __name__ == "__main__":
    if "large" in sys.argv:
        large()
    else:
        # First and apart, since a process starts with its parent's peak of memory.
        rows = subprocess.check_output([sys.executable, __file__, "large"], text=True)
        main()
        print(rows)

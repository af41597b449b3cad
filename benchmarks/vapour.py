"""Blends of sketches: the error of each look, and at 256 the cost of more sketches or faces."""

import bpy
import numpy as np
import spot
from harness import in_turns, ratio_text, row

from fractal_vapour import api
from fractal_vapour.core.grid.filters import blur
from fractal_vapour.core.jobs import cache
from fractal_vapour.core.volume.morph.bits import unpack
from fractal_vapour.core.volume.morph.measure import Attractor
from fractal_vapour.scene.vapour import reading

DEEP = {  # By resolution and look: at least two more than its own depth.
    256: {"CLOUD": 7, "SMOKE": 8, "GHOST": 9},
    512: {"CLOUD": 6, "SMOKE": 9, "GHOST": 8},
}


def error(root, depth):
    """A system's own depth, and the L1 distance of its volume from a deeper run, over its mass."""
    spot.forget()
    api.build_volume(root)
    recipe = reading.placed(root, reading.read_recipe(root))
    built = cache.take((recipe.morph.sets_key, recipe.lattice), (recipe.morph.owner, "sets"))
    weights = np.array([sketch.weight for sketch in root.fractal_vapour.sketches])
    masks = [unpack(built.table.sets[i,], built.table.shape) for i in range(len(weights))]
    deep = Attractor(masks, built.table.rules, "FINE", depth)
    ours, truth = (each.density(weights)[0] for each in (built, deep))
    api.remove_system(root)
    blur(ours)
    blur(truth)
    return built.depth, abs(ours - truth).sum(dtype=float) / truth.sum(dtype=float)


def against_modifiers(what, sketches, most):
    build = spot.Build(sketches)
    ours, theirs = in_turns(build, build.modifiers(sketches[0]))
    row(
        f"{what}, against the modifiers",
        ratio_text(ours, theirs),
        f"at most {most}",
        ours <= most * theirs,
    )


def main():
    figure = spot.load_spot()
    for resolution, depths in DEEP.items():
        for look, depth in depths.items():
            own, found = error(spot.system([figure], resolution, look=look), depth)
            what = f"The error of {look.title()} on Spot at {resolution}"
            row(what, f"{found:.1%} (depth {own:.2g} against {depth})")

    five = [figure, *(spot.balls(figure, seed) for seed in range(4))]
    for each in five:
        each.hide_render = True  # Else those that a blend leaves out would shade it.
    against_modifiers("Spot blended with 160 balls", five[:2], 1.5)
    two, many = in_turns(spot.Build(five[:2]), spot.Build(five))
    row("Five sketches against those two", ratio_text(many, two))

    bpy.context.view_layer.objects.active = figure
    figure.modifiers.new("Finer", "SUBSURF").levels = 4
    bpy.ops.object.modifier_apply(modifier="Finer")
    count = len(figure.data.loop_triangles) / 1e6
    against_modifiers(f"The two with {count:.1f} million triangles in Spot", five[:2], 1.5)


if __name__ == "__main__":
    main()

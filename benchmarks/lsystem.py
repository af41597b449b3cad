"""The cost of an L-system's hull and geometry at order 20, against order 10."""

from functools import partial

import bpy
from harness import DATA, best_time, empty_scene, row

from fractal_vapour import api, core
from fractal_vapour.scene.lsystem import model
from fractal_vapour.scene.lsystem.presets import PRESETS
from fractal_vapour.scene.model import outputs

ORDERS = (10, 20)
BUSH = "Angle 25\nAxiom A\nA = F[&@A]/(120)[&@A]/(120)[&@A]"  # its round hull gains corners fast


def best_times(work, repeats=9):
    """For each order, the best time of `work(order)`. The orders take turns, so that a busy moment
    cannot fall on one of them alone."""
    runs = [[best_time(partial(work, order), 1) for order in ORDERS] for _ in range(repeats)]
    return [min(times) for times in zip(*runs, strict=True)]


def build(root, kinds, order):
    """From the text to evaluated objects, with nothing remembered from the run before."""
    root.fractal_vapour.lsystem.order = order
    model.grown.cache_clear()
    for kind in kinds:
        outputs.build(root, kind)
    bpy.context.evaluated_depsgraph_get()


def hull_ratio(system):
    low, high = best_times(lambda order: core.grow_lsystem(system, order).hull)
    return high / low


def main():
    for key in ("SNOWFLAKE", "HILBERT", "FERN", "TREE"):
        empty_scene()
        root, label = api.add_lsystem(preset=key), PRESETS[key].label
        for kinds in (["HULL"], ["HULL", "GEOMETRY"]):
            low, high = best_times(partial(build, root, kinds))
            row(
                f"{label}: {' and '.join(kinds).lower()} at orders 10 and 20",
                f"{1000 * low:.0f} and {1000 * high:.0f} ms, ratio {high / low:.1f}",
                "at most 3",
                high <= 3 * low,
            )
    ratio = hull_ratio(core.parse_lsystem(BUSH))
    what = "A round bush: hull without Blender, order 20 against 10"
    row(what, f"ratio {ratio:.1f}", "at most 3", ratio <= 3)
    if (DATA / "lsystem/id.l").exists():
        systems = core.read_lsystems(DATA / "lsystem/id.l")
        ratios = sorted((hull_ratio(system), name) for name, system in systems.items())
        (worst, name), median = ratios[-1], ratios[len(ratios) // 2][0]
        row(
            f"Hulls of the {len(systems)} entries of id.l, order 20 against 10",
            f"median ratio {median:.1f}, worst {worst:.1f} ({name})",
            "at most 3",
            worst <= 3,
        )


if __name__ == "__main__":
    main()

"""The cost of an L-system's hull and geometry at order 20, against order 10."""

from functools import partial
from statistics import geometric_mean

import bpy
from harness import DATA, empty_scene, median_times, row

from fractal_vapour import api, core
from fractal_vapour.core.jobs import cache
from fractal_vapour.scene.lsystem.presets import PRESETS
from fractal_vapour.scene.model import outputs

BUSH = "Angle 25\nAxiom A\nA = F[&@A]/(120)[&@A]/(120)[&@A]"  # its round hull gains corners fast


def growth(work):
    """The time of `work(20)` against `work(10)`."""
    low, high = median_times(partial(work, 10), partial(work, 20), repeats=9)
    return high / low


def build(root, kinds, order):
    """From the text to evaluated objects, with nothing remembered from the run before."""
    root.fractal_vapour.lsystem.order = order
    cache.clear()
    for kind in kinds:
        outputs.build(root, kind)
    bpy.context.evaluated_depsgraph_get()


def hull_growth(system):
    return growth(lambda order: core.grow_lsystem(system, order).hull)


def report(what, ratios):
    worst = max(ratios, key=ratios.get)
    mean = geometric_mean(ratios.values())
    measured = f"geometric mean {mean:.1f}, worst {ratios[worst]:.1f} ({worst})"
    row(f"{what}, order 20 against 10", measured)


def main():
    ratios = {}
    for key in ("SNOWFLAKE", "HILBERT", "FERN", "TREE"):
        empty_scene()
        root = api.add_lsystem(preset=key)
        ratios[PRESETS[key].label] = growth(partial(build, root, ["HULL", "GEOMETRY"]))
    report("Hull and geometry of four presets", ratios)
    systems = {"a round bush": core.parse_lsystem(BUSH)}
    if (DATA / "lsystem/id.l").exists():
        systems |= core.read_lsystems(DATA / "lsystem/id.l")
    ratios = {name: hull_growth(system) for name, system in systems.items()}
    report(f"Hulls of {len(systems)} systems: Fractint's id.l and a round bush", ratios)


if __name__ == "__main__":
    main()

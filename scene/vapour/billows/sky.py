"""Clouds from no mesh, alone or as a field."""

from dataclasses import dataclass, field
from typing import Any

import bpy

from ....core.billows.skies import sky_figure
from ...blender import meshes, scenes
from ...model import arguments


@dataclass(frozen=True)
class Kind:
    """A sky's usual `size` and the `altitude` of its base, in metres, and its look's `settings`."""

    label: str
    description: str
    size: float
    altitude: float
    settings: dict[str, Any] = field(default_factory=dict)
    look: str = "CUMULUS"


KINDS = {
    "CUMULUS": Kind("Cumulus", "A fair-weather cloud", 1000, 1200, {"likeness": 0.7, "flat_base": 0.12, "size": 0.9}),
    "TOWER": Kind("Tower", "A towering cumulus", 3000, 1000, {"likeness": 0.7, "flat_base": 0.1, "size": 0.85, "fringe": 0.4}),
    "BANK": Kind("Bank", "A flat bank of cloud", 4000, 900, {"likeness": 0.8, "flat_base": 0.15, "size": 0.6}),
}


def add_sky(kind="CUMULUS", seed=0, resolution=128, size=None):
    from ..system import add_system
    shape = sky_figure(kind, seed)
    obj = bpy.data.objects.new("F", bpy.data.meshes.new("F"))
    bpy.context.scene.collection.objects.link(obj)
    meshes.write_mesh(obj.data, shape.vertices * size, shape.triangles)
    root = add_system([obj], look="CUMULUS", resolution=resolution)
    root.fractal_vapour.billows.seed = seed
    for k, v in KINDS[kind].settings.items():
        setattr(root.fractal_vapour.billows, k, v)
    return root

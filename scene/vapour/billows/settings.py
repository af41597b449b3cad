"""`Object.fractal_vapour.billows`."""

import contextlib
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, PointerProperty, StringProperty

from ....core.errors import InputError
from ....core.volume.billows import Style
from ...model.properties import changed
from .. import figure
from . import companion


def _switched(self: Any, context: bpy.types.Context) -> None:
    root = self.id_data
    if self.enabled and root.fractal_vapour.kind == "SYSTEM" and not companion.find(root):
        with contextlib.suppress(InputError):  # A build tells what is wrong with the figure.
            companion.bind(root)
    changed(self, context)


def _share(name: str, description: str, default: float) -> Any:
    return FloatProperty(
        name=name,
        description=description,
        default=default,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
        update=changed,
    )


class BillowsSettings(bpy.types.PropertyGroup):
    """How billows grow on a system's volume"""

    enabled: BoolProperty(
        name="Billows",
        description="Grow billows on billows, which makes cumulus of whatever the system shows",
        update=_switched,
    )
    size: FloatProperty(
        name="Size",
        description="How large the billows are. Small ones make a cloud look huge",
        default=Style.size,
        min=0.2,
        soft_max=2.0,
        max=3.0,
        update=changed,
    )
    detail: FloatProperty(
        name="Detail",
        description="Generations of ever smaller billows, as far as the Resolution can show them",
        default=Style.detail,
        min=1.0,
        max=8.0,
        precision=1,
        step=10,
        update=changed,
    )
    likeness: _share(
        "Likeness", "At 1 even ears and masts show. At 0 only the mass remains", Style.likeness
    )
    flat_base: _share(
        "Flat Base", "Cut the cloud off below: at 1, half way up the figure", Style.flat_base
    )
    fringe: _share("Fringe", "How much of the edge is soft and torn, from below up", Style.fringe)
    ice: _share("Ice", "How much of the top is smooth and fibrous, as an anvil is", Style.ice)
    rain: _share("Rain", "How much rain hangs under the thickest parts", Style.rain)
    wind_direction: FloatProperty(
        name="Wind Direction",
        description="Where wisps and rain are blown, as an angle about Z from the root's X",
        subtype="ANGLE",
        step=500,
        update=changed,
    )
    life: _share("Life", "At 0 unborn, at 0.5 full grown, and at 1 evaporated", Style.life)
    seed: IntProperty(name="Seed", description="Another number gives other billows", update=changed)
    boil: _share("Boil", "How much the billows rise and roll as time passes", Style.boil)
    boil_time: FloatProperty(
        name="Boil Time",
        description="Seconds in which a large billow rolls over once. Small ones are quicker",
        default=8.0,
        min=0.1,
        soft_max=60.0,
        unit="TIME_ABSOLUTE",
        options=set(),
        update=changed,
    )
    vertex_group: StringProperty(
        name="Only On",
        description="A vertex group of the figure. Where its weight is zero, no billows grow",
        search=figure.search_groups,
        update=changed,
    )
    sky: StringProperty(name="Sky", description="The kind of sky that the system was added as")
    companion: PointerProperty(
        name="Billows' Mesh",
        description="The mesh that has a vertex for each large billow",
        type=bpy.types.Object,
        update=changed,
    )

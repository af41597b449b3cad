"""What the panels of fractals, terrains and L-systems share."""

from collections.abc import Mapping

import bpy

from ..scene.fractal.maps import all_maps
from ..scene.model import outputs
from .base import ModelPanel, paragraph


class MapsPanel(ModelPanel):
    """Mix-in for a panel that needs a system with maps."""

    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Only maps make a fractal."""
        return bool(all_maps(root))


def figures(layout: bpy.types.UILayout, values: Mapping[str, str]) -> None:
    """Labelled results, in a box."""
    column = layout.box().column(align=True)
    for label, value in values.items():
        row = column.split(factor=0.55)
        row.label(text=label)
        row.label(text=value)


def count_text(number: float) -> str:
    """A count of any size, in few letters."""
    if number >= 1e12:
        return f"{number:.1e}".replace("+", "")
    for size, suffix in ((1e9, "billion"), (1e6, "million")):
        if number >= size:
            return f"{float(f'{number / size:.3g}'):g} {suffix}"
    return f"{number:,.0f}"


def output_state(
    layout: bpy.types.UILayout, output: bpy.types.Object | None, is_preview: bool
) -> None:
    """Say so if an output does not show its settings in full."""
    if output is not None and is_preview and not outputs.is_baked(output):
        is_live = output.parent.fractal_vapour.live
        paragraph(
            layout, f"A preview. {'Renders get' if is_live else 'Build for'} the whole.", "INFO"
        )

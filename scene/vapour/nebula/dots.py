"""Coloured dots along a nebula's filaments, for Solid view, which shows it as grey smoke."""

import bpy

from ....core.errors import InputError
from ....core.fractal.shading import Dots, glowing
from ....core.volume.nebula import Nebula
from ...blender.steps import Steps
from ...model import jobs, outputs
from .. import reading
from .stage import stage_of

_SAMPLES = 600_000


def is_nebula(obj: bpy.types.Object) -> bool:
    """Whether `obj` is a nebula's volume. A baked one changes too often for dots."""
    return (
        obj.type == "VOLUME"
        and obj.fractal_vapour.output == reading.VOLUME
        and obj.parent is not None
        and obj.parent.fractal_vapour.nebula.enabled
        and not outputs.is_baked(obj)
    )


def dot_steps(root: bpy.types.Object) -> Steps[Dots] | None:
    """Steps toward dots in the root's frame, which touch nothing of Blender's."""
    try:
        stage = stage_of(reading.read_recipe(root))
    except InputError:  # the panel tells of it
        return None
    return None if stage is None else _steps(stage)


def _steps(stage: Nebula) -> Steps[Dots]:
    places, colours = yield from jobs.compute(stage.samples, _SAMPLES)
    return (yield from jobs.compute(glowing, places, colours, stage.layout.box))

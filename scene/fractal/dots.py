"""The dots that stand for a points output in Solid view: first its own points, then many more."""

from dataclasses import dataclass

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.fractal import shading
from ...core.fractal.colours import to_srgb
from ...core.fractal.shading import Dots
from ..blender import meshes
from ..blender.colours import from_working
from ..blender.steps import Steps
from ..model import jobs
from . import points
from .maps import all_maps
from .reading import read_ifs

_MOST_OWN = 500_000
_FINE_SOLID, _FINE_GLOW = 1_000_000, 2_000_000  # samples


@dataclass(frozen=True, eq=False)
class Cloud:
    """An output's own points (N, 3) with their linear `colours` (N, 3) and `radius`, and the `box`
    (2, 3) of most of them. It `glows` if it is a flame: if one of its maps has a warp."""

    positions: Floats
    colours: Floats
    radius: float
    box: Floats
    glows: bool

    @classmethod
    def of(cls, output: bpy.types.Object) -> "Cloud":
        """That of an object that `has_dots`."""
        attributes, root = output.data.attributes, output.parent
        positions = meshes.read(attributes["position"].data, "vector", 3, np.float32)
        colours = meshes.read(attributes["colour"].data, "color", 4, np.float32)
        return cls(
            positions[:_MOST_OWN].copy(),
            from_working(colours[:_MOST_OWN, :3]).astype(np.float32),
            attributes["radius"].data[0].value,
            np.reshape(root.fractal_vapour.fractal.box, (2, 3)),
            any(len(obj.fractal_vapour.map.warps) for obj in all_maps(root)),
        )

    @property
    def flat(self) -> bool:
        """Whether it lies in its root's XY plane."""
        return bool(self.box[0, 2] == self.box[1, 2])

    def dots(self) -> Dots:
        """Its own points, shaded."""
        if self.flat and not self.glows:
            return Dots.of(self.positions, to_srgb(self.colours))
        return (shading.glowing if self.glows else shading.lit)(
            self.positions, self.colours, self.box
        )

    def finer(self, output: bpy.types.Object) -> Steps[Dots] | None:
        """Steps toward far more dots, which touch nothing of Blender's. None if they would add
        nothing, or would show other maps than the `output` does."""
        root = output.parent
        if self.flat and not self.glows:
            return None
        try:
            if points.signature(root) != output.fractal_vapour.signature:
                return None
            ifs = read_ifs(root, detail=50_000)
        except InputError:  # the panel tells of it
            return None
        count, trim = _FINE_GLOW if self.glows else _FINE_SOLID, root.fractal_vapour.fractal.trim
        return jobs.compute(shading.shaded_dots, ifs, count, self.box, trim, self.glows)


def has_dots(obj: bpy.types.Object) -> bool:
    """Whether `obj` is a points output that shows its own mesh, with no other modifier."""
    return (
        obj.type == "MESH"
        and obj.fractal_vapour.output == "POINTS"
        and obj.parent is not None
        and obj.mode == "OBJECT"
        and len(obj.modifiers) == 1
        and len(obj.data.vertices) > 0
        and all(name in obj.data.attributes for name in ("colour", "radius"))
    )

"""What lights and shades a layer, in the layer's own frame."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.digest import rounded
from ....core.volume.layer import Clouds, Viewpoint
from ....core.volume.layer.air import haze_directions
from ....core.volume.light.scenery import Surface
from ....core.volume.light.sources import Lamp
from ...blender import shaders
from ...blender.rendered import Placed
from ..light.lighting import Lighting
from ..surroundings import Ball

_MOST_LAMPS = 4
_FINEST = 1 / 32  # Cloud sizes: the detail of what casts a shadow.
_NOTICEABLE = 0.01  # The share of the daylight from which a near lamp counts...
_FAINTEST = 1e-3  # ...and its least irradiance, in the dark.


class LayerLighting(Lighting):
    """The scene within a layer's rim."""

    @classmethod
    def around(cls, root: bpy.types.Object, viewer: bpy.types.Object | None) -> "LayerLighting":
        """Meshes have the same detail everywhere, so shadows keep still as the viewer moves."""
        plain, own = Lighting.of(root, None), root.fractal_vapour.layer
        reach = Viewpoint(visibility=own.visibility).reach
        centre = (viewer or root).evaluated_get(plain.depsgraph).matrix_world.translation
        ball = Ball(centre[:], reach * plain.ball.radius, _FINEST * own.size / reach)
        return cls(root, plain.depsgraph, plain.frame, ball)

    @cached_property
    def large_meshes(self) -> list[Placed]:
        """Those that would cast a shadow on the layer if they stood high enough."""
        return Lighting(self.root, self.depsgraph, self.frame, self.ball).meshes

    @cached_property
    def meshes(self) -> list[Placed]:
        """The large meshes whose boxes reach up into the layer."""
        found = []
        for each in self.large_meshes:
            up = (self._inverse @ self.relative(each.matrices))[:, 2]
            tops = (up[:, None, :3] * each.box).max(axis=1).sum(axis=1) + up[:, 3]
            if (is_high := tops > self._heights[0]).any():
                found.append(replace(each, matrices=each.matrices[is_high]))
        return found

    @cached_property
    def turn(self) -> Floats:
        """The matrix (3, 3) that takes the world's directions to the layer's frame."""
        inverse = self._inverse[:3, :3]
        return rounded(inverse / np.linalg.norm(inverse, axis=1, keepdims=True))

    def horizon(self) -> Floats:
        """The haze's colours (E, A, 3), from the world."""
        ways = haze_directions() @ self.turn
        world, radiance = self.depsgraph.scene.world, np.zeros(3)
        if world is not None:
            setting = shaders.Setting(ways.reshape(-1, 3))
            shader = shaders.surface_of(world.evaluated_get(self.depsgraph), setting)
            radiance = np.array(world.color) if shader is None else shader[..., shaders.EMISSION]
        radiance = np.broadcast_to(np.nan_to_num(radiance).clip(0, 6e4), (ways.size // 3, 3))
        return rounded(np.median(radiance.reshape(ways.shape), axis=0))

    def brightest(self, surfaces: list[Placed]) -> tuple[Lamp, ...]:
        """The few lamps that count, an HDRI's suns included."""
        lamps = [self._own(lamp) for lamp in (*self.lamps(surfaces), *self.sky().suns)]
        daylight = np.pi * self.sky().radiance.mean()
        daylight += sum(self._irradiance(lamp) for lamp in lamps if lamp.is_far)
        least = max(_NOTICEABLE * daylight, _FAINTEST)
        lamps = [lamp for lamp in lamps if lamp.is_far or self._irradiance(lamp) > least]
        return tuple(sorted(lamps, key=self._irradiance, reverse=True)[:_MOST_LAMPS])

    def casters(self) -> list[tuple[Placed, Surface]]:
        """The `surfaces`, in the layer's frame."""
        return [
            (placed, replace(surface, matrices=rounded(self._inverse @ surface.matrices, 20)))
            for placed, surface in self.surfaces()
        ]

    def _irradiance(self, lamp: Lamp) -> float:
        """The most that a lamp can give to any cloud."""
        gap = float(np.clip(lamp.place[2], *self._heights)) - lamp.place[2]
        least = _FINEST * self.root.fractal_vapour.layer.size
        return float(np.mean(lamp.colour)) / (1 if lamp.is_far else gap**2 + least**2)

    def _own(self, lamp: Lamp) -> Lamp:
        def rows(vectors: Any, matrix: Floats) -> tuple[tuple[float, ...], ...]:
            return tuple(map(tuple, (np.reshape(vectors, (-1, 3)) @ matrix.T).tolist()))

        inverse, shrink = self._inverse[:3, :3], float(np.cbrt(abs(np.linalg.det(self._inverse))))
        if lamp.is_far:
            way = self.turn @ lamp.place
            return replace(lamp, place=tuple(way / np.linalg.norm(way))).rounded()
        return replace(
            lamp.scaled(shrink**2),
            place=tuple(inverse @ lamp.place),
            radius=lamp.radius * shrink,
            axes=rows(lamp.axes, self.turn),
            sides=rows(lamp.sides, inverse),
        ).rounded()

    @cached_property
    def _inverse(self) -> Floats:
        """The matrix (4, 4) from `relative` places to the layer's."""
        found = np.eye(4)
        found[:3, :3] = np.linalg.inv(self.frame[:3, :3])
        return found

    @cached_property
    def _heights(self) -> tuple[float, float]:
        own = self.root.fractal_vapour.layer
        return Clouds(altitude=own.altitude, thickness=own.thickness).heights

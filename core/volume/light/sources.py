"""What gives light: lamps, and a sky in which the brightest spots count as lamps.

Places and directions are along the world's axes, and measured from the volume's origin.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats, Ints, smoothstep
from ...digest import rounded
from .rays import basis_around

Triple = tuple[float, ...]
_SKY_DIRECTIONS = 128
_MOST_SUNS = 3
_SUN_CONE = np.cos(0.25)
_SUN_CONTRAST = 8  # What is so many times as bright as the sky's mean may be a sun.


@dataclass(frozen=True)
class Lamp:
    """A source whose `colour` is its irradiance at a distance of 1 along its axis.

    `place` is its position or, if it `is_far`, the unit vector toward it. `radius` is that of a
    ball, or the angle of a far one. The rows of `axes` take a direction to the lamp's frame, in
    which it shines down Z. A spot fades between the two cosines of its `cone`. A panel has two
    `sides`, as vectors, and a `spread`, the half angle of its beam. The surfaces numbered in
    `unblocked` cast no shadow from it.
    """

    colour: Triple
    place: Triple
    is_far: bool = False
    radius: float = 0.0
    axes: tuple[Triple, ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    cone: Triple = ()
    sides: tuple[Triple, ...] = ()
    spread: float = np.pi / 2
    unblocked: tuple[int, ...] = ()

    def scaled(self, factor: float) -> "Lamp":
        """The same lamp, brighter by a factor."""
        return replace(self, colour=tuple(factor * part for part in self.colour))

    def rounded(self) -> "Lamp":
        """Without the last bits, which would differ from frame to frame and between machines."""

        def tidy(values: Any, bits: int = 14) -> Any:
            found = rounded(np.array(values, float), bits).tolist()
            return tuple(map(tuple, found)) if np.ndim(values) == 2 else tuple(found)

        parts = {name: tidy(getattr(self, name)) for name in ("colour", "axes", "sides")}
        return replace(self, **parts, place=tidy(self.place, 18), radius=tidy([self.radius])[0])

    def core(self, least: float) -> float:
        """The distance within which its falloff levels off."""
        return max(self.radius if self.sides else self.radius / 2, least)

    def seen_from(self, points: Floats, blur: float = 0.0) -> tuple[Floats, Floats, Floats]:
        """At points (3, N): the irradiance as a multiple of `colour`, the unit vector to the lamp,
        and its distance. The falloff is that of a disc, at least `blur` in radius."""
        place = np.array(self.place, points.dtype)[:, None]
        if self.is_far:
            ones = np.ones(points.shape[1], points.dtype)
            return ones, np.broadcast_to(place, points.shape), ones * np.inf
        toward = place - points
        squared = np.einsum("in,in->n", toward, toward) + 1e-24
        distance = np.sqrt(squared)
        toward /= distance
        share = 1 / (squared + self.core(blur) ** 2)
        if self.cone:
            own = np.array(self.axes, points.dtype) @ toward
            cosine, (outer, inner) = own[2] / np.sqrt(np.einsum("in,in->n", own, own)), self.cone
            share *= smoothstep((cosine - outer) / max(inner - outer, 1e-4))
        elif self.sides:
            cosine = (np.array(self.axes[2], points.dtype) @ toward).clip(1e-6, 1)
            share *= cosine
            if self.spread < 1.56:  # A patch of the panel widens the beam by its own size.
                widest = np.tan(self.spread) + np.maximum(1.5 * self.radius / distance, 0.02)
                slope = np.sqrt(1 - cosine**2) / cosine
                share *= (widest - slope).clip(0, None) / (widest - np.arctan(widest))
        return share, toward, distance

    def width_from(self, centre: Floats, radius: float) -> float:
        """Its angular radius, seen from a ball."""
        distance = max(float(np.linalg.norm(self.place - centre)), radius)
        return self.radius if self.is_far else self.radius / distance

    def patches(self, centre: Floats, count: int) -> list["Lamp"]:
        """`count` squared smaller lamps that together stand for it, seen from the centre."""
        place = np.array(self.place)
        sides = np.array(self.sides)
        if not self.sides:
            axis = place if self.is_far else place - centre + 1e-12
            sides = np.array(basis_around(axis / np.linalg.norm(axis))) * self.radius * np.pi**0.5
        steps = (np.arange(count) + 0.5) / count - 0.5
        places = place + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2) @ sides
        if self.is_far:
            places /= np.linalg.norm(places, axis=1, keepdims=True)
        part = replace(self.scaled(count**-2), radius=self.radius / count)
        return [replace(part, place=tuple(each)) for each in places.tolist()]


@dataclass(frozen=True, eq=False)
class Sky:
    """The mean `radiance` (D, 3) around each of the `sky_directions`, without the `suns`."""

    radiance: Floats
    suns: tuple[Lamp, ...] = ()

    @classmethod
    def even(cls, colour: Triple) -> "Sky":
        """One radiance all round."""
        return cls(np.tile(np.array(colour, np.float32), (_SKY_DIRECTIONS, 1)))

    @classmethod
    def of(cls, radiance: Floats) -> "Sky":
        """From the radiance (N, 3) along the `panorama`'s directions. No energy is lost."""
        directions, areas = panorama()
        power = np.nan_to_num(radiance, posinf=0).clip(0, None) * areas[:, None]
        level, suns = power.mean(axis=1), list[Lamp]()
        excess = (level - _SUN_CONTRAST * level.sum() / (4 * np.pi) * areas).clip(0, None)
        bright = np.flatnonzero(excess)
        while len(bright) and len(suns) < _MOST_SUNS:
            axis = directions[bright[excess[bright].argmax()]]
            for _ in range(3):  # Mean shift.
                is_near = directions[bright] @ axis > _SUN_CONE
                mean = np.average(directions[bright[is_near]], 0, excess[bright[is_near]])
                axis = mean / np.linalg.norm(mean)
            own, bright = bright[is_near], bright[~is_near]
            strength = smoothstep(excess[own].sum() / level.sum() / 0.03 - 1)
            taken = power[own] * (strength * excess[own] / level[own])[:, None]
            power[own] -= taken
            if strength:
                width = 2 * np.sqrt(max(1 - float(np.linalg.norm(mean)), 0))
                suns.append(Lamp(tuple(taken.sum(0).tolist()), tuple(axis.tolist()), True, width))
        cells = _cells()
        sums = np.transpose([np.bincount(cells, channel) for channel in power.T])
        return cls((sums / np.bincount(cells, areas)[:, None]).astype(np.float32), tuple(suns))

    def along(self, directions: Floats) -> Floats:
        """The radiance (N, 3) from directions (3, N)."""
        return self.radiance[(directions.T @ sky_directions().T).argmax(axis=1)]

    @property
    def horizon(self) -> Floats:
        """The mean radiance (3,) just above the horizon."""
        height = sky_directions()[:, 2]
        return self.radiance[(height > 0.05) & (height < 0.25)].mean(axis=0)


@cache
def sky_directions() -> Floats:
    """Unit vectors (D, 3) spread evenly over the sphere, on a Fibonacci spiral."""
    index = np.arange(_SKY_DIRECTIONS) + 0.5
    height, turn = 1 - 2 * index / _SKY_DIRECTIONS, index * np.pi * (3 - 5**0.5)
    level = np.sqrt(1 - height**2)
    return np.transpose([level * np.cos(turn), level * np.sin(turn), height])


@cache
def panorama(rows: int = 96) -> tuple[Floats, Floats]:
    """The directions (N, 3) and solid angles (N,) of an equirectangular image's pixels, in
    Blender's layout: the bottom row first, and +X in the middle."""
    step = np.pi / rows
    up, turn = np.meshgrid(*((np.arange(n) + 0.5) * step for n in (rows, 2 * rows)), indexing="ij")
    level = np.sin(up)
    directions = np.stack([-level * np.cos(turn), level * np.sin(turn), -np.cos(up)], axis=-1)
    return directions.reshape(-1, 3), (level * (4 * np.pi / level.sum())).ravel()


@cache
def _cells() -> Ints:
    return KDTree(sky_directions()).query(panorama()[0])[1]

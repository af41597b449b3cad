"""What stands around a volume: surfaces, which block, reflect and give light, and other volumes.

Places are along the world's axes, and measured from the volume's origin.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...arrays import Bools, Floats, Ints
from ...digest import rounded
from ...grid.dense import DenseGrid
from ...shapes import Shape
from .rays import Tree, basis_around
from .sources import Lamp

_WIDEST_LAMP = 0.6  # A glowing surface of a greater angular radius is found by rays.


@dataclass(frozen=True, eq=False)
class Surface:
    """Copies of a shape under `matrices` (I, 4, 4). Each triangle's entry in `slots` picks its
    diffuse `albedo` and its `emission`, a radiance, both (M, 3)."""

    shape: Shape
    matrices: Floats
    slots: Ints
    albedo: Floats
    emission: Floats


@dataclass(frozen=True, eq=False)
class Veil:
    """A volume that shades. `matrix` (4, 4) takes places to the voxels of its `extinction`, which
    is per voxel length."""

    extinction: Floats
    matrix: Floats

    @classmethod
    def of(cls, grid: DenseGrid, placement: Floats) -> "Veil":
        """A grid of extinction under a matrix, (3, 3) or (4, 4)."""
        frame, voxels = np.eye(4), np.diag([grid.voxel] * 3 + [1.0])
        frame[: len(placement), : len(placement)], voxels[:3, 3] = placement, grid.box[0]
        return cls(grid.values, rounded(np.linalg.inv(frame @ voxels)))

    def depth(self, origins: Floats, directions: Floats, reach: Floats, count: int = 16) -> Floats:
        """The optical depth (N,) along rays (3, N), from `count` samples of each."""
        start = self.matrix[:3, :3] @ origins + self.matrix[:3, 3:]
        step = self.matrix[:3, :3] @ directions + 1e-30
        ends = (np.array([[-1] * 3, self.extinction.shape])[..., None] - start) / step
        enter = ends.min(axis=0).max(axis=0).clip(0, None)
        length = np.minimum(ends.max(axis=0).min(axis=0), reach) - enter
        hit, found = np.flatnonzero(length > 0), np.zeros(len(reach))
        along = enter[hit] + length[hit] * (np.arange(count)[:, None] + 0.5) / count
        places = start[:, None, hit] + step[:, None, hit] * along
        met = ndimage.map_coordinates(self.extinction, places, order=1, mode="grid-constant")
        found[hit] = met.mean(axis=0) * length[hit] * np.linalg.norm(step[:, hit], axis=0)
        return found


def veiled(veils: tuple[Veil, ...], origins: Floats, directions: Floats, reach: Floats) -> Floats:
    """The share (N,) of light that comes through volumes, scattered or not: that of a white slab,
    1 / (1 + 3τ/4), less what a cloud of finite width loses at its sides."""
    depth = sum((veil.depth(origins, directions, reach) for veil in veils), np.zeros(len(reach)))
    return np.exp(-0.15 * depth) / (1 + 0.75 * depth)


@dataclass(frozen=True, eq=False)
class Scenery:
    """All surfaces in one `tree`, with each triangle's `albedo` and `emission` (T, 3) and the
    number of its surface, its `owner`. Small glowing surfaces have become `lamps`."""

    tree: Tree | None
    albedo: Floats
    emission: Floats
    owner: Ints
    lamps: tuple[Lamp, ...]
    veils: tuple[Veil, ...]

    @classmethod
    def of(
        cls, surfaces: tuple[Surface, ...], veils: tuple[Veil, ...], centre: Floats, radius: float
    ) -> "Scenery":
        """The scenery as the volume within a ball sees it."""
        parts, lamps = [], []
        for number, surface in enumerate(surfaces):
            turns, shifts = surface.matrices[:, :3, :3], surface.matrices[:, None, :3, 3]
            points = surface.shape.vertices @ turns.transpose(0, 2, 1) + shifts
            copies = points[:, surface.shape.triangles]
            glow = np.tile(surface.emission[surface.slots], (len(copies), 1, 1))
            for corners, emission in zip(copies, glow, strict=True) if glow.any() else ():
                lamp = _lamp_of(corners, emission, centre, number)
                if lamp.width_from(centre, radius) < _WIDEST_LAMP:
                    lamps.append(lamp)
                    emission[:] = 0
            albedo = np.tile(surface.albedo[surface.slots], (len(copies), 1))
            owner = np.full(len(albedo), number)
            parts.append((copies.reshape(-1, 3, 3), albedo, glow.reshape(-1, 3), owner))
        if not parts:
            return cls(None, np.empty((0, 3)), np.empty((0, 3)), np.empty(0, int), (), veils)
        corners, albedo, glow, owner = map(np.concatenate, zip(*parts, strict=True))
        return cls(Tree.over(corners), albedo, glow, owner, tuple(lamps), veils)

    def ignored_by(self, lamp: Lamp) -> Bools | None:
        """The triangles that cast no shadow from a lamp."""
        return np.isin(self.owner, lamp.unblocked) if lamp.unblocked else None

    def visibility(
        self,
        lamp: Lamp,
        points: Floats,
        toward: Floats,
        distance: Floats,
        voxel: float,
        most: int = 96,
    ) -> Floats | float:
        """The share (N,) of a lamp that surfaces leave in sight of points (3, N), from a shadow map
        about as fine as a voxel, and at `most` so many texels wide. `toward` and `distance` are
        from `Lamp.seen_from`."""
        if self.tree is None or not points.size:
            return 1.0
        view = _View.of(lamp, points)
        flat, depth = view.project(points, toward, distance)
        low, extent = flat.min(axis=1), float(np.ptp(flat, axis=1).max())
        lever = 1.0 if lamp.is_far else float(depth.mean())
        texel = max(extent / most, voxel / lever)
        low = np.floor(low / texel) * texel  # Texels stay in place as the points change.
        places = (flat - low[:, None]) / np.float32(texel) + 1
        texels = np.rint(places).astype(np.intp)
        shape = tuple(texels.max(axis=1) + 2)
        cells, farthest = texels[0] * shape[1] + texels[1], np.full(shape, -np.inf, np.float32)
        np.maximum.at(farthest.reshape(-1), cells, depth)
        farthest = ndimage.maximum_filter(farthest, 3)
        used = np.isfinite(farthest)
        blockers = np.zeros(shape)
        grid = (np.array(np.nonzero(used)) - 1) * texel + low[:, None]
        blockers[used] = view.blockers(self.tree, grid, farthest[used], self.ignored_by(lamp))
        blocked = used & (blockers < farthest - voxel)
        if not blocked.any():
            return 1.0
        # The penumbra of a blocker at the median distance.
        gap = float(np.median((farthest - blockers)[blocked]))
        angle = lamp.radius / (1 if lamp.is_far else max(np.median(blockers[blocked]), lamp.radius))
        blur = min(np.hypot(0.5 * angle * gap / (texel * lever), 0.5), 12) if angle else 0.5
        weight, cover, moment = (
            ndimage.gaussian_filter(each.astype(float), blur)
            for each in (used, blocked, np.where(blocked, blockers, 0))
        )
        start = np.where(blocked, blockers, moment / (cover + 1e-12)).astype(np.float32)
        shade = ndimage.map_coordinates(cover / (weight + 1e-12), places, np.float32, order=1)
        return 1 - shade * ((depth - start.take(cells)) / np.float32(voxel)).clip(0, 1)


@dataclass(frozen=True, eq=False)
class _View:
    """A lamp's view along the last row of `basis`: parallel from a far lamp, and else Lambert's
    azimuthal projection, which also serves a lamp among the points."""

    lamp: Lamp
    basis: Floats

    @classmethod
    def of(cls, lamp: Lamp, points: Floats) -> "_View":
        axis = (0 if lamp.is_far else points[:, ::16].mean(axis=1) + 1e-20) - np.array(lamp.place)
        axis = axis / np.linalg.norm(axis) if axis.any() else np.array([0.0, 0, 1])
        return cls(lamp, np.array([*basis_around(axis), axis], np.float32))

    def project(self, points: Floats, toward: Floats, distance: Floats) -> tuple[Floats, Floats]:
        """Places in the map (2, N), and depths."""
        if self.lamp.is_far:
            own = self.basis @ points
            return own[:2], own[2]
        own = -self.basis @ toward
        return own[:2] * np.sqrt(2 / np.maximum(1 + own[2], 1e-4)), distance

    def blockers(self, tree: Tree, flat: Floats, depth: Floats, ignored: Bools | None) -> Floats:
        """The depth of the first surface at places in the map, or infinity if beyond `depth`."""
        if self.lamp.is_far:  # From the farthest surface, since a lamp has no place to start at.
            back = 2 * float(np.nanmax(abs(tree.levels[0]))) + abs(depth).max()
            origins = self.basis.T @ np.array([*flat, np.full(len(depth), -back)])
            directions = np.broadcast_to(self.basis[2:].T, origins.shape)
            return tree.cast(origins, directions, depth + np.float64(back), ignored)[0] - back
        squared = np.minimum((flat**2).sum(axis=0), 4)
        directions = self.basis.T @ np.array([*flat * np.sqrt(1 - squared / 4), 1 - squared / 2])
        origins = np.broadcast_to(np.array(self.lamp.place)[:, None], directions.shape)
        return tree.cast(origins, directions, depth, ignored)[0]


def _lamp_of(corners: Floats, emission: Floats, centre: Floats, number: int) -> Lamp:
    """The lamp that sends as much toward the centre as triangles (T, 3, 3) that glow on both
    sides. A closed surface hides half of them."""
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    areas *= emission.any(axis=1, keepdims=True)
    sizes = np.linalg.norm(areas, axis=1) + 1e-30
    place = np.average(corners.mean(axis=1), 0, sizes)
    axis = (centre - place + 1e-20) / np.linalg.norm(centre - place + 1e-20)
    shown = (1 + np.linalg.norm(areas.sum(axis=0)) / sizes.sum()) / 2
    radius = np.sqrt(np.average(((corners - place) ** 2).sum(axis=2).mean(axis=1), 0, sizes))
    colour = shown * abs(areas @ axis) @ emission
    return Lamp(tuple(colour.tolist()), tuple(place.tolist()), False, radius, unblocked=(number,))

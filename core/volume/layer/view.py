"""Levels of detail: which voxel size a layer has where, as seen from one place."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, smoothstep
from ...grid.lattice import Lattice
from .clouds import Clouds

LEVELS = 10
_BLEND = 0.16  # Octaves over which one level fades into the next.
_FAR_GAIN = 0.8  # Octaves by which far clouds are finer: they are few voxels high, and cheap.
_UNSEEN = 2  # Octaves by which the layer is coarser out of view.
_MURK = 0.45  # The share of the radius beyond which haze hangs under the layer.
_REACH = 5  # Visibilities to the rim.


@dataclass(frozen=True)
class Viewpoint:
    """An `eye`, the outward unit normals of the four `sides` of its frustum if it has one, and the
    `visibility`: the distance at which haze leaves 1/e of a cloud's contrast."""

    eye: tuple[float, ...] = (0.0, 0.0, 0.0)
    sides: tuple[tuple[float, ...], ...] = ()
    visibility: float = 50_000.0

    @property
    def reach(self) -> float:
        """The radius of the layer."""
        return _REACH * self.visibility

    @property
    def width(self) -> float:
        """The angle across the view."""
        if not self.sides:
            return 2 * np.pi
        first, second = np.reshape(self.sides, (2, 2, 3))
        return max(0.1, float(np.arccos(np.clip(-(first * second).sum(axis=1).max(), -1, 1))))


@dataclass(frozen=True, eq=False)
class LevelsOfDetail:
    """Voxels that subtend about `angle` from the view's eye. Level 0 is the finest."""

    clouds: Clouds
    view: Viewpoint
    angle: float

    @property
    def _nearest(self) -> float:
        """The distance within which voxels get no finer."""
        return max(2.2 * self.clouds.thickness, self.view.reach / 2 ** (LEVELS - 2))

    @property
    def _far_gain(self) -> float:
        """A closed deck shows no far outlines, and in a preview they are not cheap."""
        return _FAR_GAIN * (1 - self.clouds.coverage**2) * float(smoothstep(self.angle, 0.02, 0.01))

    def voxel(self, level: int) -> float:
        """A level's voxel size."""
        finest = np.floor(np.log2(self.angle * self._nearest / self.clouds.size) + 0.5 - _BLEND / 2)
        return float(self.clouds.size * 2.0 ** (finest + level))

    def radius(self, level: int) -> float:
        """How far from the eye a level can have any weight."""
        return min(
            self.voxel(level) * 2 ** (0.5 + _BLEND + self._far_gain) / self.angle, self.view.reach
        )

    def lattice(self, first: Ints, end: Ints, level: int) -> Lattice:
        """The columns from the index `first` (2,) up to `end`, with room for the `murk`."""
        voxel, eye = self.voxel(level), self.view.eye
        low, high = self.clouds.lattice(first, end, voxel).ends
        farthest = np.hypot(*abs(np.array([first, end]) * voxel - eye[:2]).max(axis=0))
        if farthest > _MURK * self.view.reach and self._murkiness:
            low = np.r_[low[:2], min(low[2], int(self._floor // voxel) - 2)]
        return Lattice.between(low, high, voxel)

    def murk(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The extinction (X, Y, Z) of the haze that hangs from the rim of a closed layer down to
        the eye's level, where a strip of clear sky would else show."""
        eye, reach = self.view.eye, self.view.reach
        ring = smoothstep(np.hypot(x[:, None] - eye[0], y - eye[1]) / reach, _MURK, 0.6)
        under = (z > self._floor - 1.5 * (z[1] - z[0])) & (z < self.clouds.altitude)
        return ring[..., None] * (under * self._murkiness * 16 / reach)

    @property
    def _floor(self) -> float:
        return max(self.view.eye[2], self.clouds.altitude - 0.05 * self.view.reach)

    @property
    def _murkiness(self) -> float:
        under = smoothstep(self.clouds.altitude - self.view.eye[2], 0, 0.1 * self.clouds.thickness)
        return float(under * smoothstep(self.clouds.coverage, 0.6, 0.9)) * (
            self.clouds.cover is None
        )

    def weights(self, level: int, x: Floats, y: Floats) -> Floats:
        """A level's share (X, Y) of each column. The shares add up to 1, and fade at the rim."""
        eye, heights = self.view.eye, np.subtract(self.clouds.heights, self.view.eye[2])
        x, y = x[:, None] - eye[0], y - eye[1]
        along = np.hypot(x, y)
        distance = np.hypot(along, np.clip(0, *heights)).clip(self._nearest)
        octaves = np.log2(self.angle * distance / self.voxel(0))
        far = smoothstep(np.log2(distance / self._nearest), 0, 3)
        octaves -= self._far_gain * far * smoothstep(distance / self.view.visibility, 2.5, 0.7)
        if self.view.sides:
            beyond = [a * x + b * y + (c * heights).min() for a, b, c in self.view.sides]
            margin = 2**_UNSEEN * 1.5 * self.angle  # Coarse voxels would spill into the view.
            octaves += _UNSEEN * smoothstep(np.max(beyond, axis=0) / distance - margin, 0, 0.22)
        share = (0.5 - abs(octaves.clip(0, LEVELS - 1) - level)) / _BLEND + 0.5
        return (share.clip(0, 1) * smoothstep(along / self.view.reach, 1, 0.7)).astype(np.float32)

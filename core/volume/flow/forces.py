"""Blender's Wind, Vortex and Turbulence force fields, as velocities of the air."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, magnitudes, smoothstep
from ...grid.noise import Waves, generator


@dataclass(frozen=True, eq=False)
class Force:
    """A field of the `kind` WIND, VORTEX or TURBULENCE. For each row of a history, `states` (F, 7)
    holds its origin, its unit Z axis and its Strength. Lengths are in figure lengths, of which a
    scene's unit is `unit`.

    Strength is a speed in units a second, or for a vortex radians a second. Beyond `near` from its
    `shape`, a POINT, LINE or PLANE, it falls as (1 + distance)^-`power`, and it ends at `far`.
    `size` is that of turbulence's swirls.
    """

    kind: str
    states: Floats
    unit: float = 1.0
    shape: str = "POINT"
    power: float = 0.0
    near: float = 0.0
    far: float = np.inf
    size: float = 1.0
    seed: int = 0

    def moves(self, points: Floats, state: Floats, seconds: Floats) -> Floats:
        """How far (3, N) it carries `points` (3, N) in their `seconds` (N,), in one `state`."""
        state = state.astype(np.float32)
        offsets, axis = points - state[:3, None], state[3:6, None]
        along = axis * (axis * offsets).sum(axis=0)
        distances = magnitudes({"PLANE": along, "LINE": offsets - along}.get(self.shape, offsets))
        amounts = seconds * state[6]
        if self.power:
            amounts *= (1 + (distances - self.near).clip(0) / self.unit) ** -self.power
        if self.far < np.inf:
            amounts *= smoothstep(distances, 1.1 * self.far + 1e-6, 0.9 * self.far)
        if self.kind == "VORTEX":  # An exact turn, since steps along the tangent would spiral out.
            across = np.cross(axis, offsets, axis=0)
            return across * np.sin(amounts) + (offsets - along) * (np.cos(amounts) - 1)
        if self.kind == "WIND":
            return axis * (amounts * self.unit)
        swirls = Waves.swirling(generator(self.seed, 7), 0.4, 1.6, 1.0)
        return swirls(offsets / self.size) * (amounts * (0.6 * self.unit))

    @property
    def speed(self) -> float:
        """About the greatest speed at which it takes smoke away."""
        strength = float(abs(self.states[:, 6]).max())
        if self.kind == "VORTEX":
            return min(strength, 1.0) * min(float(np.linalg.norm(self.states[-2, :3])), 2.0)
        return strength * self.unit * (1 if self.kind == "WIND" else 0.3)

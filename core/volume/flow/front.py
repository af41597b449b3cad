"""The front of a dissolve. The mesh's shader works out the same numbers."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats

SWEEP = 0.82  # The progress at which the front has passed all. After that the last smoke fades.
_LIFE = 0.62  # The progress during which the smoke that it frees lives.
_FADE = 0.3
RAGGED = 0.07  # The most by which the ripples shift it.
RIPPLES = (
    (9.0, 14.0, -6.0),
    (-15.0, 5.0, 13.0),
    (7.0, -19.0, 22.0),
    (33.0, 17.0, 12.0),
    (-21.0, 38.0, -29.0),
    (44.0, -26.0, -47.0),
)
RIPPLE_GAINS = (0.26, 0.24, 0.18, 0.14, 0.1, 0.08)


@dataclass(frozen=True)
class Front:
    """A dissolve at `progress` from 0 to 1, through the box from -`half` to `half`. The front
    moves along `aim`, or spreads from that point if it is `round`."""

    progress: float
    half: tuple[float, ...]
    aim: tuple[float, ...]
    round: bool = False

    def order(self, marks: Floats, given: Floats | None = None) -> Floats:
        """The arrival time (N,) of the front, from 0 to 1, at rest positions `marks` (3, N). Any
        `given` times (N,) replace the plane or sphere, and get the same ripples."""
        aim, half = np.array(self.aim), np.array(self.half)
        if given is not None:
            plain = given
        elif self.round:
            near, far = np.linalg.norm([(abs(aim) - half).clip(0), abs(aim) + half], axis=1)
            plain = (np.linalg.norm(marks - aim[:, None], axis=0) - near) / (far - near)
        else:
            # Most figures leave their box's corners empty, so it crosses the ellipsoid inside.
            plain = 0.5 + 0.5 * aim @ marks / max(float(np.linalg.norm(aim * half)), 1e-9)
        ripples = np.array(RIPPLE_GAINS, np.float32) @ np.sin(np.array(RIPPLES, np.float32) @ marks)
        return (plain.clip(0, 1) * (1 - 2 * RAGGED) + RAGGED * (1 + ripples)).astype(np.float32)

    def lived(self, marks: Floats, given: Floats | None = None) -> Floats:
        """The share (N,) of its life that matter has lived. It is negative ahead of the front."""
        return (self.progress - SWEEP * self.order(marks, given)) / _LIFE

    @property
    def left(self) -> float:
        """The share of the freed smoke that still shows, which is 0 at the end."""
        t = min((1 - self.progress) / _FADE, 1.0)
        return t * t * (3 - 2 * t)

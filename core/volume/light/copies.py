"""A rougher light that holds however a copy of the volume is turned.

The scene's light is reduced to one beam and an even rest. Vapour then sends

    copy_ambient + copy_beam · ((1 + copy_normal · copy_toward) / 2)²

where `copy_toward` is a unit vector in the world, and `copy_normal` the bent normal in the
volume's frame, which is short where the vapour is thin.
"""

import numpy as np

from ...arrays import Floats
from ...grid.filters import gaussian
from ...grid.sparse import Grids
from .beams import Beams
from .levels import Levels
from .scattering import Diffuse
from .sources import Lamp
from .sweeps import LENGTHS, ORDINATES, WEIGHTS

GRIDS = ("copy_ambient", "copy_beam", "copy_normal", "copy_toward")


def grids_for(
    levels: Levels,
    lamps: list[Lamp],
    beams: Beams,
    diffuse: Diffuse,
    incoming: Floats,
    true: Floats,
    length: float,
) -> Grids:
    """`incoming` (..., 26, 3) is from the probes. `true` (3, N) is the mean radiance of the full
    solution, whose sum over the surface these grids keep."""
    fine, sky = levels.fine, incoming.mean(axis=(0, 1, 2))
    near = gaussian(levels.shares, max(0.012 * length, 0.7 * levels.shares.voxel)).values
    buried = fine.pick(near)
    seen = fine.pick(levels.shares.values) * (1.001 - buried) ** 3
    seen /= seen.sum()

    arriving, points = beams.clear @ seen, fine.points[:, :: len(seen) // 500 + 1]
    total, moment = np.full(3, 1e-30), np.zeros((3, 3))
    for lamp in lamps:
        level, way, _ = lamp.seen_from(points, fine.size)
        total += level.sum() * np.array(lamp.colour)
        moment += np.outer(way @ level, lamp.colour)
    lamp_flux = np.linalg.inv(fine.metric) * fine.size / fine.grid.voxel @ moment * arriving / total
    flux = (ORDINATES.T * WEIGHTS / LENGTHS) @ sky + lamp_flux
    toward = flux.sum(axis=1) + (0, 0, 1e-30)
    toward /= np.linalg.norm(toward)
    mean = WEIGHTS @ sky + arriving
    beam = np.clip(toward @ flux, 0, mean)

    slope = fine.pick(np.array(np.gradient(near)))
    slope /= np.linalg.norm(slope, axis=0) + 0.02
    normal = 2 * levels.finer(diffuse.outward * diffuse.escape.clip(None, 0.5) * 2)
    normal -= 0.8 * slope * np.linalg.norm(normal, axis=0)
    normal /= np.maximum(np.linalg.norm(normal, axis=0), 1)

    folds = 1 - 0.6 * beam.sum() / (mean.sum() + 1e-30) * buried**2
    ambient, direct = np.outer(mean - 0.9 * beam, folds), np.outer(3.6 * beam, folds)
    ours = (ambient + direct * ((1 + toward @ normal) / 2) ** 2) @ seen
    gain = (true @ seen / (ours + 1e-30))[:, None]
    in_world = fine.metric @ toward
    return {
        "copy_ambient": fine.grid_of(gain * ambient),
        "copy_beam": fine.grid_of(gain * direct),
        "copy_normal": fine.grid_of(normal),
        "copy_toward": levels.coarse.grid_of(
            np.outer(in_world / np.linalg.norm(in_world), levels.coarse.flat >= 0)
        ),
    }

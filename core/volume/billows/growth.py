"""From seeds to balls that sit in the surface which the generation before has left.

Every size is a continuous function of the figure, so that billows swell and sink but never pop.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, smoothstep
from ...grid.dense import DenseGrid
from ...grid.noise import hashed, torn, uniform
from ...grid.sampling import gradient, sample
from ...grid.sparse import Grid
from .body import Body, inward_of
from .seeds import Anchors, Seeds
from .style import SPACING, Style

CATCH = 0.7  # Cells from the surface within which a seed grows.
# In radii, for each generation: the least height, the span above that, and the power of its tail.
_HEIGHTS = (0.3, 0.8, 1), (0.35, 1.5, 2), (0.35, 1.9, 2)


@dataclass(frozen=True, eq=False)
class Balls:
    """Billows as spheres: `centres` (3, N) and `radii` (N,)."""

    centres: Floats
    radii: Floats

    def where(self, chosen: Bools) -> "Balls":
        """Only the chosen ones."""
        return Balls(self.centres.compress(chosen, axis=1), self.radii[chosen])

    def boxes(self, margin: float) -> Floats:
        """The bounding box (2, 3, N) of each, with a margin."""
        return self.centres + np.multiply.outer([[-1], [1]], self.radii + margin)

    def meeting(self, box: Floats, margin: float) -> "Balls":
        """Those whose bounding boxes come within `margin` of a `box` (2, 3)."""
        found = self
        for axis, (low, high) in enumerate(box.T):
            gaps = abs(found.centres[axis] - (low + high) / 2) - found.radii
            found = found.where(gaps < (high - low) / 2 + margin)
        return found

    def outline(self, margin: float) -> Floats:
        """Points (3, 26 N) all round each ball, `margin` outside it."""
        ways = np.delete(np.indices((3, 3, 3)).reshape(3, -1), 13, axis=1) - 1.0
        ways /= np.linalg.norm(ways, axis=0)
        return (self.centres[:, None] + ways[..., None] * (self.radii + margin)).reshape(3, -1)


def first_balls(anchors: Anchors, body: Body, style: Style) -> Balls:
    """The first generation. The artist's changes come last, so that they always show."""
    stamps = hashed(anchors.stamps, style.seed, 3)
    seeds = Seeds(anchors.places.T, stamps, anchors.shares, anchors.rests.T)
    balls = _settled(seeds, body.fine, body.fine, style, body.likeness, generation=0, vigour=1.0)
    edited = np.maximum(abs(anchors.scales - 1), np.linalg.norm(anchors.shifts, axis=1) / SPACING)
    least = 0.6 * style.radius(0) * smoothstep(edited, 0, 1) * anchors.shares
    return Balls(balls.centres + anchors.shifts.T, np.maximum(balls.radii, least) * anchors.scales)


def later_balls(
    seeds: Seeds,
    field: Grid,
    *,
    hull: DenseGrid | None,
    calm: DenseGrid,
    style: Style,
    likeness: float,
    generation: int,
) -> Balls:
    """A later generation on the depth `field`. They are low where `calm` is 1, and in patches.
    Given a `hull`, their radii are fitted to its thin parts and gaps."""
    # The patches are the same for all, so that some stay smooth. Close up, they would be bald
    # without the small generations.
    patches = torn(seeds.homes / 2.5 + uniform(np.array([style.seed]), 6))
    least = (0.15, 0.45, 0.7)[min(generation, 3) - 1]
    vigour: Floats = least + (1.2 - least) * smoothstep(patches, -0.8, 0.3)
    vigour *= 1 - 0.85 * sample(calm, seeds.places)
    return _settled(seeds, field, hull, style, likeness, generation, vigour)


def _settled(
    seeds: Seeds,
    field: Grid,
    hull: DenseGrid | None,
    style: Style,
    likeness: float,
    generation: int,
    vigour: Floats | float,
) -> Balls:
    typical, depths = style.radius(generation), sample(field, seeds.places)
    catch = CATCH * (style.cell(generation) if generation else SPACING)
    shares = seeds.shares * smoothstep(abs(depths), catch, 0.55 * catch)
    shares *= np.clip(style.detail - generation, 0, 1)
    inward = inward_of(gradient(field, seeds.places, max(0.3 * typical, 0.8 * field.voxel)))
    feet = seeds.places - inward * depths
    feet -= inward * sample(field, feet).clip(-0.3 * catch, 0.3 * catch)
    (first, second, lift), (phase, pace, _) = uniform(seeds.stamps, 1), uniform(seeds.stamps, 2)
    upward = -inward[2]
    if generation == 0:  # A few giants among many that barely show.
        giant = 1.1 * first**4 + 1.3 * (1 - likeness) * smoothstep(first, 0.7, 0.95)
        radii = typical * (0.6 + 0.6 * second + giant) * (0.95 + 0.15 * upward)
    else:
        # Giants need children of a middle size, or they look bald.
        giant = (0.85 + 1.6 * (1 - likeness) ** 2 / generation**2) * first**3
        radii = typical * (0.5 + 0.45 * second + giant) * (1.05 - 0.35 * lift**2)
    if hull is not None:
        radii = _fitted(radii, feet, inward, hull, likeness)
    crowned = 0.55 + 0.95 * upward if generation else 0.7 + 0.5 * upward
    # Only a few tall buds among many low ones break the outline.
    low, span, power = _HEIGHTS[min(generation, 2)]
    heights = (low + span * lift**power) * crowned * vigour
    most = (0.021 + 0.34 * (1 - likeness) ** 1.45) * max(style.size, 1) * (0.8 if generation else 1)
    heights /= np.sqrt(1 + np.square(heights * radii / most) + np.square(heights / 2.2))
    heights *= 0.5 + 0.5 * style.growth
    astray = abs(sample(field, feet))
    if style.boil:
        # Each rolls on an ellipse: up the surface while it stands out, and back while it is sunk.
        angles = 2 * np.pi * (phase + style.cycles * (0.7 + 0.6 * pace) * 1.5**generation)
        uphill = np.array([[0], [0], [1]]) - inward * inward[2]
        feet = feet - uphill * (0.9 * style.boil * radii * np.cos(angles))
        feet -= inward * sample(field, feet).clip(-0.5 * radii, 0.5 * radii) * style.boil**0.5
        heights *= 1 + style.boil * (0.75 * np.sin(angles) - 0.3)
    radii = radii * np.sqrt(shares) * smoothstep(astray / np.minimum(radii, 0.025), 0.6, 0.25)
    sunk = radii * (1 - heights * np.sqrt(shares))
    return Balls(feet + inward * sunk, radii)


def _fitted(
    radii: Floats, feet: Floats, inward: Floats, body: DenseGrid, likeness: float
) -> Floats:
    """The radii (N,), limited by the body's thickness under each foot and by the gap in front of
    it. A lower likeness relaxes both limits."""
    girth = np.max([sample(body, feet + inward * radii * k) for k in (0.15, 0.4, 0.75, 1.2)], 0)
    gap = np.max([-sample(body, feet - inward * radii * k) for k in (0.3, 0.6, 1.0)], 0)
    free = (1 - likeness) ** 1.5
    most = np.minimum((1.4 + 2 * free) * girth.clip(0), (1.5 + 5 * free) * gap.clip(0))
    return np.minimum(radii, np.maximum(most, 0.013 + 0.045 * free))

"""The fractal dimension of a system, by the best method that its maps allow."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..fractal import IFS, sample
from ..fractal.convergence import map_shares

KINDS = {
    "SIMILARITY": (
        "Similarity dimension",
        "Exact if the copies do not overlap. If they do, the true one may be less.",
    ),
    "AFFINITY": (
        "Affinity dimension",
        "Exact for almost every placing of these maps, and never too low.",
    ),
    "BOX": (
        "Box-counting dimension",
        "An estimate from points. It is low where they crowd or fill an area.",
    ),
}
_SAME = 1e-5  # Blender holds transforms in single precision.
_SAMPLES = 400_000


@dataclass(frozen=True)
class Dimension:
    """A `value`, and its `kind`: one of `KINDS`."""

    value: float
    kind: str

    @property
    def label(self) -> str:
        """What the value is called."""
        return KINDS[self.kind][0]

    @property
    def text(self) -> str:
        """The value, with as many digits as can be trusted."""
        return f"{self.value:.{4 if self.kind == 'SIMILARITY' else 2}f}"

    @property
    def note(self) -> str:
        """How far it can be trusted."""
        return KINDS[self.kind][1]


def dimension(ifs: IFS) -> float:
    """The fractal dimension. `measure_dimension` also tells which kind it is."""
    return measure_dimension(ifs).value


def measure_dimension(ifs: IFS) -> Dimension:
    """The dimension of the attractor of the maps, without any condensation set.

    Similarities that shrink give Moran's dimension, or Mauldin and Williams's under a graph.
    Other affine maps that shrink give Falconer's affinity dimension. Both are capped at the
    dimension of the flat that the attractor spans. All else is measured by counting boxes.
    """
    ifs = replace(ifs, condensation=None)
    points = sample(ifs, 4096)  # This also tells of a system that does not converge.
    final = ifs.final
    lens = any(f.warps[0] or np.linalg.cond(f.matrices[0]) > 1 / _SAME for f in ifs.finals)
    if any(ifs.warps) or lens:
        return Dimension(box_dimension(sample(ifs, _SAMPLES)), "BOX")
    plain = ifs if final is None else replace(ifs, final=None)
    matrices, allowed = _distinct(plain, points if final is None else sample(plain, 4096))
    if not matrices.size:
        return Dimension(0.0, "SIMILARITY")
    sizes, span = np.linalg.svd(matrices, compute_uv=False), matrices.shape[1]
    if np.abs(np.linalg.eigvals(matrices)).max() > 1 - _SAME:
        return Dimension(box_dimension(sample(ifs, _SAMPLES)), "BOX")
    if (np.ptp(sizes, axis=1) <= _SAME * sizes[:, 0]).all():
        ratios = sizes.mean(axis=1)
        return Dimension(_root(lambda s: _growth(allowed, ratios**s), span, 1e-13), "SIMILARITY")
    return Dimension(_root(lambda s: _pressure(matrices, allowed, s), span, 2e-4), "AFFINITY")


def _distinct(ifs: IFS, points: Floats) -> tuple[Floats, Bools]:
    """The matrices (M, K, K) of the different maps in use, within the flat that `points` span,
    and which may follow which (M, M)."""
    used = np.flatnonzero(map_shares(ifs) > 1e-10)
    _, spreads, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    least = max(_SAME * spreads[0], 1e-6 * np.abs(points).max() * len(points) ** 0.5)
    if ifs.graph is None:
        rows = np.c_[ifs.matrices.reshape(len(ifs.weights), -1), ifs.shifts / (spreads[0] or 1)]
        used = used[np.unique(rows[used].round(9) + 0.0, axis=0, return_index=True)[1]]
        used = np.sort(used)
    # A map of low weight may be missing from the points, and still lead out of their flat.
    even = replace(ifs, weights=np.isin(np.arange(len(ifs.weights)), used) * 1.0)
    if (spreads <= least).any() and np.linalg.norm(ifs.matrices[used], 2, axis=(1, 2)).max() < 1:
        points = sample(even, 4096)
        _, spreads, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    axes = axes[spreads > least]
    if ifs.graph is not None and len(axes):
        axes = np.eye(ifs.dimension) if _leaves(ifs.matrices[used], axes) else axes
    return axes @ ifs.matrices[used] @ axes.T, ifs.transitions[np.ix_(used, used)] > 0


def _leaves(matrices: Floats, axes: Floats) -> bool:
    """Whether some matrix turns the space of the orthonormal `axes` (K, D) out of itself."""
    moved = matrices @ axes.T
    return bool(np.abs(moved - axes.T @ axes @ moved).max() > _SAME)


def _root(pressure: Callable[[float], float], most: int, tolerance: float) -> float:
    """Where a falling function is 0, between 0 and `most`."""
    from scipy.optimize import brentq

    if pressure(most) >= 0:
        return float(most)
    if pressure(tolerance) <= 0:
        return 0.0
    return float(brentq(pressure, tolerance, most, xtol=tolerance))


def _growth(allowed: Bools, sizes: Floats) -> float:
    """The log of the spectral radius of allowed[i, j] * sizes[j]."""
    radius = sizes.sum() if allowed.all() else np.abs(np.linalg.eigvals(allowed * sizes)).max()
    return float(np.log(max(radius, 1e-300)))


def _pressure(matrices: Floats, allowed: Bools, s: float, steps: int = 64) -> float:
    """The limit of log(sum of phi^s over all products of n matrices) / n.

    With singular values a >= b >= c, phi^s is a^s up to 1, a b^(s - 1) up to 2, and then
    a b c^(s - 2). Here a grows as a typical vector does, ab as a typical area and abc as the
    determinant. So a population of vectors and areas is multiplied by every matrix, weighed, and
    thinned evenly back to its size.
    """
    count, size = matrices.shape[:2]
    powers = np.maximum(1 - np.abs(s - np.arange(1, 4)), 0)
    volumes = np.abs(np.linalg.det(matrices)) ** powers[size - 1]
    actions = [matrices]
    if size == 3:
        actions.append(np.cross(np.roll(matrices, -1, axis=1), np.roll(matrices, -2, axis=1)))
    pairs = [(action, power) for action, power in zip(actions, powers, strict=False) if power]
    random, kept = np.random.default_rng(0), max(12_000 // count, 64)
    vectors = [random.normal(size=(size, kept)) for _ in pairs]
    last, logs = random.integers(count, size=kept), []
    for offset in random.random(steps):
        weights = allowed[last].T * volumes[:, None]
        moved = [action @ v for (action, _), v in zip(pairs, vectors, strict=True)]
        norms = [np.sqrt(np.einsum("mdk,mdk->mk", m, m)) for m in moved]
        for norm, (_, power) in zip(norms, pairs, strict=True):
            weights *= norm**power
        sums = np.cumsum(weights)
        if not sums[-1] > 1e-200:
            return -500.0
        logs.append(np.log(sums[-1] / kept))
        chosen = np.searchsorted(sums, (np.arange(kept) + offset) * (sums[-1] / kept))
        last, parents = np.divmod(chosen, kept)
        vectors = [
            m[last, :, parents].T / norm[last, parents]
            for m, norm in zip(moved, norms, strict=True)
        ]
    return float(np.mean(logs[steps // 4 :]))


def box_dimension(points: Floats) -> float:
    """The slope of log(boxes that hold one of the `points` (N, D)) against log(1 / their side).

    Far strays are left out. The boxes that no point happened to hit are estimated from those hit
    once and twice (Chao's estimator), and the slope is fitted over the three finest halvings at
    which they are still few.
    """
    low, high = np.quantile(points[:50_000], [0.02, 0.98], axis=0)
    side = 2.5 * float((high - low).max())
    if side <= 1e-7 * np.abs(high).max():
        return 0.0
    size, slopes = points.shape[1], []
    places = (points - (low + high) / 2) / side
    places = places[(np.abs(places) < 0.5).all(axis=1)]
    for trial in range(3):  # Three grids, out of step in size and place, even out the counts.
        cells = ((places + 0.5 + 0.137 * trial) * 2 ** (15 + trial / 3)).astype(np.int64)
        counts = _box_counts(cells)[-4:]
        slopes.append(np.polyfit(np.arange(len(counts)), np.log2(counts), 1)[0])
    return float(np.clip(np.mean(slopes), 0, size))


def _box_counts(cells: Ints) -> list[float]:
    """How many boxes are occupied at each halving of their side, while the count is sound."""
    codes = np.zeros(len(cells), np.int64)
    for bit in range(16, -1, -1):  # Morton order, in which every box is one run.
        for column in cells.T:
            codes = codes << 1 | column >> bit & 1
    codes.sort()
    changes = codes[1:] ^ codes[:-1]
    counts: list[float] = []
    for bit in range(12, -1, -1):
        ends = np.flatnonzero(changes >> bit * cells.shape[1])
        hits = np.diff(np.r_[-1, ends, len(changes)])
        once, twice = (hits == 1).sum(), (hits == 2).sum()
        if len(counts) >= 2 and once > 0.004 * len(cells):
            break
        counts.append(len(hits) + once * (once - 1) / (2 * twice + 2))
    return counts

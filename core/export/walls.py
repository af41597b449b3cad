"""Finding where a figure is thinner than a wall, and the balls that make it thick enough.

Lengths are in voxels, and `radius` is half the wall. The figure's core is where a ball of that
radius fits. Balls are added along what lies far from any core, and where two cores are joined by
only a point or an edge. All else, sharp edges included, stays as it is.
"""

from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, expand
from ..jobs.progress import SILENT, Progress
from .contour import Cuts, strides_of

_FAR = 125  # Squared distances are bytes, and two of them must add up within one.
_LINES = np.array([line for line in product((-1, 0, 1), repeat=3) if line > (0, 0, 0)])


def ball_radius(radius: float) -> float:
    """The radius of balls about a voxel apart whose union is nowhere thinner than the wall."""
    return (radius**2 + 0.7) ** 0.5


def _spread(squares: Ints, strides: Ints, reach: float, unit: float = 1.0) -> Ints:
    """A separable distance transform, in place: min over y of squares[y] + unit |x - y|², for y
    within `reach` voxels of x along each of the `strides`."""
    for stride in strides:
        before = squares.copy()
        for step in range(1, int(reach) + 1):
            moved, gap = before + np.uint8(round(unit * step**2)), step * stride
            np.minimum(squares[gap:], moved[:-gap], out=squares[gap:])
            np.minimum(squares[:-gap], moved[gap:], out=squares[:-gap])
    return squares


def _distances(chosen: Bools, strides: Ints, reach: float) -> Ints:
    """Each voxel's squared distance from the chosen ones. It is exact up to `reach`."""
    return _spread((~chosen).view(np.uint8) * np.uint8(_FAR), strides, reach)


def _depths(mask: Bools, cuts: list[Cuts], radius: float) -> Ints:
    """Each full voxel's squared distance from the surface, in units that make `radius` _FAR."""
    strides, unit = strides_of(mask.shape), _FAR / radius**2
    depths = mask.reshape(-1).view(np.uint8) * np.uint8(_FAR)
    for axis, each in enumerate(cuts):
        squares = np.full(mask.size, _FAR, np.uint8)
        for step in range(-int(radius), int(radius) + 2):
            voxels = each.low + step * strides[axis]
            squares[voxels] = np.minimum(squares[voxels], unit * (step - each.share) ** 2)
        np.minimum(depths, _spread(squares, np.delete(strides, axis), radius, unit), out=depths)
    return depths


def _places(voxels: Ints, shape: tuple[int, ...]) -> Floats:
    return np.array(np.unravel_index(voxels, shape), np.float32).T


def _along(starts: Floats, ends: Floats) -> Floats:
    """Points at most 0.8 apart on the segments (N, 3), ends included."""
    counts = np.ceil(np.linalg.norm(ends - starts, axis=1) / 0.8).astype(int).clip(1)
    owner, place = expand(counts + 1)
    return starts[owner] + (ends - starts)[owner] * (place / counts[owner])[:, None]


def ball_centres(
    mask: Bools, cuts: list[Cuts], samples: list[Floats], radius: float, progress: Progress = SILENT
) -> Floats:
    """The centres (N, 3) of the balls for a figure whose inside is `mask`, bounded by `cuts`.

    `samples` are arrays (S, 3) of points on all of its faces, edges and loose vertices.
    """
    shape, strides = mask.shape, strides_of(mask.shape)
    depths = _depths(mask, cuts, radius)
    core = depths == _FAR
    snug = _snug(depths, core, strides, radius)
    core[snug] = True
    # The core's voxels may lie a voxel deeper than the core. A right-angled edge then lies up to
    # `edge` from them, and a right-angled corner up to `corner`.
    edge, corner = 1.45 * (radius + 1), 1.78 * (radius + 1)
    remote = _distances(core, strides, edge) > (edge - 0.5) ** 2
    marked, outliers = mask.reshape(-1).copy(), [np.empty((0, 3), np.float32)]
    for points in progress.each(samples):
        voxels = (points + 0.5).astype(np.intp) @ strides
        marked[voxels] = True
        outliers.append(points[remote[voxels]])
    pinches = np.concatenate([_pinches(marked, core, shape, radius), _places(snug, shape)])
    progress(1)
    voxels = np.flatnonzero(marked & remote)
    points = _means(voxels, np.concatenate(outliers), mask)
    if not len(points):
        return pinches
    thin, roots = np.ones(len(points), bool), np.empty((0, 3))
    rim = np.zeros(mask.size, bool)
    rim[voxels] = True
    rim = core & (_distances(rim, strides, corner + 2) <= (corner + 2) ** 2)
    progress(1)
    anchors, rooted = _places(np.flatnonzero(rim), shape), np.zeros(len(points), bool)
    nearest = np.zeros(len(points), int)
    if len(anchors):
        tree = cKDTree(anchors, balanced_tree=False)
        gaps, nearest = tree.query(points, distance_upper_bound=corner + 1.5)
        thin, near = gaps > corner, np.flatnonzero(np.isfinite(gaps))
        # Tips that touch: neighbours whose nearest cores lie far apart.
        pairs = near[cKDTree(points[near]).query_pairs(1.8, output_type="ndarray")]
        apart = np.linalg.norm(np.subtract(*anchors[nearest[pairs.T]]), axis=1)
        thin[pairs[apart > 2 * radius + 2.5]] = True
        rooted = thin & np.isfinite(gaps)
    progress(1)
    middles, links = _middles(voxels[thin], points[thin], depths, strides, radius)
    roots = _along(middles[rooted[thin]], anchors[nearest[rooted]])
    return np.concatenate([pinches, middles, links, roots])


def _snug(depths: Ints, core: Bools, strides: Ints, radius: float) -> Ints:
    """The middle voxels of parts that are about a wall thick, where the core may fall between two
    voxels. A ball on each makes them core, and stands out by less than a voxel."""
    is_deep = depths >= _FAR * (1 - 0.6 / radius) ** 2
    voxels = np.flatnonzero(is_deep & (_distances(core, strides, 2) > 5))
    around = depths[voxels[:, None] + np.r_[strides, -strides]]
    return voxels[depths[voxels] >= around.max(axis=1)]


def _means(voxels: Ints, samples: Floats, mask: Bools) -> Floats:
    """A point (N, 3) of the figure in each voxel: its centre, or the mean of its samples."""
    owners = np.searchsorted(voxels, (samples + 0.5).astype(np.intp) @ strides_of(mask.shape))
    sums = np.column_stack([np.bincount(owners, column, len(voxels)) for column in samples.T])
    means = sums / np.bincount(owners, minlength=len(voxels)).clip(1)[:, None]
    return np.where(mask.reshape(-1)[voxels, None], _places(voxels, mask.shape), means)


def _between(chosen: Bools, gaps: Ints) -> Bools:
    """The voxels that have a chosen one before and after them, at one of the positive `gaps`.
    Eight voxels share a byte, so there is a copy for each shift within one."""
    pad, length = int(gaps.max()), -(-len(chosen) // 8)
    padded = np.pad(chosen, (pad, pad + 16))
    shifted, found = [np.packbits(padded[bit:]) for bit in range(8)], np.zeros(length, np.uint8)
    for gap in gaps.tolist():
        before, after = (shifted[at % 8][at // 8 :][:length] for at in (pad - gap, pad + gap))
        found |= before & after
    return np.unpackbits(found, count=len(chosen)).view(bool)


def _pinches(marked: Bools, core: Bools, shape: tuple[int, ...], radius: float) -> Floats:
    """Ball centres (N, 3) along the necks: segments that join two cores through a narrow gap in
    the air, without leaving the figure."""
    strides, lengths = strides_of(shape), np.linalg.norm(_LINES, axis=1)
    found = [np.empty((0, 3))]
    if not core.any():
        return found[0]
    air = _distances(marked, strides, 1) > 1
    reach = 1.8 * (radius + 1)
    span = range(-int(reach), int(reach) + 1)
    ways = np.array([way for way in product(span, repeat=3) if way > (0, 0, 0)])
    spans = np.linalg.norm(ways, axis=1)
    narrow = _between(air, ways[abs(spans - radius - 1.75) < 0.45] @ strides)
    voxels = np.flatnonzero(narrow & marked & ~core)
    for line, length in zip(_LINES, lengths, strict=True):
        steps = np.arange(1, int(1.8 * (radius + 1.5) / length) + 1) * (line @ strides)
        rays = [(voxels[:, None] + way * steps).clip(0, len(core) - 1) for way in (1, -1)]
        hits = [core[ray] & ~np.logical_or.accumulate(air[ray], axis=1) for ray in rays]
        both = hits[0].any(axis=1) & hits[1].any(axis=1)
        # Where the section across the line holds core, the part is thick enough already.
        disc = ways[(abs(ways @ line) <= 0.75 * length) & (spans <= reach)] @ strides
        for gap in (*disc, *-disc):
            both[both] = ~core.take(voxels[both] + gap, mode="clip")
        ahead, behind = (hit[both].argmax(axis=1)[:, None] + 1 for hit in hits)
        places = _places(voxels[both], shape)
        found.append(_along(places - behind * line, places + ahead * line))
    return np.concatenate(found)


def _middles(
    voxels: Ints, points: Floats, depths: Ints, strides: Ints, radius: float
) -> tuple[Floats, Floats]:
    """The points (N, 3) moved toward the medial axis by depth-weighted smoothing, so that a twig
    grows no thicker than the wall, and midpoints (M, 3) for neighbours that this pulls apart."""
    own = np.arange(len(voxels), dtype=np.int32)
    numbers = np.full(len(depths), -1, np.int32)
    numbers[voxels] = own
    weights = np.exp(5 * np.sqrt(depths[voxels].astype(np.float32) / _FAR))
    weights = np.append(weights, np.float32(0))[:, None]
    start = points.astype(np.float32)
    moved = np.r_[start, np.zeros((1, 3), np.float32)]
    for stride in np.tile(strides, round(1.5 * radius)):
        up, down, weighted = numbers[voxels + stride], numbers[voxels - stride], weights * moved
        total = weighted[:-1] + weighted.take(up, axis=0) + weighted.take(down, axis=0)
        moved[:-1] = total / (weights[:-1] + weights[up] + weights[down])
    shifts = moved[:-1] - start
    lengths = np.linalg.norm(shifts, axis=1, keepdims=True)
    middles = start + shifts * (radius / np.maximum(lengths, radius))
    links = []
    for line in _LINES:
        other = numbers[voxels + line @ strides]
        a, b = middles[other >= 0], middles[other[other >= 0]]
        wide = np.einsum("nd,nd->n", a - b, a - b) > line @ line + 0.5
        links.append((a[wide] + b[wide]) / 2)
    return middles, np.concatenate(links)


def squared_distances(
    centres: Floats, radius: float, shape: tuple[int, ...], progress: Progress = SILENT
) -> Floats:
    """The squared distance from each voxel to the nearest of `centres` (N, 3), as a flat array.
    It is exact up to a voxel beyond `radius`."""
    reach, strides = radius + 1, strides_of(shape)
    squares = np.full(np.prod(shape), reach**2, np.float32)
    halves = (2 * centres).astype(np.intp)
    # One centre for each eighth of a voxel. Within a class, no two then write to the same place.
    keys, first = np.unique(halves % 2 @ [4, 2, 1] * len(squares) + halves // 2 @ strides, True)
    span = range(-int(reach), int(reach) + 2)
    steps = np.array(list(product(span, repeat=3)))
    for kind, half in enumerate(progress.each([*product((0.25, 0.75), repeat=3)])):
        chosen = keys // len(squares) == kind
        voxels = keys[chosen] % len(squares)
        x, y, z = np.array(centres[first[chosen]].T % 1, np.float32, order="C")
        near = np.linalg.norm((abs(steps - half) - 0.25).clip(0), axis=1) < reach
        for (i, j, k), gap in zip(steps[near].tolist(), steps[near] @ strides, strict=True):
            targets, found = voxels + gap, (x - i) ** 2 + (y - j) ** 2 + (z - k) ** 2
            squares[targets] = np.minimum(squares.take(targets), found)
    return squares

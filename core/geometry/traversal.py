"""Hart and DeFanti's walk down the hierarchy, nearest piece first, for many rays at once.

A visit is a ray and a piece whose bound it enters. Visits wait in batches on one stack. Opening a
batch pushes each visit's farther children first, so every ray goes depth first. A visit holds its
ray in the piece's own frame, restarted at the entry, so that no precision is lost with depth.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..hull.normals import joined, spread
from ..hull.polytope import corners, extreme_points, support, unit
from .hierarchy import MAX_DEPTH, Hierarchy, stretch
from .sketch import Primitives
from .volumes import BoundingBalls, Flats, Planes, cofactors, entries, singular

_SLACK = 1e-9  # of a piece: a ray along a face hits
_LEAST_BATCH = 1024
_TESTS_PER_RAY = 4000  # on average, before detail is given up
_LEAST_TESTS = 5_000_000


@dataclass(frozen=True, eq=False)
class Traced:
    """For N rays: `times`, `addresses` (N, L) of live maps padded with -1, unit `normals`, the
    number of bound `tests`, and the piece size at which the walk had to stop early, or 0."""

    times: Floats
    addresses: Ints
    normals: Floats
    tests: int
    coarsened: float


class Tracer:
    """What all rays share. `sphere` is a centre and radius, or None to bound by the hull. With a
    `depth`, the geometry is the hull's images at that depth, whatever the bound."""

    def __init__(
        self,
        tree: Hierarchy,
        sphere: tuple[Floats, float] | None,
        depth: int | None,
        sketch: Primitives | None,
    ) -> None:
        self.tree, self.depth, self.sketch, self.round = tree, depth, sketch, sphere is not None
        system = tree.system
        self.steps = np.r_[system.steps, [np.eye(system.dimension + 1)]]  # the last is the root
        self.kinds = np.append(tree.after, 0)
        self.flat = singular(self.steps[:, :-1, :-1])
        self.inverses = np.zeros_like(self.steps[:, :-1, :-1])
        self.inverses[~self.flat] = np.linalg.inv(self.steps[~self.flat, :-1, :-1])
        self.hull = Planes(tree, tree, self.steps[-1:], self.kinds[-1:])
        # A refined hull need not hold its own images, so inner bounds grow to hold the leaves.
        outlines = _outlines(tree, depth or 0)
        loose = tree.padded(max(0, *map(self.hull.excess, outlines)))
        self.inner_flats, self.leaf_flats = Flats(loose), Flats(tree)
        self.root: Planes | BoundingBalls = self.hull
        self.children: Planes | BoundingBalls = Planes(tree, loose, system.steps, tree.after)
        self.diameter = tree.diameter
        if sphere is not None:
            self.root, self.children = (
                BoundingBalls(*sphere, self.steps[-1:]),
                BoundingBalls(*sphere, system.steps),
            )
            self.diameter = 2 * sphere[1]
        self.growth = np.maximum([self.root.excess(points) for points in outlines], 0)
        self.growth *= depth is not None

    def trace(
        self, origins: Floats, directions: Floats, sizes: Floats, spread: float, shaded: bool
    ) -> Traced:
        """Follow unit rays (N, D) to pieces no wider than `sizes` (N,) + `spread` * t."""
        with np.errstate(all="ignore"):
            return _Walk(self, origins, directions, sizes, spread).finish(shaded)


def _outlines(tree: Hierarchy, depth: int) -> list[list[Floats]]:
    """For 0 to `depth` levels and each kind, points whose hull holds the leaves that far down."""
    system, levels = tree.system, [tree.vertices]
    normals = joined(tree.normals, spread(256, system.dimension))
    for _ in range(depth):
        images = [
            levels[-1][kind] @ matrix.T + shift
            for matrix, shift, kind in zip(system.matrices, system.shifts, tree.after, strict=True)
        ]
        levels.append([])
        for row in tree.allowed:
            chosen = [images[index] for index in np.flatnonzero(row)]
            points = extreme_points(np.concatenate([*chosen, system.condensation]))
            if len(points) > 2000:
                offsets = support(points, normals)[0] + system.margin
                points = corners(normals, offsets, points.mean(axis=0))
            levels[-1].append(points)
    return levels


class _Walk:
    """One batch of rays on their way."""

    def __init__(
        self, tracer: Tracer, origins: Floats, directions: Floats, sizes: Floats, spread: float
    ) -> None:
        self.tracer, self.directions, self.spread = tracer, directions, spread
        count, size = origins.shape
        # Distant rays are brought near first, and rounding so far is allowed for in every test.
        reach = 4 * (tracer.diameter + tracer.growth.max())
        self.advance = np.maximum(-np.einsum("nd,nd->n", origins, directions) - reach, 0)
        self.origins = origins + self.advance[:, None] * directions
        far = np.abs(tracer.tree.system.origin).max() / tracer.tree.system.size
        self.noise = 1e-14 + 1e-15 * float(far + self.advance.max())
        self.sizes = sizes + spread * self.advance
        self.best, self.found = np.full(count, np.inf), np.full(count, -1)
        self.surface: Floats = np.zeros((count, size))  # normals of the sketch's triangles
        self.trail: list[tuple[Ints, Ints]] = []  # each visit's parent and map
        self.stack: list[np.ndarray] = []
        self.visits, self.tests, self.coarsened = 0, 0, 0.0
        self.record = np.dtype(
            [
                ("origin", float, size),
                ("direction", float, size),
                ("frame", float, (size, size + 1)),
            ]
            + [("time", float), ("scale", float)]
            + [(name, np.int32) for name in ("ray", "kind", "level", "id", "flat")],
            align=True,
        )

    def finish(self, shaded: bool) -> Traced:
        tracer, count = self.tracer, len(self.origins)
        start = np.zeros(count, self.record)
        start["origin"], start["direction"], start["frame"] = (
            self.origins,
            self.directions,
            tracer.steps[-1, :-1],
        )
        start["scale"], start["ray"], start["level"], start["id"] = 1, np.arange(count), -1, -1
        times = tracer.root.enter(self.origins, self.directions, *self._margins(start))[0]
        self.tests += count
        met = np.flatnonzero(times < np.inf)
        self._arrive(start, met, np.full(len(met), len(tracer.steps) - 1), times[met])
        budget = limit = max(_LEAST_TESTS, _TESTS_PER_RAY * count)
        most = max(2_000_000 // len(tracer.steps), _LEAST_BATCH)
        while self.stack:
            batch = [self._waiting(most)]
            while self.stack and sum(map(len, batch)) < _LEAST_BATCH:
                batch.append(self._waiting(_LEAST_BATCH))
            self._open(np.concatenate(batch) if batch[1:] else batch[0])
            if self.tests > limit:  # heavy overlap has no end: settle for larger pieces
                self.coarsened = 2 * max(self.coarsened, float(self.sizes.min()), 1e-4)
                limit += budget // 8
        addresses = self._addresses()
        times = self.best + self.advance
        normals = self._normals(addresses) if shaded else 0 * self.origins
        return Traced(times, addresses, normals, self.tests, self.coarsened)

    def _waiting(self, most: int) -> np.ndarray:
        """Up to `most` visits from the top of the stack, less those behind a hit."""
        batch = self.stack.pop()
        if len(batch) > most:
            self.stack.append(batch[:-most])
            batch = batch[-most:]
        return batch.compress(batch["time"] < self._horizon(batch["ray"]))

    def _horizon(self, rays: Ints) -> Floats:
        """Beyond this, nothing can improve on the hit so far by enough to matter."""
        slack = np.maximum(self.sizes[rays] / 2, max(self.coarsened, 1e-8))
        return self.best[rays] / (1 + self.spread / 2) - slack

    def _margins(self, parents: np.ndarray) -> tuple[Floats, Floats]:
        growth = self.tracer.growth
        left = np.maximum(len(growth) - 2 - parents["level"], 0)
        return growth[left], np.minimum(_SLACK + self.noise / parents["scale"], 1e-3)

    def _open(self, batch: np.ndarray) -> None:
        tracer = self.tracer
        if not len(batch):
            return
        if tracer.sketch is not None:
            self._meet_sketch(batch, tracer.sketch)
        times = tracer.children.enter(batch["origin"], batch["direction"], *self._margins(batch))
        if tracer.flat.any():
            times[:, batch["flat"] > 0] = 0
        if len(tracer.tree.allowed) > 1:
            times[~tracer.tree.allowed[batch["kind"]].T] = np.inf
        self.tests += int(tracer.tree.allowed.sum(axis=1)[batch["kind"]].sum())
        parents, maps = np.nonzero((times < self._horizon(batch["ray"]) - batch["time"]).T)
        self._arrive(batch, parents, maps, times[maps, parents])

    def _arrive(self, batch: np.ndarray, parents: Ints, maps: Ints, delays: Floats) -> None:
        """Visit the pieces `maps` of `batch[parents]`, which are entered `delays` later."""
        tracer, new = self.tracer, batch.take(parents)
        steps, inverses = tracer.steps.take(maps, axis=0), tracer.inverses.take(maps, axis=0)
        entry = new["origin"] + delays[:, None] * new["direction"] - steps[:, :-1, -1]
        new["origin"] = np.einsum("nde,ne->nd", inverses, entry)
        new["direction"] = np.einsum("nde,ne->nd", inverses, new["direction"])
        new["frame"] = frames = new["frame"] @ steps
        new["scale"], new["kind"] = stretch(frames[:, :, :-1]), tracer.kinds[maps]
        new["time"] += delays
        new["level"] += 1
        new["flat"] |= tracer.flat[maps]
        self.trail.append((new["id"].copy(), maps.astype(np.int16)))
        new["id"] = self.visits + np.arange(len(new))
        self.visits += len(new)
        last = new["level"] >= (MAX_DEPTH if tracer.depth is None else tracer.depth)
        self._retest(new, last)
        times, rays = new["time"], new["ray"]
        enough = np.maximum(self.sizes[rays] + self.spread * times, self.coarsened)
        last |= new["scale"] * tracer.diameter < enough
        self._hit(rays[last], times[last], new["id"][last], 0 * new["origin"][last])
        waiting = np.flatnonzero(~last & (times < self._horizon(rays)))
        order = waiting[np.lexsort((times[waiting], parents[waiting]))]
        ranks = np.arange(len(order)) - np.searchsorted(parents[order], parents[order])
        for rank in range(ranks.max(initial=-1), -1, -1):
            self.stack.append(new.take(order[ranks == rank]))

    def _retest(self, new: np.ndarray, last: np.ndarray) -> None:
        """Give flattened pieces their true entry, and leaves theirs if the bound is a sphere."""
        tracer, flat = self.tracer, new["flat"] > 0
        for flats, chosen in ((tracer.inner_flats, flat & ~last), (tracer.leaf_flats, flat & last)):
            if chosen.any():
                some = new[chosen]
                rays = self.origins[some["ray"]], self.directions[some["ray"]]
                slack = _SLACK / 10 + self.noise
                new["time"][chosen] = flats.enter(some["frame"], some["kind"], *rays, slack)
        if tracer.round and tracer.depth is not None and (chosen := last & ~flat).any():
            some, tree = new[chosen], tracer.tree
            margin = self._margins(some)[1]
            room = tree.offsets[some["kind"]].T - tree.normals @ some["origin"].T + margin
            new["time"][chosen] += entries(room, tree.normals @ some["direction"].T, margin)
            self.tests += len(some)

    def _meet_sketch(self, batch: np.ndarray, sketch: Primitives) -> None:
        origins, directions, starts = (
            batch[name].copy() for name in ("origin", "direction", "time")
        )
        if (flat := batch["flat"] > 0).any():  # give the piece a trace of thickness
            some = batch[flat]
            left, sizes, right = np.linalg.svd(some["frame"][:, :, :-1])
            sizes = np.maximum(sizes, 1e-7 * sizes[:, :1])[:, :, None]
            inverses = (left @ (right / sizes)).transpose(0, 2, 1)
            along = self.directions[some["ray"]]
            entry = (
                self.origins[some["ray"]] + some["time"][:, None] * along - some["frame"][..., -1]
            )
            origins[flat] = np.einsum("nde,ne->nd", inverses, entry)
            directions[flat] = np.einsum("nde,ne->nd", inverses, along)
        radii = np.maximum(self.sizes[batch["ray"]] + self.spread * starts, 1e-8) / 2
        index, times, normals = sketch.hits(origins, directions, radii / batch["scale"])
        times += starts[index]
        ahead = times >= -1e-8
        some = batch[index[ahead]]
        normals = np.einsum("nde,ne->nd", cofactors(some["frame"][:, :, :-1])[0], normals[ahead])
        self._hit(some["ray"], np.maximum(times[ahead], 0), some["id"], normals)

    def _hit(self, rays: Ints, times: Floats, visits: Ints, normals: Floats) -> None:
        nearer = np.flatnonzero(times < self.best[rays])
        nearer = nearer[np.argsort(-times[nearer])]  # of repeated assignments the last one stays
        rays = rays[nearer]
        self.best[rays], self.found[rays], self.surface[rays] = (
            times[nearer],
            visits[nearer],
            normals[nearer],
        )

    def _addresses(self) -> Ints:
        parents, maps = (np.concatenate(column) for column in zip(*self.trail, strict=True))
        rays = np.flatnonzero(self.found >= 0)
        visits, lengths, levels = self.found[rays], np.zeros(len(self.found), int), []
        while (below := parents[visits] >= 0).any():
            rays, visits = rays[below], visits[below]
            levels.append((rays, maps[visits]))
            lengths[rays] += 1
            visits = parents[visits]
        addresses = np.full((len(self.found), len(levels)), -1, np.int16)
        for up, (rays, taken) in enumerate(levels):
            addresses[rays, lengths[rays] - 1 - up] = taken
        return addresses

    def _normals(self, addresses: Ints) -> Floats:
        """The mean of the normals at which each ray entered the bounds along its address."""
        tracer, total = self.tracer, self.surface.copy()
        volume = tracer.root if tracer.depth is None else tracer.hull
        rays = np.flatnonzero((self.found >= 0) & ~total.any(axis=1))
        frames = np.tile(tracer.steps[-1, :-1], (len(rays), 1, 1))
        for maps in np.c_[np.full(len(total), len(tracer.steps) - 1), addresses].T:
            going = maps[rays] >= 0
            rays = rays[going]
            frames = frames[going] @ tracer.steps[maps[rays]]
            kinds = tracer.kinds[maps[rays]]
            normals = volume.normals(frames, kinds, self.origins[rays], self.directions[rays])
            total[rays] += np.nan_to_num(unit(normals), posinf=0, neginf=0)
        total = np.where(total.any(axis=1, keepdims=True), total, -self.directions)
        total *= np.where(np.einsum("nd,nd->n", total, self.directions) > 0, -1, 1)[:, None]
        return unit(total) * (self.found >= 0)[:, None]

"""Smoke from a mesh: a skin that shows its form, and ribbons from its veins."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...arrays import Floats, Ints, smoothstep
from ...digest import digest
from ...grid.dense import DenseGrid
from ...grid.filters import gaussian, gaussian_reach
from ...grid.lattice import Lattice
from ...grid.noise import Waves, generator
from ...grid.sampling import sample
from ...jobs import cache
from ...shapes import Shape
from .emission import SHIMMER, Emitter, Outlets, bursts, fade, fury, streams
from .figure import Figure, subdivide
from .smoke import Emission, Smoke
from .veins import Veins, veins_on

_SKIN_LOAD = 0.0027
_FREED_LOAD = 0.0042
_RUFFLE = 0.9  # How much more a skin that smokes is stirred, away from its features.
_FEATURE = 0.025  # The size of what counts as one.
_FACES = 30_000  # A mesh with more is thinned before veins are sought on it.
_SKIN_NODES = 20_000  # In one batch of the skin, about.
_MOST_SKIN = 4_000_000  # Triangles in all batches.


def surface_emissions(emitter: Emitter, figure: Figure, body: float) -> list[Emission]:
    """All the smoke of a figure whose skin is as thick as `body`."""
    light = figure.thinned(0.012) if len(figure.triangles) > _FACES else figure
    if not len(light.triangles):
        light = figure
    rest, seed, spacing = digest(light.vertices, light.triangles), emitter.air.seed, emitter.spacing
    features = cache.get(("features", rest), lambda: _features(light))
    both = cache.get(("veins", rest, seed, spacing), lambda: veins_on(light, seed, spacing))
    long, short = (_outlets(emitter, light, veins) for veins in both)
    found: list[Emission] = []
    if body > 0 or emitter.front is not None:
        found += _skins(emitter, figure, body, features)
    if long is not None:
        found += *bursts(emitter, long), *streams(emitter, _spared(long, light, features))
    if short is not None:
        found += streams(emitter, _spared(short, light, features), life=0.3, lee=0.25, load=1.15)
    return found


@dataclass(frozen=True, eq=False)
class _Features:
    """A `grid` from 0 to 1 whose origin is at `corner` (3, 1): how much more the normals spread
    about a place than they do on the whole figure. Ears, horns and faces stand out. They are drawn
    thicker and smoke less, so that the figure stays recognisable."""

    grid: DenseGrid
    corner: Floats

    def at(self, points: Floats) -> Floats:
        """The values (N,) at `points` (3, N)."""
        return sample(self.grid, points - self.corner)


def _features(figure: Figure) -> _Features:
    shape = Shape(figure.vertices, figure.triangles)
    corners, shares = shape.places(generator(0, 6).random((3, 12_000)))
    a, b, c = figure.vertices[corners.T]
    normals, points = np.cross(b - a, c - a), shape.points_at(corners, shares).T
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)
    corner = points.min(axis=1, keepdims=True)
    cell = max(_FEATURE, float(np.ptp(points, axis=1).max()) / 64)
    index, deviation = np.rint((points - corner) / cell).astype(np.intp), max(_FEATURE, 0.6 * cell)
    lattice = Lattice.between(index.min(axis=1), index.max(axis=1) + 1, cell)
    flat = np.ravel_multi_index(tuple(index), lattice.shape)
    sums = np.transpose([np.bincount(flat, each, lattice.count) for each in (None, *normals.T)])
    grid = DenseGrid.on(lattice, sums.astype(np.float32).reshape(*lattice.shape, 4))
    grid = gaussian(grid.padded(gaussian_reach(deviation, cell)), deviation)
    spread = 1 - np.linalg.norm(grid.values[..., 1:], axis=3) / grid.values[..., 0].clip(1e-9)
    usual = float(np.median(sample(grid.holding(spread), points - corner)))
    return _Features(grid.holding(smoothstep((spread - usual) / 0.3)), corner)


def _spared(outlets: Outlets, figure: Figure, features: _Features) -> Outlets:
    """The outlets, weighted by the artist's vertex group or else weakened on the features."""
    veins = outlets.veins
    if figure.only is None or veins.faces is None or veins.shares is None:
        loads = veins.loads * (1 - 0.7 * features.at(veins.rest))
    else:
        loads = veins.loads * figure.blend(figure.only, veins.faces, veins.shares)
    return replace(outlets, veins=replace(veins, loads=loads))


def _outlets(emitter: Emitter, figure: Figure, veins: Veins) -> Outlets | None:
    faces, shares, poses = veins.faces, veins.shares, emitter.poses
    if faces is None or shares is None:
        return None
    corners, whole = figure.corners(faces), np.ones((1, 1), np.float32)
    a, b, c = (poses.tracks(figure.vertices[own].T, own[None], whole) for own in corners)
    normals = np.cross(b - a, c - a, axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-20)
    tracks = poses.tracks(veins.rest, corners, shares)
    passed = _passed(emitter, figure, faces, shares)
    return Outlets(veins, tracks, normals, figure.colours(faces, shares), passed)


def _passed(emitter: Emitter, figure: Figure, faces: Ints, shares: Floats) -> Floats | None:
    if emitter.front is None:
        return None
    marks = figure.blend(figure.vertices if figure.marks is None else figure.marks, faces, shares)
    given = None if figure.order is None else figure.blend(figure.order, faces, shares)
    return emitter.front.lived(marks, given)


def _skins(emitter: Emitter, figure: Figure, body: float, features: _Features) -> list[Emission]:
    """The skin in batches of neighbouring triangles, each about as much work as the others."""
    if len(figure.triangles) * emitter.cell**2 > 2:
        figure = figure.thinned(emitter.cell)
    side = float(np.clip(6 * emitter.cell, 0.016, np.clip(5 * emitter.cell, 0.09, 0.18)))
    faces, areas = np.arange(len(figure.triangles)), figure.areas
    passed = _passed(emitter, figure, faces, np.full((3, 1), 1 / 3, np.float32))
    stretch = 1 if passed is None else 1 + 8 * (passed > 0)
    nodes = np.cumsum(3 + 3 * stretch * areas / side**2)
    batches = np.split(faces, np.flatnonzero(np.diff(nodes // _SKIN_NODES)) + 1)
    skin = Skin(emitter, figure, features, body, side=side, most=_MOST_SKIN // len(batches))
    return [partial(skin.smoke, own) for own in batches if len(own)]


@dataclass(frozen=True, eq=False)
class Skin:
    """The surface, barely stirred and mottled by the passing air or, behind a front, blown away as
    a sheet of lace. A batch is cut into at `most` so many triangles, about `side` long."""

    emitter: Emitter
    figure: Figure
    features: _Features
    body: float
    side: float
    most: int

    def smoke(self, faces: Ints) -> Smoke:
        """The nodes on some of the figure's triangles."""
        least_part = (self.side / 16) ** 2 / self.figure.areas.clip(1e-20)
        pieces = subdivide(faces, self._values_at, least_part, most=self.most)
        areas = self.figure.areas[pieces.faces[pieces.triangles[:, 0]]] * pieces.parts
        sides, loads, lived = pieces.values[3:6]
        owned = np.bincount(pieces.triangles.ravel(), np.repeat(areas / 3, 3), len(loads))
        return Smoke(
            points=pieces.values[:3],
            velocities=pieces.values[6:],
            masses=loads * owned.astype(np.float32),
            ages=lived.clip(1e-3),
            widths=self.emitter.widths(lived),
            gaps=sides / 3,
            colours=self.figure.colours(pieces.faces, pieces.shares),
            triangles=pieces.triangles,
            areas=areas,
            loads=loads,
        )

    def _values_at(self, faces: Ints, shares: Floats) -> Floats:
        """Rows (9, N): the position, the longest side allowed, the load, the share of its life that
        the matter has lived, and the velocity."""
        emitter, figure, history = self.emitter, self.figure, self.emitter.air.history
        streaming = min(float(emitter.air.amount_at(np.array(history.now))), 1.0)
        rest = figure.blend(figure.vertices, faces, shares)
        passed = _passed(emitter, figure, faces, shares)
        lived = np.zeros(1, np.float32) if passed is None else passed.clip(0, 1)
        ages = lived * emitter.reach
        rows = history.rows_at(history.now - ages)
        places, moves = emitter.poses.at(rows, rest, figure.corners(faces), shares)
        phases = None if passed is None else emitter.freed_phase(ages)
        marked = self.features.at(rest)
        loose = streaming * (1 - marked)
        vigour = np.maximum(1 + _RUFFLE * (loose + 0.4 * streaming), fury(lived))
        carried = emitter.air.carry(places, ages, phases=phases, head_start=SHIMMER, vigour=vigour)
        mottle = (0.7 + 0.6 * loose) * np.tanh(carried.puffs / 1.5)
        loads = self.body * _SKIN_LOAD * np.exp(mottle + 0.45 * marked - 0.25 * loose - 0.1)
        velocities, sides = moves * history.fps, np.full_like(loads, self.side)
        if passed is not None and emitter.front is not None:
            threads = 1.9 * np.exp(-np.square(self._lace(rest)[0] / 0.4))
            torn = _FREED_LOAD * fade(lived) * (threads + 0.04 + 0.5 * (1 - smoothstep(lived * 4)))
            loads += (torn * emitter.front.left - loads) * smoothstep(passed / 0.08)
            velocities += (carried.velocities - velocities) * smoothstep(passed / 0.05)
            sides *= 1 - 0.4 * (passed > 0) + 1.3 * lived  # Old smoke is faint and blurred.
            sides = np.maximum(sides, 5 * emitter.widths(lived))
        own = np.array([sides, loads, np.broadcast_to(lived, loads.shape)])
        return np.concatenate([carried.points, own, velocities], dtype=np.float32)

    @cached_property
    def _lace(self) -> Waves:
        return Waves.scalar(generator(self.emitter.air.seed, 4), 3, 11)

"""Matter's way among obstacles and force fields, from its birth to now.

It takes the steps of the free flow, on one lattice of the clock that all frames share. Near a
surface a step loses its part toward that, and gains as much along it, as a wall jet does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Floats, magnitudes, smoothstep
from ...digest import digest
from ...jobs import cache
from .forces import Force
from .history import History
from .obstacles import PAD, Obstacle, SurfaceField, field_of

INSTANT = 0.01  # The time over which velocities are measured.
_SKIN = 1.1  # How near a surface matter may come, in cells.
_FELT = 3.6  # The distance from there at which it starts to turn, in cells.
_MOST_STRIDES = 40  # In one step. What is left of the step is dropped, which is safe.
_LIFT_OFF = 0.004
_DRAG = 0.45  # The share of a surface's motion that the air beside it takes.
_WAKE_LIFE = 1.6


@dataclass(frozen=True, eq=False)
class Contact:
    """For some matter: its `distances` (...) from obstacles, their `normals` (3, ...), and the
    share (...) of it that is `free`, and not inside one."""

    distances: Floats
    normals: Floats
    free: Floats


@dataclass(frozen=True, eq=False)
class Course:
    """What bends the free flow: `forces`, a `fixed` field, and for each step between the `knots`
    (K,) of the clock the fields of `moving` obstacles. The last step is an instant from now on.
    `centres` (F, 3) is the middle of the source on each row of the history."""

    knots: Floats
    centres: Floats
    forces: tuple[Force, ...] = ()
    fixed: SurfaceField | None = None
    moving: tuple[tuple[SurfaceField, ...], ...] = ()
    memory: float = 0.0  # How far back the knots always reach.

    @classmethod
    def of(
        cls,
        history: History,
        reach: float,
        centres: Floats,
        *,
        forces: Sequence[Force],
        obstacles: Sequence[Obstacle],
        room: Floats,
        source: Floats,
        cell: float,
    ) -> "Course | None":
        """For smoke that lives for `reach` and stays in a `room` (2, 3), or None if nothing bends
        it. `source` (2, 3) is the box that it comes from."""
        step, now = history.dividing(float(np.clip(reach / 14, 0.08, 0.2))), history.now
        lattice = np.arange(np.floor((now - reach) / step), np.floor(now / step) + 1) * step
        knots = np.r_[lattice, now, now + INSTANT]

        def made(corners: Floats, later: Floats | None = None) -> SurfaceField | None:
            parts = corners, later, room, cell, np.round(source / cell) * cell
            return cache.get(("obstacles", digest(parts)), partial(field_of, *parts))

        still = [each.vertices[each.triangles] for each in obstacles if not each.poses.count]
        rows = np.rint(history.rows_at(knots) * 1024) / 1024  # Exact, so that fields are kept.
        rows[-1] += INSTANT / max(float(history.clock[-1]) - now, INSTANT)
        tracks = [[own.corners_at(row) for row in rows] for own in obstacles if own.poses.count]
        moving = tuple(
            tuple(filter(None, (made(track[k], track[k + 1]) for track in tracks)))
            for k in range(len(knots) - 1)
        )
        fixed = made(np.concatenate(still)) if still else None
        if not (forces or fixed or any(moving)):
            return None
        return cls(knots, centres, tuple(forces), fixed, moving, reach)

    @property
    def present(self) -> list[SurfaceField]:
        """The fields of all obstacles as they are now."""
        return [*self.moving[-1], *filter(None, [self.fixed])]

    def contact(self, points: Floats) -> Contact:
        """What is nearest to some `points` (3, N) now."""
        distances, normals = np.full(points.shape[1], 1e6, np.float32), np.zeros_like(points)
        free = np.ones_like(distances)
        for own in self.present:
            beyond = magnitudes(own.outside(points))
            near = np.flatnonzero(beyond < 4 * PAD * own.cell)
            found, away = own.probe(points[:, near])
            free[near] *= 1 - own.buried(points[:, near], away)
            normals[:, near] = np.where(found < distances[near], away, normals[:, near])
            distances[near] = np.minimum(found, distances[near])
        return Contact(distances, normals, free)

    def lift_off(self, places: Floats, up: Floats, shares: Floats) -> Floats:
        """The vectors (3, N) by which matter starts above its `places` (3, N). A source often lies
        flat on a floor, and where that meets a rock the field knows its side only a cell away.
        New matter takes only its `shares` (N,) of that cell."""
        least = up[:, None] * np.float32(_LIFT_OFF)
        if self.fixed is None:
            return np.broadcast_to(least, places.shape)
        most = up[:, None] * np.float32(0.9 * self.fixed.cell)
        distances, normals = self.fixed.probe(places + least)
        beside = smoothstep(distances, 3 * self.fixed.cell, self.fixed.cell) * shares
        beside *= smoothstep(up @ normals, -0.9, -0.6)  # Not under a ceiling.
        lifts: Floats = np.add(least, most * beside)
        return lifts

    def clear_runs(self, origins: Floats, directions: Floats) -> Floats:
        """How far (N,) rays (3, N) get, by eight steps of sphere tracing. That never passes a
        surface, and unlike the first hit it is continuous in the ray."""
        runs, fields = np.zeros(origins.shape[1], np.float32), self.present
        for _ in range(8):
            points = origins + directions * runs
            runs += np.min([own.probe(points)[0] - 0.1 * own.cell for own in fields], axis=0).clip(
                0
            )
        return runs


class Parcels:
    """Matter at `points` (3, N) on its way along a `course`. `wakes` (N,) is how much obstacles
    have stirred it lately, as a length."""

    def __init__(self, course: Course, history: History, points: Floats) -> None:
        self.course, self.history, self.points = course, history, points
        self.wakes = np.zeros(points.shape[1], np.float32)

    def advance(self, step: int, moves: Floats, seconds: Floats, headings: Floats) -> None:
        """Take a step of the course, of which each parcel has lived the last `seconds` (N,). The
        free flow `moves` (3, N) them, and they spread over what stops them toward their `headings`
        (3, N)."""
        course, (start, end) = self.course, self.course.knots[step : step + 2]
        for force in course.forces:
            state = self.history.at(force.states, np.array((start + end) / 2))
            moves = moves + force.moves(self.points + moves / 2, state, seconds)
        self.wakes *= np.exp(seconds * np.float32(-1 / _WAKE_LIFE))
        shares = seconds / np.float32(max(end - start, 1e-9))
        for own in course.moving[step]:
            moves = self._passed(own, moves, np.minimum(shares, 1), headings)
        self._move([course.fixed] if course.fixed else [], moves, headings)

    def nudge(self, moves: Floats) -> None:
        """Move them at once, as far as the obstacles allow as they are now."""
        self._move(self.course.present, moves, np.zeros_like(moves))

    def keep_off(self, margins: Floats, shares: Floats) -> None:
        """Bring those that lie against an obstacle to their own `margins` (N,) from it, by the
        `shares` (N,) of the way. Those farther off move less."""
        if fields := self.course.present:
            contact, cell = self.course.contact(self.points), fields[-1].cell
            skin, far = _SKIN * cell, np.maximum((_SKIN + _FELT) * cell, 2.5 * margins)
            near = np.minimum(contact.distances / skin, (far - contact.distances) / (far - skin))
            lifts = (margins - skin) * near.clip(0) * shares
            self.points = self.points + contact.normals * np.minimum(lifts, 0)
            self.nudge(contact.normals * np.maximum(lifts, 0))

    def _move(self, fields: list[SurfaceField], moves: Floats, headings: Floats) -> None:
        for own in fields:
            near = _within_reach(own, self.points, magnitudes(moves))
            moves, parts = moves.copy(), (self.points, moves, headings)
            moves[:, near], blocked = _slid(own, *(part.take(near, axis=1) for part in parts))
            self.wakes[near] += blocked
        self.points = self.points + moves

    def _passed(self, own: SurfaceField, moves: Floats, shares: Floats, headings: Floats) -> Floats:
        """The moves among moving surfaces. Each is made in the frame of the nearest one."""
        assert own.shifts is not None
        near = _within_reach(own, self.points, magnitudes(moves) + 1.8 * abs(own.shifts).max())
        near = near[shares[near] > 0]
        points, share = self.points.take(near, axis=1), shares[near]
        shifts = own.read(own.shifts, points)
        points -= shifts * (1 - share)
        shifts *= share
        beside = smoothstep(own.probe(points - shifts / 2)[0], 2 * _FELT * own.cell, 0)
        passing = moves[:, near] - shifts * (1 - _DRAG * beside)
        moves = moves.copy()
        slid, blocked = _slid(own, points, passing, np.zeros_like(headings[:, near]))
        moves[:, near] = slid + shifts
        self.wakes[near] += blocked + magnitudes(shifts) * beside
        return moves


def _within_reach(field: SurfaceField, points: Floats, lengths: Floats) -> np.ndarray:
    """The points that move, and may come into the field's box."""
    return np.flatnonzero(magnitudes(field.outside(points)) < lengths)


def _slid(
    field: SurfaceField, points: Floats, moves: Floats, headings: Floats
) -> tuple[Floats, Floats]:
    """The moves (3, N) as the surfaces bend them, and the length (N,) that these have stopped.

    Each is made in strides that are shorter than the distance from any surface, or than the skin
    that matter keeps out of. So none crosses a wall, even in a corner.
    """
    skin, felt = np.float32(_SKIN * field.cell), np.float32(_FELT * field.cell)
    found, stopped, left = np.zeros_like(moves), np.zeros_like(moves[0]), magnitudes(moves)
    live, ways, places = np.arange(len(left)), moves / (left + np.float32(1e-20)), points
    for _ in range(_MOST_STRIDES):
        distances, normals = field.probe(places)
        lengths = np.minimum(left, np.maximum(0.7 * distances - 0.3 * skin, 0.5 * skin))
        strides, gaps = ways * lengths, distances - skin
        toward = np.maximum(-(strides * normals).sum(axis=0), 0)
        blocked = np.maximum(toward * np.square((1 - gaps / felt).clip(0, 1)), toward - gaps)
        aside = headings - normals * (headings * normals).sum(axis=0)
        strides += normals * np.minimum(blocked, toward + lengths)
        strides += aside * (np.minimum(blocked, toward) / (magnitudes(aside) + np.float32(0.05)))
        strides *= np.minimum(lengths / (magnitudes(strides) + np.float32(1e-20)), 1)
        found[:, live] += strides
        stopped[live] += np.minimum(blocked, toward)
        going = np.flatnonzero(left > lengths)
        if not len(going):
            break
        live, left = live[going], (left - lengths)[going]
        places, ways, headings = (a.take(going, axis=1) for a in (places + strides, ways, headings))
    return found, stopped

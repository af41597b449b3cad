"""Warps: the non-linear part of a map."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .variations import VARIATIONS, Effects, Input, Luck
from .variations.base import Rows, mapped

MAX_BRANCHES = 64
STAGES = ("SUM", "PRE", "POST", "PRE_ADD", "POST_ADD", "MID", "MID_ADD")
DEPTHS = ("ROUND", "KEEP", "DROP")


def split_stage(name: str) -> tuple[str, str]:
    """A lower-case name such as "post_spherical" as a variation's name and a stage."""
    prefix, _, rest = name.partition("_")
    if name not in VARIATIONS and prefix in ("pre", "post") and rest in VARIATIONS:
        return (rest, prefix.upper()) if VARIATIONS[rest].stage == "SUM" else (name, "SUM")
    return name, "SUM"


@dataclass(frozen=True)
class Term:
    """`amount` times a variation. Parameters that are left out take their defaults.

    A term whose `stage` is "PRE" replaces the point before the others are summed, "POST" replaces
    their sum, and "MID" the sum of those that come before it. With "_ADD" it adds to that instead.
    A name may begin with pre_ or post_ to say the same.
    """

    name: str
    amount: float = 1.0
    parameters: tuple[float, ...] = ()
    stage: str = "SUM"

    def __post_init__(self) -> None:
        name, stage = split_stage(str(self.name).lower())
        if name not in VARIATIONS:
            close = ", ".join(difflib.get_close_matches(name, VARIATIONS, 4, 0.5)) or "swirl"
            raise InputError(f"There is no warp '{self.name}'. Use a variation such as {close}.")
        if self.stage not in STAGES:
            raise InputError(f"There is no stage {self.stage!r}. Use one of {', '.join(STAGES)}.")
        kind = VARIATIONS[name]
        defaults = tuple(kind.parameters.values())
        given = tuple(float(value) for value in self.parameters)
        if len(given) > len(defaults):
            raise InputError(f"The warp '{name}' takes {len(defaults)} parameters.")
        if not np.isfinite([self.amount, *given]).all():
            raise InputError(f"The warp '{name}' has a value that is not a finite number.")
        stage = next((s for s in (stage, self.stage) if s != "SUM"), kind.stage)
        vars(self).update(
            name=name,
            amount=float(self.amount),
            parameters=given + defaults[len(given) :],
            stage=stage.removesuffix("_ADD") if kind.nudges or kind.stage != "SUM" else stage,
        )

    @cached_property
    def _values(self) -> dict[bool, tuple[Any, ...]]:
        """The amount and the parameters as numpy's numbers, by whether they are single."""
        values = np.array([self.amount, *self.parameters])
        with np.errstate(over="ignore"):
            return {False: tuple(values), True: tuple(values.astype(np.float32))}

    def rows(self, seen: Input) -> Rows:
        """The term's value, as the rows x, y and perhaps z."""
        kind, values = VARIATIONS[self.name], self._values[seen.points.itemsize == 4]
        if kind.own_amount:
            return kind.function(seen, *values)
        rows = kind.function(seen, *values[1:])
        if self.amount == 1:
            return rows
        if isinstance(rows, np.ndarray):
            return values[0] * rows
        return tuple(values[0] * row for row in rows)

    def moved(self, seen: Input, keeps_z: bool) -> Input:
        """What a term that is not summed leaves for the next one. One that is added, and has no Z
        of its own, adds the point's if its warp `keeps_z`, as it would in the sum."""
        points, rows = seen.points.copy(), self.rows(seen)
        adds = self.stage.endswith("_ADD") or VARIATIONS[self.name].nudges
        for target, row in zip(points, rows, strict=False):
            target[:] = target + row if adds else row
        if keeps_z and self.stage.endswith("_ADD") and len(rows) < len(points):
            points[2] *= 1 + self.amount
        return seen.at(points)


@dataclass(frozen=True, eq=False)
class Warp:
    """p -> post(sum of the terms at p), where p has been through the map's affine part. Terms
    of other stages act in turn before and after the sum; with none to sum, p stands for it.

    `post` is None or a (D, D + 1) matrix whose last column is a shift. `depth` says what the
    plane's variations do in 3D. With "ROUND", sinusoidal, spherical, eyefish and bubble act on
    all three axes and the others keep Z. Flames have "KEEP", where all keep Z, or "DROP", where
    they add nothing to it; in both, bubble lays the plane over a ball.
    """

    terms: tuple[Term, ...]
    post: Floats | None = None
    depth: str = "ROUND"

    def __post_init__(self) -> None:
        if self.depth not in DEPTHS:
            raise InputError(f"There is no depth {self.depth!r}. Use one of {', '.join(DEPTHS)}.")

    @classmethod
    def of(cls, **amounts: float) -> "Warp":
        """A warp from amounts by name, such as `Warp.of(swirl=0.3, linear=0.7)`."""
        return cls(tuple(Term(name, amount) for name, amount in amounts.items()))

    @property
    def branches(self) -> int:
        """How many images a point has, at most `MAX_BRANCHES`."""
        counts = (VARIATIONS[term.name].branches(*term.parameters) for term in self.terms)
        return min(math.lcm(*counts), MAX_BRANCHES)

    @cached_property
    def _probe(self) -> Input:
        """What is left of an input once every term has seen it."""
        seen = Input(np.ones((3, 1)), np.eye(3), np.ones(3), Luck(np.zeros((2, 1))), False)
        with np.errstate(all="ignore"):
            for term in self.terms:
                term.rows(seen)
        return seen

    @property
    def chances(self) -> int:
        """How many random numbers it takes for a point."""
        return self._probe.luck.used

    @property
    def has_effects(self) -> bool:
        """Whether it can hide points or change their colours."""
        return self._probe.effects.hidden is not None or self._probe.effects.donors is not None

    @cached_property
    def _stages(self) -> list[list[Term]]:
        stages = ("SUM", "MID"), "PRE", "POST"
        return [[term for term in self.terms if term.stage.startswith(stage)] for stage in stages]

    @cached_property
    def _lifts_midway(self) -> bool:
        staged = any(term.stage != "SUM" for term in self.terms)
        return staged and any(VARIATIONS[term.name].solid for term in self.terms)

    def apply(
        self, points: Floats, matrix: Floats, shift: Floats, luck: Iterable[Floats]
    ) -> Floats:
        """Warp `points` (D, N). `luck` (2, N) is uniform in [0, 1) and picks the branches.

        A point on a pole comes out huge or not finite.
        """
        with np.errstate(all="ignore"):
            return self.bent(points, matrix, shift, Luck(luck))

    def bent(
        self,
        points: Floats,
        matrix: Floats,
        shift: Floats,
        luck: Luck,
        effects: Effects | None = None,
    ) -> Floats:
        """`apply`, for a caller that has silenced numpy's warnings. It fills in `effects`."""
        size, (summed, before, after) = len(points), self._stages
        if size == 2 and self._lifts_midway:
            points = np.r_[points, np.zeros_like(points[:1])]  # it may leave the plane on its way
        seen = Input(points, matrix, shift, luck, self.depth == "ROUND", effects or Effects())
        for term in before:
            seen = term.moved(seen, self.depth == "KEEP")
        seen.entered = seen.points
        total = self._sum(summed, seen) if summed or not self.terms else seen.points
        if after:
            seen = seen.at(total)
            for term in after:
                seen = term.moved(seen, self.depth == "KEEP")
            total = seen.points
        if self.post is None:
            return total[:size]
        return mapped(self.post[:, :-1], self.post[:, -1], total[:size])

    def _sum(self, terms: list[Term], seen: Input) -> Floats:
        total = np.zeros(seen.points.shape, seen.points.dtype)
        for term in terms:
            if term.stage != "SUM":
                total = term.moved(seen.at(total), self.depth == "KEEP").points
                continue
            rows = term.rows(seen)
            if isinstance(rows, np.ndarray):
                total[: len(rows)] += rows[: len(total)]
            else:
                for target, row in zip(total, rows, strict=False):
                    target += row
            if len(rows) < len(total) and self.depth != "DROP":
                total[2] += term.amount * seen.z
        return total

    def folded(self, affine: Floats) -> tuple[Floats, "Warp | None"]:
        """The map with the (D, D + 1) `affine` part, as one affine part if the warp is linear."""
        size = len(affine)
        scale, flat = np.zeros((size, 1)), False
        for term in self.terms:
            if (term.name, term.stage) == ("flatten", "POST"):
                flat = True
            elif term.stage == "SUM" and term.name in ("linear", "linear3d"):
                scale[: 2 if (term.name, self.depth) == ("linear", "DROP") else 3] += term.amount
            else:
                return affine, self
        if self.terms and not self._stages[0]:
            scale += 1
        scale[2:] *= not flat
        if self.post is None:
            return affine * scale, None
        return self.post @ np.r_[affine * scale, np.eye(1, size + 1, size)], None

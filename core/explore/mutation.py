"""Systems near a given one, with the same maps changed a little."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.random import Generator

from ..arrays import Floats
from ..errors import InputError
from ..fractal import IFS, Term, Warp, sample
from ..fractal.system import automatic_weights
from .families import generator
from .glance import DIVERGENCE, Glance
from .turns import is_isometry, rotation

_TRIES = 4
_ADDED = ("linear", "spherical", "swirl", "bubble", "sinusoidal", "eyefish", "horseshoe", "curl")
_MOST_TERMS = 4


def mutate(ifs: IFS, seed: int = 0, strength: float = 0.3) -> IFS:
    """A relative of the system. At `strength` 0 it is the same, and at 1 a distant one."""
    return next(mutants(ifs, [seed], strength))[0]


def mutants(ifs: IFS, seeds: Iterable[int], strength: float) -> Iterator[tuple[IFS, Glance]]:
    """The mutation for each seed, and a glance at it."""
    parent = Parent.of(ifs, strength)
    for seed in seeds:
        yield parent.mutant(seed, strength)


@dataclass(frozen=True, eq=False)
class Parent:
    """A system with the `box` and the `fault` of a glance at it."""

    ifs: IFS
    box: Floats
    fault: str | None

    @classmethod
    def of(cls, ifs: IFS, strength: float) -> "Parent":
        """Refuses a system that has no points, and a strength that cannot mutate it."""
        if not (isinstance(strength, Real) and 0 <= strength <= 1):
            raise InputError(f"The strength is {strength!r}. Use a number from 0 to 1.")
        glance = Glance.at(ifs)
        if not glance.points.size:
            sample(ifs, 1)  # It tells why.
            return cls(ifs, np.zeros((2, ifs.dimension)), glance.fault)
        return cls(ifs, glance.box, glance.fault)

    def mutant(self, seed: int, strength: float) -> tuple[IFS, Glance]:
        """A mutation, and a glance at it. One with a new fault is tried again, more gently."""
        found = None
        for attempt in range(_TRIES):
            random = generator(seed, attempt)
            if not strength:
                break
            child = _changed(self.ifs, self.box, random, strength * 0.65**attempt)
            glance = Glance.at(child)
            if glance.fault != DIVERGENCE:
                found = child, glance
            if glance.fault in (None, self.fault):
                break
        return found or (self.ifs, Glance.at(self.ifs))


def _changed(ifs: IFS, box: Floats, random: Generator, strength: float) -> IFS:
    count, size = ifs.shifts.shape
    # Warps have a scale of their own, about 1, and a final transform hides the true place.
    centre, length = np.zeros(size), 1.5
    if ifs.is_affine:
        centre, length = box.mean(axis=0), float(np.ptp(box, axis=0).max()) or 1.0
    free = np.array(
        [bool(w) or not is_isometry(m) for w, m in zip(ifs.warps, ifs.matrices, strict=True)]
    )
    chosen = free & (random.random(count) < 0.75)
    chosen[random.choice(np.flatnonzero(free)) if free.any() else 0] = True
    # Changing all maps alike keeps the system's symmetry.
    alike = random.random() < (0.3 if count < 6 else 0.7)
    skew, common = random.choice([0, 0.35]), random.integers(2**32)
    matrices, shifts, warps = ifs.matrices.copy(), ifs.shifts.copy(), list(ifs.warps)
    for m in np.flatnonzero(free if alike else chosen):
        own = np.random.default_rng(common) if alike else random
        matrices[m], gentle = _moved(matrices[m], own, strength, skew, bool(warps[m]))
        shifts[m] += (ifs.matrices[m] - matrices[m]) @ centre
        if not alike:
            shifts[m] += gentle * 0.2 * length * random.normal(size=size)
        warps[m] = warps[m] and _bent(warps[m], random, strength)
    weights = automatic_weights(matrices)
    if not np.allclose(ifs.weights, automatic_weights(ifs.matrices), rtol=1e-6, atol=0):
        weights = ifs.weights * np.exp(0.4 * strength * random.normal(size=count) * free)
    colouring = ifs.colouring
    if colouring.palette is not None:
        places = colouring.tints + 0.3 * strength * random.normal(size=(count, 1))
        colouring = replace(colouring, tints=1 - np.abs(1 - np.abs(places) % 2))
    moved = replace(ifs, matrices=matrices, shifts=shifts, weights=weights)
    return replace(moved, warps=tuple(warps), colouring=colouring)


def _moved(
    matrix: Floats, random: Generator, strength: float, skew: float, warped: bool
) -> tuple[Floats, float]:
    """The matrix turned, scaled and skewed, and the strength that suited it."""
    size, longest = len(matrix), float(np.linalg.norm(matrix, 2))
    if not warped:  # A map that hardly shrinks is repeated many times, and its change with it.
        strength *= float(np.clip(2.2 * (1 - longest), 0.25, 1))
    turn = rotation(strength * random.normal(size=1 if size == 2 else 3) * (1.3, 0.8)[size - 2])
    stretch = np.eye(size) + strength * skew * random.normal(size=(size, size))
    moved = turn @ matrix @ stretch * np.exp(0.25 * strength * random.normal())
    limit = np.inf if warped else max(longest, 0.5 + longest / 2)
    return moved * min(1, limit / max(float(np.linalg.norm(moved, 2)), 1e-30)), strength


def _bent(warp: Warp, random: Generator, strength: float) -> Warp:
    """The warp with other amounts and parameters, and perhaps one more term. Whole numbers count
    things, such as petals, so they stay."""

    def near(value: float) -> float:
        return value * float(np.exp(0.35 * strength * random.normal()))

    terms = [
        replace(
            term,
            amount=near(term.amount),
            parameters=tuple(p if p == round(p) else near(p) for p in term.parameters),
        )
        for term in warp.terms
    ]
    name = str(random.choice(_ADDED))
    is_new = all(term.name != name for term in terms)
    if random.random() < 0.4 and is_new and len(terms) < _MOST_TERMS:
        if all(term.stage != "SUM" for term in terms):
            terms.append(Term("linear3d"))
        terms.append(Term(name, 0.4 * strength * random.normal()))
    return replace(warp, terms=tuple(terms))

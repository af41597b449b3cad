"""The iterated function system itself."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, notify
from .colours import Colouring
from .warps import Warp

MAX_MAPS = 1000
_GOLDEN = np.array([[0.7548776662466927], [0.5698402909980532]])  # a 2D low-discrepancy step


def automatic_weights(matrices: Floats) -> Floats:
    """Weights (M,) that sum to 1 and spread points evenly: |det|, with a floor for thin maps.

    If every map is singular, they go by area or length instead of volume.
    """
    sizes = np.linalg.svd(matrices, compute_uv=False)
    sizes = sizes / max(sizes.max(), 1e-300)
    volumes = np.maximum(sizes, 1e-6 * sizes[:, :1] + 1e-30).prod(axis=1)
    weights = np.maximum(volumes, volumes.sum() * min(0.01, 0.04 / len(volumes)))
    return weights / weights.sum()


def _array(value: Any, what: str) -> Floats:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {what} are not a regular array of real numbers.") from None
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False, init=False)
class IFS:
    """M maps x -> warps[m](matrices[m] @ x + shifts[m]) in D = 2 or 3 dimensions.

    - `matrices` (M, D, D) and `shifts` (M, D).
    - `weights` (M,) are relative, and stored with sum 1. None weighs by determinant.
    - `graph` (M, M) or None: map j may follow map i where graph[i, j] > 0, and does so with a
      chance in proportion to graph[i, j] * weights[j].
    - `condensation` (K, D) or None: points that are part of the attractor, as are all their
      images. Any map may follow them. They hold `condensation_share` of the measure, which
      lies on the first `condensation_drawn` of them, or on all if that is None.
    - `names` label the maps in messages. `warps` holds a `Warp` or None for each map.
    - `final` is a system of one map that moves the drawn points but is not iterated. It may
      have a `final` of its own, which comes next.

    Whether the system converges is not checked here.
    """

    matrices: Floats
    shifts: Floats
    weights: Floats
    graph: Floats | None
    condensation: Floats | None
    _: KW_ONLY
    condensation_share: float
    condensation_drawn: int | None
    names: tuple[str, ...]
    warps: tuple[Warp | None, ...]
    colouring: Colouring
    final: "IFS | None"

    def __init__(
        self,
        matrices: Any,
        shifts: Any,
        weights: Any = None,
        graph: Any = None,
        condensation: Any = None,
        *,
        condensation_share: float = 0.15,
        condensation_drawn: int | None = None,
        names: Any = None,
        warps: Any = None,
        colouring: Colouring | None = None,
        final: "IFS | None" = None,
    ) -> None:
        put = self.__dict__.update
        put(matrices=_array(matrices, "matrices"), shifts=_array(shifts, "shifts"))
        self._check_shapes()
        count = len(self.matrices)
        put(names=tuple(f"Map {m}" for m in range(count)) if names is None else tuple(names))
        put(warps=(None,) * count if warps is None else tuple(warps))
        put(colouring=colouring or Colouring.default(count), final=final)
        put(condensation_share=float(condensation_share), condensation_drawn=condensation_drawn)
        self._check_maps()
        put(weights=self._checked_weights(weights))
        put(graph=None if graph is None else self._checked_graph(graph))
        put(condensation=None if condensation is None else self._checked_points(condensation))

    @property
    def dimension(self) -> int:
        """D: 2 or 3."""
        return self.shifts.shape[1]

    @property
    def is_affine(self) -> bool:
        """Whether `matrices` and `shifts` say it all: no warp, no final transform."""
        return self.final is None and not any(self.warps)

    @cached_property
    def has_effects(self) -> bool:
        """Whether a warp of a map or a final transform can hide points or change their colours."""
        return any(w and w.has_effects for system in (self, *self.finals) for w in system.warps)

    @property
    def finals(self) -> list["IFS"]:
        """The final transforms, in the order in which they act."""
        return [] if self.final is None else [self.final, *self.final.finals]

    @cached_property
    def transitions(self) -> Floats:
        """(M, M): the chance that map j follows map i."""
        chances = np.tile(self.weights, (len(self.weights), 1))
        if self.graph is not None:
            used = self.weights > 0
            chances[used] *= self.graph[used] / self.graph[used].max(axis=1, keepdims=True)
        return chances / chances.sum(axis=1, keepdims=True)

    def images(self, index: int, points: Floats) -> list[Floats]:
        """`points` (K, D) under each branch of map `index`, as (K, D) arrays. Not random.

        Most maps have one branch; a julia warp has two. Rows keep their order, and a point on
        a warp's pole comes out huge or not finite. The final transform is not applied.
        """
        matrix, shift, warp = self.matrices[index], self.shifts[index], self.warps[index]
        moved = np.asarray(points, float) @ matrix.T + shift
        if warp is None:
            return [moved]
        spread = (0.5 + _GOLDEN * np.arange(len(moved))) % 1
        return [
            warp.apply(moved.T, matrix, shift, (spread + [[k], [0]]) / [[warp.branches], [1]]).T
            for k in range(warp.branches)
        ]

    def _check_shapes(self) -> None:
        shape = self.matrices.shape
        if self.matrices.size == 0:
            raise InputError("The system has no maps. Add a map or start from a preset.")
        if shape[1:] not in ((2, 2), (3, 3)):
            raise InputError(f"The matrices have shape {shape}. Use (M, 2, 2) or (M, 3, 3).")
        if self.shifts.shape != shape[:2]:
            raise InputError(f"The shifts have shape {self.shifts.shape}. Use {shape[:2]}.")
        if shape[0] > MAX_MAPS:
            raise InputError(f"The system has {shape[0]} maps. Use at most {MAX_MAPS}.")

    def _check_maps(self) -> None:
        count, size = self.shifts.shape
        for what in ("names", "warps", "colouring"):
            if len(getattr(self, what)) != count:
                raise InputError(f"There are {count} maps. Give {what} for exactly that many.")
        self._check_finite(np.c_[self.matrices.reshape(count, -1), self.shifts], "transform")
        for name, warp in zip(self.names, self.warps, strict=True):
            if warp is not None and not isinstance(warp, Warp):
                raise InputError(f"The warp of '{name}' must be a Warp or None.")
            post = None if warp is None else warp.post
            if post is not None and (post.shape != (size, size + 1) or not np.isfinite(post).all()):
                raise InputError(
                    f"The post transform of '{name}' must be {size} by {size + 1} finite numbers."
                )
        if self.final is not None and self.final.shifts.shape != (1, size):
            raise InputError(f"The final transform must be a system of one {size}D map.")

    def _check_finite(self, rows: Floats, what: str) -> None:
        bad = ~(np.abs(rows) < 1e100).reshape(len(rows), -1).all(axis=1)
        if bad.any():
            raise InputError(
                f"The {what} of '{self.names[bad.argmax()]}' is NaN, infinite or far too large. "
                "Give it ordinary numbers."
            )

    def _checked_weights(self, given: Any) -> Floats:
        weights = automatic_weights(self.matrices) if given is None else _array(given, "weights")
        if weights.shape != (len(self.names),):
            raise InputError(f"The weights have shape {weights.shape}. Give one for each map.")
        self._check_finite(weights, "weight")
        for index in np.flatnonzero(weights < 0):
            notify(
                f"'{self.names[index]}' has the negative weight {weights[index]:g}; "
                f"{-weights[index]:g} is used instead."
            )
        if not weights.any():
            raise InputError(
                f"Every map has weight zero. Raise the weight of one, such as '{self.names[0]}'."
            )
        return _array(np.abs(weights) / np.abs(weights).sum(), "weights")

    def _checked_graph(self, given: Any) -> Floats:
        graph, count = _array(given, "transition weights"), len(self.names)
        if graph.shape != (count, count):
            raise InputError(f"The graph has shape {graph.shape}. Use {(count, count)}.")
        self._check_finite(graph, "transition weight")
        for name, row, weight in zip(self.names, graph, self.weights, strict=True):
            if (row < 0).any():
                raise InputError(f"'{name}' has a negative transition weight. Use zero or more.")
            if weight > 0 and not (row * self.weights).any():
                raise InputError(
                    f"'{name}' is a dead end: no map may follow it. "
                    "Allow a transition from it to a map whose weight is above zero."
                )
        return graph

    def _checked_points(self, given: Any) -> Floats | None:
        points = _array(given, "condensation points")
        if points.size == 0:
            return None
        if points.shape[1:] != (self.dimension,) or not np.isfinite(points).all():
            raise InputError(f"The condensation set must be (K, {self.dimension}) finite numbers.")
        if not 0 <= self.condensation_share <= 1:
            raise InputError("The condensation set's share must lie between 0 and 1.")
        return points

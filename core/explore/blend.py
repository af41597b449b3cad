"""A smooth passage from one system to another."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import notify
from ..fractal import IFS, Term, Warp, sample
from ..fractal.colours import to_linear, to_srgb
from ..fractal.variations import VARIATIONS
from .gradients import resampled
from .turns import between, handedness, polar, rotation_vector

_PLAIN = Warp((Term("linear3d"),))
_FORBIDDEN = 1e6


@dataclass(frozen=True, eq=False)
class Passage:
    """Two systems with the same maps, warps and kind of colouring, so that every number has a
    partner. `first` and `second` draw what the systems given to `between` drew.

    An affine map turns about the image of its system's centre, one of `centres` (2, D).
    """

    first: IFS
    second: IFS
    centres: Floats

    @classmethod
    def between(cls, first: IFS, second: IFS) -> "Passage":
        """Pair each map with the likest one of the same handedness.

        A map left over splits off from such a one. If there is none, as no turn makes a mirror,
        it stays as it is and fades by its weight. Condensation sets are left out.
        """
        size = max(first.dimension, second.dimension)
        palette = first.colouring.palette is not None or second.colouring.palette is not None
        depth = next(
            (w.depth for e in (first, second) for w in e.warps if w and e.dimension == 3), ""
        )
        ends = [_widened(ifs, size, palette, depth or "ROUND") for ifs in (first, second)]
        centres = np.zeros((2, size))
        if not any(first.warps + second.warps):
            centres = np.array([sample(replace(e, final=None), 4096).mean(axis=0) for e in ends])
        pairs = _pairs(ends[0], ends[1], centres)
        recurrent = first.graph is not None or second.graph is not None
        one, other = _matched(
            _chosen(ends[0], ends[1], pairs, recurrent),
            _chosen(ends[1], ends[0], pairs[::-1], recurrent),
        )
        finals = _matched_finals(*ends)
        return cls(replace(one, final=finals[0]), replace(other, final=finals[1]), centres)

    def at(self, share: float) -> IFS:
        """The system a `share` of the way, from 0 to 1."""
        return _mixed(self.first, self.second, self.centres, share)


def _mix(first: Any, second: Any, share: float) -> Floats:
    return (1 - share) * np.asarray(first) + share * np.asarray(second)


def _mixed(first: IFS, second: IFS, centres: Floats, share: float) -> IFS:
    pairs = zip(first.matrices, second.matrices, strict=True)
    matrices = np.array([between(a, b, share) for a, b in pairs])
    here, there = (e.matrices @ c + e.shifts for e, c in zip((first, second), centres, strict=True))
    one, other = first.colouring, second.colouring
    colours: dict[str, Any] = {
        name: _mix(getattr(one, name), getattr(other, name), share)
        for name in ("tints", "speeds", "opacities")
    }
    if one.palette is not None:
        colours["palette"] = to_linear(_mix(to_srgb(one.palette), to_srgb(other.palette), share))
    return replace(
        first,
        matrices=matrices,
        shifts=_mix(here, there, share) - matrices @ _mix(centres[0], centres[1], share),
        weights=_mix(first.weights, second.weights, share),
        graph=None if first.graph is None else _mix(first.graph, second.graph, share),
        warps=tuple(
            a and b and _mixed_warp(a, b, share)
            for a, b in zip(first.warps, second.warps, strict=True)
        ),
        colouring=replace(one, **colours),
        final=first.final
        and second.final
        and _mixed(first.final, second.final, 0 * centres, share),
    )


def _mixed_warp(first: Warp, second: Warp, share: float) -> Warp:
    terms = tuple(
        replace(
            a,
            amount=float(_mix(a.amount, b.amount, share)),
            parameters=tuple(a.parameters + share * np.subtract(b.parameters, a.parameters)),
        )
        for a, b in zip(first.terms, second.terms, strict=True)
    )
    post = None
    if first.post is not None and second.post is not None:
        post = _mix(first.post, second.post, share)
        post[:, :-1] = between(first.post[:, :-1], second.post[:, :-1], share)
    return replace(first, terms=terms, post=post)


def _widened(ifs: IFS, size: int, with_palette: bool, depth: str) -> IFS:
    """The system in `size` dimensions, and coloured by a palette of full length if one is asked."""
    more = size - ifs.dimension
    matrices = np.pad(ifs.matrices, ((0, 0), (0, more), (0, more)))
    if more:  # Z shrinks as the plane does, and a mirror of the plane is a turn of space.
        areas = np.linalg.det(ifs.matrices)
        depths = np.minimum(np.abs(areas) ** 0.5, [0.5 if w else 1.0 for w in ifs.warps])
        matrices[:, 2, 2] = np.sign(areas) * depths
    warps = [
        replace(w, post=np.insert(np.insert(w.post, 2, 0, axis=1), 2, [0, 0, 1, 0], axis=0))
        if more and w and w.post is not None
        else w
        for w in ifs.warps
    ]
    if more:
        warps = [w and replace(w, depth=depth) for w in warps]
    colouring = ifs.colouring
    if colouring.palette is not None:
        colouring = replace(colouring, palette=resampled(colouring.palette))
    elif with_palette:
        places = np.linspace(0, 1, len(colouring))[:, None]
        colouring = replace(colouring, tints=places, palette=resampled(colouring.tints))
    return replace(
        ifs,
        matrices=matrices,
        shifts=np.pad(ifs.shifts, ((0, 0), (0, more))),
        condensation=None,
        warps=tuple(warps),
        colouring=colouring,
        final=ifs.final and _widened(ifs.final, size, with_palette, depth),
    )


def mirrored(ifs: IFS) -> IFS:
    """The mirror image in Z of a 3D system. A warp sees the same points as before."""
    flip = np.array([1.0, 1.0, -1.0])
    outer = np.array([np.ones(3) if warp else flip for warp in ifs.warps])
    posts = (np.eye(3, 4) if not w or w.post is None else w.post for w in ifs.warps)
    warps = (
        w and replace(w, post=flip[:, None] * p) for w, p in zip(ifs.warps, posts, strict=True)
    )
    return replace(
        ifs,
        matrices=outer[:, :, None] * ifs.matrices * flip,
        shifts=outer * ifs.shifts,
        warps=tuple(warps),
        final=ifs.final and mirrored(ifs.final),
    )


def _matched_finals(first: IFS, second: IFS) -> tuple[IFS | None, IFS | None]:
    """The systems' final transforms, as two chains of one length."""
    if first.final is None and second.final is None:
        return None, None
    one, other = first.final or _no_lens(first), second.final or _no_lens(second)
    hands = handedness(one.matrices[0]) * handedness(other.matrices[0])
    if hands < 0 or not _can_pass(one.warps[0], other.warps[0], one.dimension):
        notify("The final transforms are too unlike to blend smoothly. Turn one off.")
    one, other = _matched(one, other)
    rest = _matched_finals(one, other)
    return replace(one, final=rest[0]), replace(other, final=rest[1])


def _no_lens(ifs: IFS) -> IFS:
    """A final transform that does nothing."""
    own, size = ifs.colouring, ifs.dimension
    colouring = replace(own, tints=own.tints[:1], speeds=np.zeros(1), opacities=np.ones(1))
    return IFS([np.eye(size)], [np.zeros(size)], colouring=colouring)


def _costs(first: IFS, second: IFS, centres: Floats) -> Floats:
    """How unlike (M, N) each map of the first is to each of the second."""

    def traits(ifs: IFS, centre: Floats) -> list[tuple[Floats, Floats, set[str], Ints]]:
        images = ifs.matrices @ centre + ifs.shifts - centre
        images /= np.abs(images).max() or 1.0
        warps = [warp or _PLAIN for warp in ifs.warps]
        posts = [1 if w.post is None else handedness(w.post[:, :-1]) for w in warps]
        hands = np.c_[[handedness(matrix) for matrix in ifs.matrices], posts]
        names = [{term.name for term in warp.terms} for warp in warps]
        return list(zip(ifs.matrices, images, names, hands, strict=True))

    costs = 4 * np.abs(first.weights[:, None] - second.weights)
    others = traits(second, centres[1])
    for index, (a, here, names, hands) in enumerate(traits(first, centres[0])):
        row = costs[index]
        for column, (b, there, other_names, other_hands) in enumerate(others):
            warps = first.warps[index], second.warps[column]
            if (hands * other_hands < 0).any() or not _can_pass(*warps, first.dimension):
                row[column] = _FORBIDDEN
                continue
            hand = hands[0] or other_hands[0] or 1
            (start, stretch), (end, other) = polar(a, hand), polar(b, hand)
            row[column] += (
                0.3 * np.linalg.norm(rotation_vector(end @ start.T))
                + 2 * np.linalg.norm(stretch - other)
                + np.linalg.norm(here - there)
                + len(names ^ other_names) / len(names | other_names)
            )
    return costs


def _replacing(warp: Warp | None) -> list[Term]:
    """The terms that replace the point, and so cannot be faded out by their amount."""
    staged = (term for term in (warp.terms if warp else ()) if term.stage in ("PRE", "MID", "POST"))
    return [term for term in staged if term.name == "flatten" or not VARIATIONS[term.name].nudges]


def _kind(term: Term) -> tuple[str, str, int]:
    """What two terms must share to be partners. A number of petals between two whole ones would
    tear the picture."""
    return term.name, term.stage, Warp((term,)).branches


def _can_pass(first: Warp | None, second: Warp | None, size: int) -> bool:
    """Whether changing numbers alone can turn one warp into the other."""
    if first and second and size == 3 and first.depth != second.depth:
        return False
    return [*map(_kind, _replacing(first))] == [*map(_kind, _replacing(second))]


def _pairs(first: IFS, second: IFS, centres: Floats) -> Ints:
    """(2, K): the maps of each system that pass into each other. -1 stands for no partner."""
    from scipy.optimize import linear_sum_assignment

    costs = _costs(first, second, centres)
    pairs = [p for p in zip(*linear_sum_assignment(costs), strict=True) if costs[p] < _FORBIDDEN]
    for side, table in enumerate((costs, costs.T)):
        for index in sorted(set(range(len(table))) - {pair[side] for pair in pairs}):
            partner = table[index].argmin() if table[index].min() < _FORBIDDEN else -1
            pairs.append((partner, index) if side else (index, partner))
    return np.array(pairs).T


def _chosen(ifs: IFS, other: IFS, pairs: Ints, recurrent: bool) -> IFS:
    """The maps `pairs[0]` of the system, where twins share their weight. In place of -1 stands
    the other system's map, with no weight."""
    own, absent = pairs[0], pairs[0] < 0
    both = np.where(absent, len(ifs.weights) + pairs[1], own)

    def pick(first: Floats, second: Floats) -> Floats:
        return np.concatenate([first, second])[both]

    twins = (own[:, None] == own).sum(axis=1)
    graph = np.ones((len(ifs.weights),) * 2) if ifs.graph is None else ifs.graph
    colours: dict[str, Any] = {
        name: pick(getattr(ifs.colouring, name), getattr(other.colouring, name))
        for name in ("tints", "speeds", "opacities")
    }
    return replace(
        ifs,
        matrices=pick(ifs.matrices, other.matrices),
        shifts=pick(ifs.shifts, other.shifts),
        weights=np.where(absent, 0, ifs.weights[own] / twins),
        graph=np.where(absent[:, None] | absent, 1, graph[np.ix_(own, own)]) if recurrent else None,
        names=tuple(f"Map {number + 1}" for number in range(len(both))),
        warps=tuple((ifs.warps + other.warps)[index] for index in both),
        colouring=replace(ifs.colouring, **colours),
        final=None,
    )


def _matched(first: IFS, second: IFS) -> tuple[IFS, IFS]:
    """The two systems, with the same terms in the warps of each pair of maps."""
    ones, others = [], []
    for a, b in zip(first.warps, second.warps, strict=True):
        if a or b:
            a, b = _matched_warps(_summing(a, b), _summing(b, a), first.dimension)
        ones.append(a)
        others.append(b)
    return replace(first, warps=tuple(ones)), replace(second, warps=tuple(others))


def _summing(warp: Warp | None, partner: Warp | None) -> Warp:
    """The same warp, with a term to sum even if it had none."""
    warp = warp or replace(_PLAIN, depth=(partner or _PLAIN).depth)
    has_sum = any(term.stage == "SUM" for term in warp.terms)
    return warp if has_sum else replace(warp, terms=warp.terms + _PLAIN.terms)


def _matched_warps(first: Warp, second: Warp, size: int) -> tuple[Warp, Warp]:
    """A term with no partner gets one of amount 0."""
    left, pairs = list(second.terms), []
    for term in first.terms:
        partner = next((t for t in left if _kind(t) == _kind(term)), None)
        if partner is not None:
            left.remove(partner)
        pairs.append((term, partner or replace(term, amount=0)))
    pairs += [(replace(term, amount=0), term) for term in left]
    plain = None if first.post is None and second.post is None else np.eye(size, size + 1)
    one, other = (
        replace(warp, terms=terms, post=plain if warp.post is None else warp.post)
        for warp, terms in zip((first, second), zip(*pairs, strict=True), strict=True)
    )
    return one, other

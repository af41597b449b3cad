"""Smoke from a mesh: a body that shows its form, and ribbons from its veins."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...arrays import Floats, smoothstep
from ...digest import digest
from ...jobs import cache
from .body import Skin, passed_at
from .emission import Clearing, Emitter, Outlets, bursts, streams
from .figure import Figure
from .flames import flames
from .form import Form, Lines, creases_of, form_of
from .smoke import Emission
from .source import Sites, Spread
from .veins import Veins, fine_veins_on, veins_on

_FACES = 30_000  # A mesh with more is thinned before its form and veins are sought.
_PREVIEW_FACES = 100_000  # A mesh with more has no creases on voxels too coarse to show them.
_POINT = 0.01  # The length of strand that a single point counts as.
_CREASED = 50.0  # The length of creases at which no skin would be needed.
_CLEARED = 0.8  # The share of the smoke that is left out where it would hide the body.
# The long and the short ribbons.
_KINDS: tuple[dict[str, float], ...] = {}, {"life": 0.3, "lee": 0.25, "load": 1.15}
_BURNS = 1.0, 0.6  # The share of a flame's life for which each burns.
_LENGTHS = 5.0, 8.5  # Of their veins, on an area of 1.
_WIDE = 0.5  # The area that a figure's own veins cover well.
_SLIGHT = 0.04  # A whole figure with less is a small source.


@dataclass(frozen=True, eq=False)
class SurfaceSource:
    """A `figure` as the source of lobes and sparks."""

    emitter: Emitter
    figure: Figure

    @cached_property
    def _spread(self) -> Spread:
        return Spread(self.figure)

    @property
    def area(self) -> float:
        """The area over which its sites lie."""
        return self._spread.area

    def sites(self, uniform: Floats) -> Sites:
        """The sites for numbers (3, N) from 0 to 1."""
        figure, (faces, shares) = self.figure, self._spread.places(uniform)
        only = np.ones(len(figure.vertices), np.float32) if figure.only is None else figure.only
        return Sites(
            figure.blend(figure.vertices, faces, shares),
            figure.blend(only, faces, shares),
            figure.corners(faces),
            shares,
            figure.colours(faces, shares),
            passed_at(self.emitter, figure, faces, shares),
        )


def surface_emissions(emitter: Emitter, figure: Figure, body: float) -> list[Emission]:
    """The skin, ribbons and flames of a figure whose skin is as thick as `body`."""
    if not (body or emitter.threads or emitter.fire or emitter.front):
        return []
    light = figure.thinned(0.012) if len(figure.triangles) > _FACES else figure
    if not len(light.triangles):
        light = figure
    rest, seed, spacing = digest(light.vertices, light.triangles), emitter.air.seed, emitter.spacing
    form = cache.get(("form", rest), lambda: form_of(light))
    both = cache.get(("veins", rest, seed, spacing), lambda: veins_on(light, seed, spacing))
    motions = emitter.poses.fitted(figure.vertices)
    sizes = np.linalg.norm(motions[..., :3] @ _axes(figure), axis=(1, 2)).astype(np.float32)
    found: list[Emission] = []
    if body > 0 or emitter.front is not None:
        found += _bodies(Skin(emitter, figure, form, body, float(sizes[-2:][0])), rest)
    clearing = None
    if body > 0 and figure.only is None:
        clearing = Clearing(form, np.linalg.pinv(motions[-2:][0, :, :3]), _CLEARED * min(body, 1))
    whole = [_outlets(emitter, light, veins) for veins in both]
    if whole[0] is not None:
        found += bursts(emitter, _exposed(whole[0], form))
    area = (light if figure.only is None else figure).smoking_area
    if figure.only is None and area > _SLIGHT:
        kept = _exposed if emitter.fire else _spared  # Hands and ears burn like the rest.
        sets = [(n, kept(own, form)) for n, own in enumerate(whole) if own is not None]
    else:
        sets = _steady(emitter, figure, area, [own and _chosen(own, light) for own in whole])
    for kind, outlets in sets:
        outlets = replace(outlets, clearing=clearing, sizes=sizes)
        found += streams(emitter, outlets, **_KINDS[kind]) + flames(emitter, outlets, _BURNS[kind])
    return found


def _steady(
    emitter: Emitter, figure: Figure, area: float, whole: list[Outlets | None]
) -> list[tuple[int, Outlets]]:
    """The outlets of a source with a small `area`, and the kind of each.

    The `whole` figure's veins may miss it, so it gets those of the two levels of closeness about
    its size. Their loads are scaled to what that area has on average, so no seed gives more smoke.
    """
    if not area > 0:
        return []
    level, found = float(np.clip(np.log2(_WIDE / area) / 2, 0, 12)), []
    part, seed = figure.part(figure.face_weights > 0), emitter.air.seed
    for own in range(int(level), int(np.ceil(level)) + 1):
        sets = whole
        if own:
            key = "fine veins", digest(part.vertices, part.triangles), seed, emitter.spacing, own
            both = cache.get(key, partial(fine_veins_on, part, seed, emitter.spacing, own))
            sets = [
                (each := _outlets(emitter, part, veins)) and _chosen(each, part) for veins in both
            ]
        for kind, outlets in enumerate(sets):
            if outlets is not None and (length := float(outlets.veins.loads.sum())) > 0:
                wanted = min(max(_LENGTHS[kind] * area, 2.5 * area**0.5), 30) * (
                    1 - abs(level - own)
                )
                outlets = replace(_scaled(outlets, wanted / length), evenness=min(level, 1))
                found.append((kind, outlets))
    return found


def _axes(figure: Figure) -> Floats:
    """The figure's principal axes as columns (3, 3), whose squared lengths sum to 1."""
    some = figure.vertices[:: len(figure.vertices) // 5000 + 1]
    _, spreads, axes = np.linalg.svd(some - some.mean(axis=0), full_matrices=False)
    return axes.T * (spreads / np.linalg.norm(spreads).clip(1e-30))


def _bodies(body: Skin, rest: str) -> list[Emission]:
    figure, found, length = body.figure, [], 0.0
    if len(figure.triangles) < _PREVIEW_FACES or body.emitter.cell < 1 / 48:
        creases = cache.get(("creases", rest, len(figure.triangles)), lambda: creases_of(figure))
        found, length = body.threads(creases), float(creases.lengths @ creases.weights)
    # The more its creases tell of a figure, the thinner is the skin between them.
    found += replace(body, thick=body.thick * max(1 - length / _CREASED, 0.55)).skins()
    if (strands := figure.strands) is not None:
        a, b, _ = strands.triangles.T
        lengths = np.linalg.norm(strands.vertices[a] - strands.vertices[b], axis=1)
        lengths, count = np.where(a == b, _POINT, lengths).clip(1e-9), len(a)
        lines = Lines(np.arange(count), np.zeros(count, int), lengths, np.ones(count))
        found += replace(body, figure=strands).threads(lines, hidden=False)
    return found


def _scaled(outlets: Outlets, factors: Floats | float) -> Outlets:
    return replace(outlets, veins=replace(outlets.veins, loads=outlets.veins.loads * factors))


def _exposed(outlets: Outlets, form: Form) -> Outlets:
    """The outlets, less those that other faces hide."""
    return _scaled(outlets, smoothstep(2 * form.exposure(outlets.veins.rest) - 0.1))


def _spared(outlets: Outlets, form: Form) -> Outlets:
    """The outlets, weakened on the features."""
    return _scaled(_exposed(outlets, form), 1 - 0.7 * form.features(outlets.veins.rest))


def _chosen(outlets: Outlets, figure: Figure) -> Outlets:
    """The outlets, weighted by the artist's vertex group."""
    veins = outlets.veins
    if figure.only is None or veins.faces is None or veins.shares is None:
        return outlets
    return _scaled(outlets, figure.blend(figure.only, veins.faces, veins.shares))


def _outlets(emitter: Emitter, figure: Figure, veins: Veins) -> Outlets | None:
    faces, shares, poses = veins.faces, veins.shares, emitter.poses
    if faces is None or shares is None:
        return None
    corners, whole = figure.corners(faces), np.ones((1, 1), np.float32)
    a, b, c = (poses.tracks(figure.vertices[own].T, own[None], whole) for own in corners)
    normals = np.cross(b - a, c - a, axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-20)
    tracks = poses.tracks(veins.rest, corners, shares)
    passed = passed_at(emitter, figure, faces, shares)
    return Outlets(veins, tracks, normals, figure.colours(faces, shares), passed)

"""Smoke from a mesh: a body that shows its form, and ribbons from its veins."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, smoothstep
from ...digest import digest
from ...jobs import cache
from .body import Body, passed_at
from .emission import Clearing, Emitter, Outlets, bursts, streams
from .figure import Figure
from .form import Form, Lines, creases_of, form_of
from .smoke import Emission
from .veins import Veins, veins_on

_FACES = 30_000  # A mesh with more is thinned before its form and veins are sought.
_PREVIEW_FACES = 100_000  # A mesh with more has no creases on voxels too coarse to show them.
_POINT = 0.01  # The length of strand that a single point counts as.
_CREASED = 50.0  # The length of creases at which no skin would be needed.
_CLEARED = 0.8  # The share of the smoke that is left out where it would hide the body.


def surface_emissions(emitter: Emitter, figure: Figure, body: float) -> list[Emission]:
    """All the smoke of a figure whose skin is as thick as `body`."""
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
        found += _bodies(Body(emitter, figure, form, body, float(sizes[-2:][0])), rest)
    clearing = None
    if body > 0 and figure.only is None:
        clearing = Clearing(form, np.linalg.pinv(motions[-2:][0, :, :3]), _CLEARED * min(body, 1))
    long, short = (_outlets(emitter, light, veins) for veins in both)
    if long is not None:
        found += bursts(emitter, _exposed(long, form))
    for outlets, kind in ((long, {}), (short, {"life": 0.3, "lee": 0.25, "load": 1.15})):
        if outlets is not None:
            outlets = replace(_spared(outlets, light, form), clearing=clearing, sizes=sizes)
            found += streams(emitter, outlets, **kind)
    return found


def _axes(figure: Figure) -> Floats:
    """The figure's principal axes as columns (3, 3), whose squared lengths sum to 1."""
    some = figure.vertices[:: len(figure.vertices) // 5000 + 1]
    _, spreads, axes = np.linalg.svd(some - some.mean(axis=0), full_matrices=False)
    return axes.T * (spreads / np.linalg.norm(spreads).clip(1e-30))


def _bodies(body: Body, rest: str) -> list[Emission]:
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


def _scaled(outlets: Outlets, factors: Floats) -> Outlets:
    return replace(outlets, veins=replace(outlets.veins, loads=outlets.veins.loads * factors))


def _exposed(outlets: Outlets, form: Form) -> Outlets:
    """The outlets, less those that other faces hide."""
    return _scaled(outlets, smoothstep(2 * form.exposure(outlets.veins.rest) - 0.1))


def _spared(outlets: Outlets, figure: Figure, form: Form) -> Outlets:
    """The outlets, weighted by the artist's vertex group or else weakened on the features."""
    veins = outlets.veins
    if figure.only is None or veins.faces is None or veins.shares is None:
        return _scaled(_exposed(outlets, form), 1 - 0.7 * form.features(veins.rest))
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

"""The variations that flam3 lacks, against their definitions in complex or plain arithmetic."""

import cmath
import math

import numpy as np
import pytest

from fractal_vapour import core
from fractal_vapour.core.fractal.variations import FLAM3, VARIATIONS

PROBES = np.random.default_rng(0).uniform(-1.5, 1.5, (40, 3))


def system(name, *parameters, amount=1.0, size=3):
    warp = core.Warp((core.Term(name, amount, parameters),), depth="KEEP")
    return core.IFS([np.eye(size)], [np.zeros(size)], warps=[warp])


def scattered(name, *parameters, at=(0.6, 0.3, 0.2)):
    ifs = system(name, *parameters)
    return core.sample(core.IFS([np.zeros((3, 3))], [at], warps=ifs.warps), 20_000)


def circlize(z):
    """Along the square's edge and the circle, at the same pace."""
    quarter = round(cmath.phase(z) / (math.pi / 2))
    w = z / 1j**quarter
    return cmath.rect(w.real * 4 / math.pi + 0.2, math.pi / 4 * w.imag / w.real) * 1j**quarter


def hexes(z):
    """Each cell is halved about the nearest centre."""
    centres = [
        complex(1.5 * (a - b), 0.75**0.5 * (a + b)) * 0.4
        for a in range(-7, 8)
        for b in range(-7, 8)
    ]
    return (z + min(centres, key=lambda centre: abs(z - centre))) / 2


def bubble_wrap(z, gain):
    centre = complex(math.floor(z.real) + 0.5, math.floor(z.imag) + 0.5)
    if abs(z - centre) > 0.5:
        return z
    w, rim = (w / (abs(w) ** 2 / 4 + 1) for w in ((z - centre) * gain, gain / 2))
    w /= rim
    return centre + w / 2 * cmath.exp(-1j * (0.3 + 0.6 * abs(w) ** 2))


def tile_step(z, turn):
    """Across a side of the {4, 5} tiling, whose tiles' centres lie this far apart."""
    reach = math.tanh(math.acosh(math.cos(math.pi / 5) / math.sin(math.pi / 4)))
    c = cmath.rect(reach, turn * math.pi / 2)
    return (z + c.conjugate()) / (c * z + 1)


def roots(z, count):
    return [z ** (1 / count) * cmath.exp(2j * math.pi * k / count) for k in range(count)]


def clipped(value, limit):
    return min(max(value, -limit), limit)


def glynnia(z):
    root = cmath.sqrt(z)
    root = root if abs(z) >= 1 else -root.conjugate()
    return [root.conjugate(), root / abs(z)]


def squarize(z):
    quarter = round(cmath.phase(z) / (math.pi / 2))
    return abs(z) * complex(1, cmath.phase(z / 1j**quarter) * 4 / math.pi) * 1j**quarter


def bipolar(change):
    """A function of w = tau - i sigma, where z = coth(w / 2)."""
    return lambda z: 1 / np.tanh(np.array(change(cmath.log((z + 1) / (z - 1)))) / 2)


def slid(z):
    """The upper half plane turns by a quarter of its width, and wraps. The lower mirrors it."""
    angle = (abs(cmath.phase(z)) + math.pi / 4) % math.pi
    return cmath.rect(abs(z), math.copysign(angle, z.imag))


def box(z):
    return max(abs(z.real), abs(z.imag))


def rounded_square(z):
    """The reach of a square with a rounding of 0.5, a round width of 2 and a distortion of 1.5."""
    angle = math.acos(box(z) / abs(z))
    share = (angle / (math.pi / 4)) ** 2 * 0.25 * 2**0.5
    return ((1 - share) / math.cos(angle) + share) ** 1.5


def traded(z):
    """The disc of radius 0.6 about 0.7 and that of radius 0.3 about -0.5 change places."""
    if abs(z - 0.7) <= 0.6:
        return -0.5 - (z - 0.7).conjugate() / 2
    return 0.7 - (z + 0.5).conjugate() * 2 if abs(z + 0.5) <= 0.3 else z


PLANE = [
    ("point_symmetry", (4, 1, 0), lambda z: [1 + (z - 1) * 1j**k for k in range(4)]),
    ("hypershift", (0.3, 1), lambda z: (z + 0.3) / (0.3 * z + 1)),
    ("sphericaln", (4, 1), lambda z: [1j**k / z.conjugate() for k in range(4)]),
    ("loonie2", (), lambda z: z * (1 if box(z) > 1 else (box(z) ** -2 - 1) ** 0.5)),
    ("scry2", (), lambda z: z / (box(z) ** 3 + box(z))),
    ("scry2", (5, 0.3, 1), lambda z: z / (abs(z) ** 3 + abs(z))),
    ("cpow2", (2, 0, 1, 1), lambda z: z * z),
    ("trade", (0.6, 0.1, 0.3, 0.2), traded),
    ("twoface", (), lambda z: 1 / z.conjugate() if z.real > 0 else z),
    ("cylinder2", (), lambda z: complex(math.sin(math.atan(z.real)), z.imag)),
    (
        "mobiusn",
        (2, 1, 1, 0, 0.4, 0, 0, 0.5),
        lambda z: roots((z * z + 0.4) / (0.5j * z * z + 1), 2),
    ),
    ("murl2", (0.2, 3), lambda z: z * (1.2 / (1 + 0.2 * z**3)) ** (2 / 3)),
    ("circus", (0.5,), lambda z: z / 2 if abs(z) <= 1 else 2 * z),
    ("squarize", (), squarize),
    ("collideoscope", (0.25, 1), slid),
    ("flipcircle", (), lambda z: z if abs(z) > 1 else z.conjugate()),
    ("bcollide", (3, 0), lambda z: z),
    ("bmod", (9, 0.1), bipolar(lambda w: w + 0.9)),
    ("bswirl", (0.2, 0.7), bipolar(lambda w: w - 1j * (0.7 * w.real + 0.2 / w.real))),
    (
        "btransform",
        (2, 0.4, 0.3),
        bipolar(lambda w: [(w - 0.4j) / 2 + 0.3 + k * math.pi * 1j for k in (0, 1)]),
    ),
    ("npolar", (3, 1), lambda z: roots(z, 3)),
    ("rose_wf", (0.5, 4), lambda z: 0.5 * z / abs(z) * (z**4).real / abs(z) ** 4),
    ("epispiral_wf", (4,), lambda z: 0.5 * z * abs(z) ** 3 / (z**4).real),
    ("splits", (0, 0, 1, 1, 2, 2), lambda z: z + 1j * np.sign(z.real) + 2 * np.sign(z.imag)),
    ("unpolar", (), lambda z: 1j * cmath.exp(-1j * z) / math.tau),
    ("circlize", (0.2,), circlize),
    ("hexes", (0.4, 1, 0, 0.5), hexes),
    ("bwraps", (1, 0, 1, 0.3, 0.9), lambda z: bubble_wrap(z, 2)),
    ("bwraps7", (1, 0, 1, 0.3, 0.9), lambda z: bubble_wrap(z, 1)),
    ("hypertile", (4, 5, 1), lambda z: tile_step(z, 1)),
    ("hypertile1", (4, 5), lambda z: [tile_step(z, k) for k in range(4)]),
    ("hypertile2", (4, 5), lambda z: [tile_step(z, 0) * 1j**k for k in range(4)]),
    ("murl", (0.4, 3), lambda z: 1.2 * z / (1 + 0.2 * z**3)),
    ("juliaq", (3, 2), lambda z: roots(z * z, 3)),
    ("julian2", (3, 1, 0, -1, 1, 0, 0.2, 0.1), lambda z: roots(1j * z + 0.2 + 0.1j, 3)),
    ("glynnia", (), glynnia),
    ("bi_linear", (), lambda z: 1j * z.conjugate()),
    ("lineart", (3, 1), lambda z: complex(z.real**3, z.imag)),
    ("polynomial", (3, 1, 2, 0, 0, 1), lambda z: complex(z.real**3 + 2 * z.real, z.imag + 1)),
    ("crop", (-1, -0.5, 1, 0.5), lambda z: complex(clipped(z.real, 1), clipped(z.imag, 0.5))),
    ("crop", (-1, -1, 1, 1, 0, 1), lambda z: z * (max(abs(z.real), abs(z.imag)) <= 1)),
    ("circlecrop", (1, 0.2, 0, 0, 0), lambda z: 0.2 + (z - 0.2) / max(abs(z - 0.2), 1)),
    ("post_circlecrop", (), lambda z: z * (abs(z) <= 1)),
    ("pre_bwraps2", (1, 0, 1.5, 0.3, 0.9), lambda z: bubble_wrap(z, 2.25)),
    ("post_bwraps2", (1, 0, 1, 0.3, 0.9), lambda z: bubble_wrap(z, 1)),
    ("post_smartcrop", (), lambda z: z / max(box(z), 1)),
    ("post_smartcrop", (-4, 0.5), lambda z: z / min(2 * box(z), 1)),
    (
        "post_smartcrop",
        (5, 1, 0, 1, 0, 0, 0, 0.2, 0),
        lambda z: z if abs(z) < 1 else z / abs(z) / 5,
    ),
    ("post_smartcrop", (4, 1, 0.5, 2, 1.5), lambda z: z / max(abs(z) / rounded_square(z), 1)),
    ("juliac", (3, 0, 2), lambda z: roots(z * abs(z), 3)),
    ("juliac", (1, 30, 1), lambda z: z ** (1 + 0.3j)),
    ("move", (0.3, -0.2), lambda z: 0.3 - 0.2j),
    (
        "waves4_wf",
        (0.3, 0.2, 2, 3, 1, 0),
        lambda z: (
            z
            + 0.15 * math.cos(2 * z.imag) * math.sin(4 * z.imag)
            + 0.1j * math.sin(3 * z.real) * math.sin(6 * z.real)
        ),
    ),
    ("checks", (1, 2, 1), lambda z: z - (1 + 2j) * (-1) ** (round(z.real) + round(z.imag))),
    ("epispiral", (2, 0, 1), lambda z: z / abs(z) * (abs(z * z) / (z * z).real - 1)),
    ("log", (10,), lambda z: complex(math.log10(abs(z)), cmath.phase(z))),
    ("post_curl", (0.5, 0.2), lambda z: z / (1 + 0.5 * z + 0.2 * z * z)),
    ("post_spin_z", (), lambda z: -1j * z),
    ("post_mirror_wf", (1, 0, 0, 0.4), lambda z: [z, -z.conjugate() - 0.4]),
    (
        "waves2_wf",
        (0.3, 0.2, 2, 3, 1, 0, 0, math.log(2)),
        lambda z: complex(
            z.real + 0.3 * math.cos(2 * z.imag), 2 * z.imag + 0.8 * math.sin(3 * z.real)
        ),
    ),
    (
        "waves2b",  # Jacobi's sn is tanh when its complementary parameter is 0.
        (2, 3, 0, 1, 1, 1, 1, 0, 1, 0),
        lambda z: z + complex(math.tanh(2 * z.imag), math.sin(3 * z.real) / (1 + z.imag**2)),
    ),
]


@pytest.mark.parametrize(("name", "parameters", "function"), PLANE, ids=[row[0] for row in PLANE])
def test_variations_of_the_plane(name, parameters, function):
    images = np.array(system(name, *parameters, size=2).images(0, PROBES[:, :2])) @ [1, 1j]
    for found, (x, y, _) in zip(images.T, PROBES.tolist(), strict=True):
        gaps = abs(found[:, None] - np.atleast_1d(function(complex(x, y))))
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-4


def inverted(p):
    return p / (p @ p)


def gyro_sum(a, p):
    """Mobius addition: the translation of the Poincare ball that takes the origin to `a`."""
    return a + (1 - a @ a) * inverted(inverted(p) + a)


SPACE = [
    ("poincare3d", (0.4, 0.5, 1 / 3), lambda p: gyro_sum(np.array([6**0.5, -(6**0.5), 2]) / 10, p)),
    ("julia3dq", (1, 1), lambda p: p),
    ("scry_3d", (), lambda p: p / np.linalg.norm(p) / (p @ p + 1)),
    ("loonie_3d", (), lambda p: p * [1, 1, 0.5] * (1 if p @ p > 1 else (1 / (p @ p) - 1) ** 0.5)),
    ("bubble2", (1, 2, 0), lambda p: p * [4 / (p @ p + 4), 8 / (p @ p + 4), 1]),
    ("pre_wave3d_wf", (0, math.tau, 0, 0), lambda p: p + [0, 0, math.sin(math.hypot(*p[:2]))]),
    ("post_zscale_wf", (2,), lambda p: p + [0, 0, 2]),
    ("spherical3d", (), inverted),
    ("spherical3d_wf", (1, 1), lambda p: -p / np.linalg.norm(p)),
    ("julia3d", (1,), lambda p: p),
    ("julia3d", (-1,), lambda p: inverted(p) * [1, -1, 1]),
    ("julia3dz", (-1,), lambda p: p / (p[:2] @ p[:2]) * [1, -1, 1]),
    ("curl3d", (0.1, 0.2, 0.3), lambda p: inverted(inverted(p) + [0.1, -0.2, 0.3])),
    ("post_curl3d", (0.1, 0, 0.3), lambda p: inverted(inverted(p) + [0.1, 0, 0.3])),
    ("hemisphere", (), lambda p: np.r_[p[:2], 1] / np.linalg.norm([*p[:2], 1])),
    ("bubble", (), lambda p: 4 * inverted(np.r_[p[:2], 2]) - [0, 0, 1]),
    ("zscale", (), lambda p: p * [0, 0, 1]),
    ("ztranslate", (), lambda p: [0, 0, 1]),
    ("zcone", (), lambda p: [0, 0, math.hypot(*p[:2])]),
    ("post_zcone", (), lambda p: p + [0, 0, math.hypot(*p[:2])]),
    ("flatten", (), lambda p: p * [1, 1, 0]),
    ("pre_ztranslate", (), lambda p: p + [0, 0, 1]),
    ("pre_rotate_x", (), lambda p: [p[0], p[2], -p[1]]),
    ("post_rotate_y", (), lambda p: [-p[2], p[1], p[0]]),
    ("splits3d", (1, 2, 3), lambda p: p + np.sign(p) * [1, 2, 3]),
    ("lineart3d", (1, 3, 5), lambda p: p ** [1, 3, 5]),
    ("waves2_3d", (2, 1), lambda p: p + np.sin([2 * p[1], 2 * p[0], p[0] + p[1]])),
]


@pytest.mark.parametrize(("name", "parameters", "function"), SPACE, ids=[row[0] for row in SPACE])
def test_variations_of_space(name, parameters, function):
    (found,) = system(name, *parameters).images(0, PROBES)
    assert found == pytest.approx(np.array([function(probe) for probe in PROBES]), abs=1e-7)


def test_julia3d_takes_a_root_of_the_length_with_z_divided():
    images = np.array(system("julia3d", 3).images(0, PROBES))
    lengths = np.linalg.norm(PROBES / [1, 1, 3], axis=1)
    assert np.linalg.norm(images, axis=2) ** 3 == pytest.approx(np.tile(lengths, (3, 1)))
    assert abs(images[..., :2].sum(axis=0)).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "parameters", "variances"),
    [
        ("circleblur", (), (1 / 4, 1 / 4, 0)),
        ("blur_circle", (), (1 / 4, 1 / 4, 0)),
        ("sineblur", (1,), (1 / 4 - 1 / math.pi**2,) * 2 + (0,)),
        ("starblur", (4, 0.5**0.5), (1 / 6, 1 / 6, 0)),  # a square on its corner
        ("square3d", (), (1 / 12,) * 3),
        ("blur_linear", (2, math.pi / 2), (0, 1 / 3, 0)),
        ("zblur", (), (0, 0, 1 / 3)),
        ("blur3d", (), (1 / 12, 1 / 12, 1 / 6)),
        ("pre_blur3d", (), (1 / 12, 1 / 12, 1 / 6)),
        ("blur_zoom", (2,), (0.12, 0.03, 0)),
        ("blur_pixelize", (0.5, 2), (1 / 12, 1 / 12, 0)),
        ("falloff2", (25, 0.2, 1, 0.5), (0.25 / 12, 0.0625 / 12, 0)),
        ("boarders2", (0.5, 0.8, 0), (0.04, 0.0225, 0)),
    ],
)
def test_blurs_spread_as_far_as_they_should(name, parameters, variances):
    assert scattered(name, *parameters).var(axis=0) == pytest.approx(variances, rel=0.04, abs=1e-9)


def test_waffle_fills_the_parts_of_its_cells():
    """A fifth each lies in the pit, on two lines, and on two ridges that cross."""
    x, y, _ = scattered("waffle", 4, 0.25, 0.5, math.pi / 2).T
    a, r = -y * 4 % 1, x * 4 % 1
    lines = (abs(a - 0.25) < 1e-9) | (abs(r - 0.5) < 1e-9)
    parts = [lines, ~lines & (a < 0.25) & (r < 0.5), ~lines & (a > 0.25) & (r > 0.5)]
    assert np.mean(parts, axis=1) == pytest.approx([0.4, 0.2, 0.2 * (0.75 + 0.5)], abs=0.015)
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((0, 1, -1, 0), abs=0.01)


def test_crackle_moves_a_blur_within_its_cells():
    """With power 0 every point lies on its cell's outline, and with power 1 it stays."""
    edges = scattered("crackle", 0.5, 0, 0, 0.8)[:, :2] * 4
    assert abs(edges - edges.round()).max(axis=1) == pytest.approx(0.4)
    for distort in (0, 0.7):
        blur = scattered("crackle", 0.5, 1, distort, 1)
        assert (blur[:, :2] ** 2).sum(axis=1).mean() == pytest.approx(
            1 / 4 + 1 / 24 + 1 / 192, 0.03
        )
    sites = np.unique(scattered("crackle", 0.5, 1, 0.7, 0)[:, :2].round(9), axis=0)
    walls = scattered("crackle", 0.5, 0, 0.7, 1)[:2000, :2]
    walls = walls[np.hypot(*walls.T) < 0.6]
    first, second = np.sort(np.linalg.norm(walls[:, None] - sites, axis=2), axis=1).T[:2]
    assert (
        np.mean(second - first < 1e-6) > 0.99 and abs(sites * 4 - (sites * 4).round()).max() > 0.2
    )


def test_a_sector_crop_sends_the_rest_to_its_two_edges():
    ends = np.unique(scattered("post_smartcrop", 0.5, at=(-0.6, 0.8, 0.2)).round(9), axis=0)
    assert ends.tolist() == [[0, 1, 0.2], [1, 0, 0.2]]


def synth(mode, *layers, power=-2, mix=1, smooth=0, base=1):
    return (base, mode, power, mix, smooth, *(number for layer in layers for number in layer))


def bump(t):
    """The profile of `WAVE`."""
    return 1 + 0.3 * math.sin(0.4 + 3 * t)


def bearing(z):
    return math.atan2(z.real, z.imag)


WAVE = (0.3, 0, 0, 3, 0.4, 0)
MODES = {
    0: lambda z: bump(bearing(z)) / z.conjugate(),
    1: lambda z: bump(bearing(z)) * z / (abs(z) ** 2 / 4 + 1),
    5: lambda z: bump(bearing(z)) * z,
    6: lambda z: complex(z.real * bump(z.imag), z.imag),
    7: lambda z: complex(z.real, z.imag * bump(z.real)),
    8: lambda z: complex(z.real * bump(z.imag), z.imag * bump(z.real)),
    9: lambda z: z + bump(z.imag) - 1,
    10: lambda z: z + 1j * (bump(z.real) - 1),
    11: lambda z: z + complex(bump(z.imag) - 1, bump(z.real) - 1),
    14: lambda z: z / abs(z) ** 3 * cmath.exp(1j * (1 - bump(abs(z) ** -2))),
    15: lambda z: z - 1j * z / abs(z) * (bump(abs(z) ** -2) - 1),
    16: lambda z: z * cmath.exp(1j * (1 - bump(abs(z) ** -2))),
    17: lambda z: z.conjugate() + 2j * (bump(z.real) - 1),
    18: lambda z: 2 * complex(bump(z.imag) - 1, bump(z.real) - 1) - z,
    19: lambda z: z / abs(z) ** 3 / bump(bearing(z)) ** 2,
    1001: lambda z: complex(bump(z.real) - 1, bump(z.imag) - 1),
    1007: lambda z: complex(math.sin(z.real) * bump(z.real), z.imag) / abs(z) ** 2,
}


@pytest.mark.parametrize("mode", MODES)
def test_the_modes_of_synth(mode):
    test_variations_of_the_plane("synth", synth(mode, WAVE), MODES[mode])


@pytest.mark.parametrize(
    ("mode", "power", "mean"), [(2, 0, 0.5), (3, -2, 7 / 24), (12, 3, 1), (13, 1, 1.05)]
)
def test_the_blurs_of_synth_follow_its_profile(mode, power, mean):
    x, y, _ = scattered("synth", *synth(mode, WAVE, power=power)).T
    profile = 1 + 0.3 * np.sin(0.4 + 3 * np.arctan2(x, y))
    radii = np.hypot(x, y) - profile + 1 if mode == 13 else np.hypot(x, y) / profile
    assert radii.mean() == pytest.approx(mean, rel=0.02)
    assert abs(np.corrcoef(radii, profile)[0, 1]) < 0.03


def lifted_by_synth(x, y, *layers, **options):
    return system("synth", *synth(7, *layers, **options), size=2).images(0, [[x, y]])[0][0, 1]


def test_the_waves_and_layers_of_synth():
    """A quarter of the way through the period, with a frequency of 4."""
    heights = [1, 0, -1, 0.5, -0.5, -0.5, 0, 1 / math.cos(math.pi / 8) - 1]
    for kind, height in enumerate([*heights, 1 / heights[-1]]):
        assert lifted_by_synth(math.pi / 8, 1, (1, kind, 0, 4, 0, 0)) == pytest.approx(1 + height)
    assert lifted_by_synth(math.pi / 8, 1, (1, 3, 0.5, 4, 0, 0)) == pytest.approx(1 + 2 / 3)
    for join, height in enumerate([2.8, 3.25, 2.5, 2.3]):
        layers = (0.5, 0, 0, 4, 0, 0), (0.3, 0, 0, 4, 0, join)
        found = lifted_by_synth(math.pi / 8, 1, *layers, base=2, mix=0.5)
        assert found == pytest.approx((1 + height) / 2)


@pytest.mark.parametrize(
    ("m", "handles"),
    [
        (0.6, [(0, 0), (0.6, 0.6), (1, 0.6)]),
        (0.6, [(1, 0.6), (1, 1), (1.4, 1.4)]),
        (1.5, [(0, 0), (2 / 3, 2 / 3), (1, 1.5)]),
        (1.5, [(1, 1.5), (1.5, 1.5), (3, 3)]),
        (1.5, [(-3, -3), (-4, -4), (-5, -5)]),
    ],
)
def test_smooth_synth_follows_bezier_arcs(m, handles):
    for t in (0.1, 0.5, 0.8):
        x, y = np.array([(1 - t) ** 2, 2 * t * (1 - t), t * t]) @ handles
        assert lifted_by_synth(0, x, base=m, smooth=1) == pytest.approx(y)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("value", [None, 0.0, -1.0, 1e17])
def test_no_parameter_makes_a_variation_raise_or_warn(recwarn, size, value):
    for name, kind in VARIATIONS.items():
        ifs = system(
            name, *[value] * len(kind.parameters) * (value is not None), amount=0.9, size=size
        )
        images = ifs.images(0, PROBES[:, :size])[0]
        assert value is not None or np.isfinite(images).all(), name
    assert not recwarn.list and set(FLAM3) <= set(VARIATIONS)


def test_an_unknown_warp_suggests_the_nearest():
    with pytest.raises(core.InputError, match="juliascope"):
        core.Term("juliascop")

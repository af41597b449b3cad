"""The nebula stage."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from fractal_vapour import core
from fractal_vapour.core import IFS, Colouring, InputError, Lattice, Term, Warp, presets
from fractal_vapour.core.digest import digest
from fractal_vapour.core.grid.noise import turbulence
from fractal_vapour.core.jobs import messages
from fractal_vapour.core.volume.nebula import Nebula
from fractal_vapour.core.volume.nebula.layout import PictureFrame
from fractal_vapour.core.volume.nebula.smoothing import smooth

GASKET = presets["SIERPINSKI_GASKET"]
FLAME = IFS(
    [[[0.72, -0.28], [0.28, 0.72]], [[0.9, 0.3], [-0.3, 0.9]]],
    [[0.42, 0.1], [0, 0]],
    [3, 1.2],
    warps=[Warp((Term("julian", 1, (5, -1)),)), Warp.of(spherical=0.3, linear=0.12)],
)


def build(nebula, lattice=64):
    if isinstance(lattice, int):
        lattice = Lattice.around(*nebula.layout.box, lattice)
    grids = nebula.apply({}, lattice)
    return lattice, grids["density"].values, grids["color"].values


def edges(lattice):
    pairs = zip(lattice.origin, lattice.shape, strict=True)
    return [start + lattice.voxel * (np.arange(count + 1) - 0.5) for start, count in pairs]


def alike(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@pytest.mark.parametrize("ifs", [GASKET, presets["FERN"], FLAME])
def test_a_flat_system_gains_depth_and_keeps_its_picture(ifs):
    lattice, density, _ = build(Nebula(ifs, haze=0, contrast=1, extent=1.5))
    counts = np.histogram2d(*core.sample(ifs, 500_000, 5).T, edges(lattice)[:2])[0]
    picture = np.log1p(gaussian_filter(counts, 0.4) / counts[counts > 0].mean())
    assert alike(density.sum(axis=2), picture) > 0.96
    # It is no tilted plane, and no extrusion.
    cells = np.argwhere(density > 0)
    spreads = np.linalg.eigvalsh(np.cov(cells.T, aweights=density[density > 0])) ** 0.5
    assert spreads[0] > 0.2 * spreads[2]
    middle = round(np.average(cells[:, 2], weights=density[density > 0]))
    assert alike(density[..., :middle].sum(axis=2), density[..., middle:].sum(axis=2)) < 0.6


def test_depth_seed_and_turbulence_leave_the_front_alone():
    lattice, density, _ = build(Nebula(FLAME, haze=0, depth=1.2))
    other = build(Nebula(FLAME, haze=0, depth=0.4, seed=3, turbulence=0), lattice)[1]
    assert np.abs(other.sum(axis=2) - density.sum(axis=2)).sum() < 0.04 * density.sum()
    assert alike(other, density) < 0.5


def test_a_solid_system_is_shown_where_it_is_on_a_log_scale():
    ifs = replace(presets["SIERPINSKI_TETRAHEDRON"], weights=np.array([4, 1, 1, 1]))
    lattice, density, _ = build(Nebula(ifs, haze=0, turbulence=0, contrast=1, extent=3), 48)
    counts = np.histogramdd(core.sample(ifs, 500_000, 5), edges(lattice))[0]
    counts = gaussian_filter(counts, 0.5)
    assert alike(density, np.log1p(counts / counts[counts > 1].mean())) > 0.93
    assert alike(density, counts) < 0.8


def test_the_palette_and_the_final_transform_are_used():
    palette = np.array([[1.0, 0, 0], [0, 0, 1]])
    colouring = Colouring(np.array([[0], [0.99], [0]]), np.ones(3), np.ones(3), palette)
    final = IFS([-np.eye(2)], [[10, 0]], colouring=Colouring([[0]], [0], [1], palette))
    lattice, density, colour = build(Nebula(replace(GASKET, colouring=colouring, final=final)), 32)
    # The second map's copy is centred on (0.75, 0.14), before the final transform.
    for x, expected in ((9.25, [0, 0, 1]), (9.75, [1, 0, 0])):
        i, j, _ = lattice.to_index(np.array([x, -0.05, 0])).round().astype(int)
        assert np.average(colour[i, j], 0, density[i, j]) == pytest.approx(expected, abs=0.05)


def test_smoothing_keeps_mass_and_filaments_and_removes_grain():
    sums = np.random.default_rng(0).poisson(0.5, (1, 48, 48, 48)).astype(np.float32)
    sums[0, 8, 8] += 2000
    total = sums.sum()
    found = smooth(sums, 24, 0.12)[0]
    assert found.sum() == pytest.approx(total, rel=1e-4)
    assert found[24:, 24:].std() < 0.07 * 0.5  # It was 1.4 times the mean.
    assert found[8, 8].min() > 1000 and found[8, 11].max() < 1


def test_there_is_little_grain():
    lattice, density, _ = build(Nebula(FLAME))
    assert density.min() == 0 and density.max() <= 1
    finer = build(Nebula(FLAME, quality=2), lattice)[1]
    assert np.abs(finer.sum(axis=0) - density.sum(axis=0)).sum() < 0.08 * density.sum()


@pytest.mark.parametrize("name", ["shifts", "weights"])
def test_a_small_change_makes_a_small_change(name):
    lattice, density, _ = build(Nebula(FLAME), 48)
    changed = replace(FLAME, **{name: getattr(FLAME, name) + 1e-4})
    # The lattice of the next frame may begin a voxel earlier.
    origin = tuple(np.subtract(lattice.origin, lattice.voxel))
    wider = Lattice(origin, lattice.voxel, tuple(np.add(lattice.shape, 1)))
    after = build(Nebula(changed), wider)[1][1:, 1:, 1:]
    assert np.abs(after - density).sum() < 0.03 * density.sum()
    assert after.sum() == pytest.approx(density.sum(), rel=0.004)


def test_brightness_is_the_same_at_every_resolution():
    coarse, fine = (build(Nebula(presets["HEIGHWAY_DRAGON"]), side) for side in (48, 96))
    lights = [density.sum() * lattice.voxel**2 for lattice, density, _ in (coarse, fine)]
    assert lights[1] == pytest.approx(lights[0], rel=0.15)


def test_noise_is_a_function_of_place():
    fine = turbulence([np.arange(40) / 30] * 3, 1.3, (0, 1), 2, 16)
    coarse = turbulence([np.arange(1, 20) / 15] * 3, 1.3, (0, 1), 2, 16)
    assert coarse == pytest.approx(fine[2::2, 2::2, 2::2], abs=1e-4)
    assert (fine.mean(), fine.std()) == pytest.approx((0, 1), abs=0.05)


def test_a_frame_only_narrows_the_nebula():
    whole = Nebula(GASKET).layout.box
    assert Nebula(GASKET, PictureFrame((0, 0), (50, 50))).layout.box == pytest.approx(whole)
    narrow = Nebula(GASKET, PictureFrame((0.9, 0.05), (0.1, 0.05), np.pi / 2)).layout.box
    assert narrow[0, 0] > 0.8 and narrow[1, 1] == pytest.approx(0.18, abs=0.03)
    with pytest.raises(InputError, match="frame"):
        build(Nebula(GASKET, PictureFrame((9, 9), (1, 1))))


def test_a_line_glows_and_a_point_is_refused():
    density = build(Nebula(IFS([np.eye(2) / 2] * 2, [[0, 0], [1, 0]])), 32)[1]
    assert np.isfinite(density).all() and density.max() > 0.01
    with pytest.raises(InputError, match="single point"):
        build(Nebula(IFS([np.eye(2) / 2], [[1, 0]])))


def test_it_travels_to_workers_and_ignores_names(tmp_path):
    nebula = Nebula(FLAME, PictureFrame((0, 0), (2, 2)))
    messages.save(nebula, tmp_path / "job.npz")
    assert digest(messages.load(tmp_path / "job.npz")) == digest(nebula)
    assert digest(replace(nebula, ifs=replace(FLAME, names=("a", "b")))) == digest(nebula)


def test_a_flame_whose_depth_runs_away_is_taken_as_flat():
    solid = presets["SIERPINSKI_TETRAHEDRON"]
    warps = (Warp((Term("swirl"),), depth="KEEP"),) * 4
    tall = replace(solid, shifts=solid.shifts * [1, 1, 1000], warps=warps)
    sides = np.ptp(Nebula(tall).layout.box, axis=0)
    assert 0.3 < sides[2] / sides[0] < 2


def test_its_samples_lie_where_it_glows():
    nebula = Nebula(FLAME, haze=0)
    lattice, density, _ = build(nebula, 32)
    counts = np.histogramdd(nebula.samples(50_000)[0], edges(lattice))[0]
    assert alike(density, np.log1p(counts / counts[counts > 0].mean())) > 0.7


def test_haze_surrounds_filaments_and_leaves_a_filled_picture_clear():
    """A square filled with a pattern of four weights, against the outline of the Koch curve."""
    square = IFS([np.eye(2) / 2] * 4, [[0, 0], [1, 0], [0, 1], [1, 1]], [3, 2, 2, 3])

    def veiling(ifs):
        """The share of the picture's light that haze moves."""
        lattice, clear, _ = build(Nebula(ifs, haze=0))
        grids = Nebula(ifs).apply({}, lattice)
        hazy, clear = (v.sum(axis=2) / v.sum() for v in (grids["density"].values, clear))
        return np.abs(hazy - clear).sum()

    assert veiling(square) < 0.08 and veiling(presets["KOCH_CURVE"]) > 0.15

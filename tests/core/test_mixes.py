import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.vapour import block
from scipy import ndimage

from fractal_vapour import core
from fractal_vapour.core.volume.morph.bits import pack
from fractal_vapour.core.volume.morph.mixes import Mix
from fractal_vapour.core.volume.morph.sums import Stack


@settings(max_examples=25)
@given(st.tuples(*[st.sampled_from([1, 5, 16, 37, 52])] * 3), st.integers(0, 999), st.booleans())
def test_blocks_hold_the_blurred_sum(shape, seed, coloured):
    """The sets reach the lattice's sides, and a large lattice has blocks that all of them fill."""
    random = np.random.default_rng(seed)
    lattice = core.Lattice(tuple(random.integers(-40, 40, 3) * 0.5), 0.5, shape)
    specks = random.random((19, *shape)) < random.choice([1e-6, 1e-3, 0.3])
    masks = specks | block(shape, random.integers(0, 3, 3), random.choice([4, 50, 99], 3))
    shares = random.dirichlet(np.ones(19))
    channels = [shares, *(shares * random.uniform(0.1, 1, (3 * coloured, 19)))]
    grids = Mix(Stack(list(map(pack, masks))), channels).grids(lattice)
    truth = np.tensordot(channels, masks, 1)
    for axis in (1, 2, 3):
        truth = ndimage.convolve1d(truth, [0.25, 0.5, 0.25], axis, mode="constant")
    density = grids["density"]
    assert np.allclose(density.to_array(), truth[0], atol=1e-6)
    total = density.values.sum(dtype=float) + len(density.tiles) * 8**3
    assert total == pytest.approx(truth[0].sum(), rel=1e-5), "nothing lies beyond the lattice"
    if coloured:
        light = np.moveaxis(grids["color"].to_array(), 3, 0) * truth[0]
        assert np.allclose(light, truth[1:], atol=1e-6)

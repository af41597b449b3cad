import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.vapour import block
from scipy import ndimage

from fractal_vapour.core.volume.morph.bits import Packer, members, pack
from fractal_vapour.core.volume.morph.nearest import Finder


@settings(max_examples=40)
@given(
    st.tuples(*[st.sampled_from([1, 2, 9, 60])] * 2, st.sampled_from([1, 7, 130])),
    st.integers(0, 999),
)
def test_nearest_voxels_are_exact(shape, seed):
    random = np.random.default_rng(seed)
    source = random.random(shape) < 10.0 ** random.uniform(-6, -0.5)
    source.flat[random.integers(source.size)] = True
    wanted = ~source & (random.random(shape) < 0.3)
    truth, seen = ndimage.distance_transform_edt(~source), np.zeros(shape, int)
    for voxels, offsets in Finder(shape, tuple(random.integers(-999, 999, 3).tolist())).search(
        pack(source), pack(wanted)
    ):
        seen.flat[voxels] += 1
        assert source[tuple(np.unravel_index(voxels, shape) + offsets)].all()
        assert np.allclose(np.linalg.norm(offsets, axis=0), truth.flat[voxels])
    assert (seen == wanted).all()


def nearest_of(source, wanted, first):
    """By query, on the endless lattice: its nearest voxel."""
    found = {}
    for voxels, offsets in Finder(source.shape, first).search(pack(source), pack(wanted)):
        queries = np.transpose(np.unravel_index(voxels, source.shape)) + first
        found.update(zip(map(tuple, queries), map(tuple, queries + offsets.T), strict=True))
    return found


@pytest.mark.parametrize("shape", [(700, 9, 12), (20, 330, 25), (40, 40, 200)])
def test_a_tie_is_broken_by_the_tied_voxels_alone(shape):
    """So an edit changes only its own neighbourhood. Sources on a coarse lattice in one corner tie
    often, near and hundreds of voxels away. Each tie is tried again in another box, with no other
    query, and without the other sources and one of the losers."""
    random, first = np.random.default_rng(1), (-7, 300, -45)
    source = np.zeros(shape, bool)
    source[:36:4, :36:2, :36:6] = random.random(source[:36:4, :36:2, :36:6].shape) < 0.3
    wanted = ~source & (random.random(shape) < 4000 / source.size)
    sources, tied = np.argwhere(source) + first, []
    for query, winner in nearest_of(source, wanted, first).items():
        squares = np.square(sources - query).sum(axis=1)
        nearest = list(map(tuple, sources[squares == squares.min()]))
        assert winner in nearest
        tied += [(query, winner, loser) for loser in nearest if loser != winner]
    assert len(tied) > 200
    for query, winner, loser in tied[:: len(tied) // 25]:
        places = np.array([query, winner, loser])
        low = places.min(axis=0) - random.integers(4, size=3)
        pair, lone = np.zeros((2, *(places.max(axis=0) - low + 2)), bool)
        lone[*(query - low)] = pair[*(places[1:] - low).T] = True
        assert nearest_of(pair, lone, tuple(low.tolist())) == {query: winner}


@pytest.mark.parametrize("count", [0, 30, 30_000])
def test_sparse_and_dense_voxels_pack_alike(count):
    random, canvas = np.random.default_rng(count), Packer(70_003)
    for _ in range(2):
        voxels = random.integers(70_003 - 2 * count - 1, 70_003, (2, count), np.int32)
        assert np.array_equal(members(canvas.packed(list(voxels))), np.unique(voxels))


@pytest.mark.parametrize("columns", [17, 18, 19, 32, 50])
def test_a_lone_query_in_any_corner_finds_its_nearest_voxel(columns):
    shape, random = (20, 24, columns), np.random.default_rng(columns)
    finder = Finder(shape)
    for corner in list(np.ndindex(2, 2, 2)) * 8:
        source, wanted = np.zeros((2, *shape), bool)
        source.flat[random.integers(source.size, size=12)] = True
        place = tuple(-side for side in corner)
        wanted[place], source[place] = True, False
        offsets = np.hstack([found for _, found in finder.search(pack(source), pack(wanted))])
        truth = ndimage.distance_transform_edt(~source)[place]
        assert np.linalg.norm(offsets) == pytest.approx(truth)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, -1), (1, -1, -1), (-1, -1, 1)])
def test_ties_favour_no_axis_or_direction(signs):
    """Just above a diagonal plane, each voxel has three nearest ones."""
    level = np.tensordot(signs, np.indices((70, 70, 70)) - 35, 1)
    wanted = (level == 1) & block(level.shape, (1, 1, 1), (69, 69, 69))
    offsets = np.concatenate(
        [o for _, o in Finder(level.shape).search(pack(level <= 0), pack(wanted))], axis=1
    )
    assert abs(offsets).mean(axis=1) == pytest.approx([1 / 3] * 3, abs=0.03)

import numpy as np
import pytest
from reference.recipes import boxes_recipe
from reference.vapour import distance
from scipy.spatial import ConvexHull

from fractal_vapour import core
from fractal_vapour.core.steps import finish
from fractal_vapour.core.volume.morph.cache import SetCache
from fractal_vapour.core.volume.morph.drafts import drafts_of, simplified
from fractal_vapour.core.volume.morph.rules import Rules
from fractal_vapour.core.volume.recipe import Recipe, Sketch


def test_drafts_converge_on_the_same_volume_with_no_set_made_twice():
    recipe, cache = boxes_recipe(1.5, 40, solid=False), SetCache()
    whole = finish(SetCache().field_steps(recipe)).density
    shown = {
        each.fingerprint: finish(cache.field_steps(each)).density
        for each in [*drafts_of(recipe), recipe]
    }
    errors = [distance(density, whole) for density in shown.values()]
    assert len(errors) == 4 and errors == sorted(errors, reverse=True) and errors[2] > 0
    assert np.array_equal(shown[recipe.fingerprint], whole) and cache.work["tables"] == 1


def test_a_simplified_ball_stays_solid_with_far_fewer_triangles():
    points = np.random.default_rng(0).normal(size=(20_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
    lattice = core.Lattice.around(-np.ones(3), np.ones(3), 30)
    recipe = simplified(
        Recipe((Sketch("Ball", core.Shape(points, faces)),), Rules(lattice=lattice))
    )
    assert len(recipe.sketches[0].shape.triangles) < len(faces) / 4
    mass = finish(SetCache().field_steps(recipe)).density.sum() * lattice.voxel**3
    assert mass == pytest.approx(4 / 3 * np.pi, rel=0.02)

import numpy as np
import pytest
from reference.recipes import boxes_recipe
from reference.vapour import distance
from scipy.spatial import ConvexHull

from fractal_vapour import core
from fractal_vapour.core.jobs import cache
from fractal_vapour.core.volume.job import refinements
from fractal_vapour.core.volume.morph.clustering import clustered
from fractal_vapour.core.volume.morph.sketches import Sketch
from fractal_vapour.core.volume.morph.stage import Morph
from fractal_vapour.core.volume.recipe import Recipe


def density(recipe):
    return recipe.evaluate()["density"].to_array(recipe.lattice)


def test_drafts_converge_on_the_same_volume_with_no_set_made_twice(work):
    recipe = boxes_recipe(1.5, 40, solid=False)
    whole = density(recipe)
    cache.clear()
    work.clear()
    shown = {each.fingerprint: density(each) for each in [*refinements(recipe), recipe]}
    errors = [distance(each, whole) for each in shown.values()]
    assert len(errors) == 4 and errors == sorted(errors, reverse=True) and errors[2] > 0
    assert np.array_equal(shown[recipe.fingerprint], whole) and work == {"masks": 2, "tables": 1}


def test_a_simplified_ball_stays_solid_with_far_fewer_triangles():
    points = np.random.default_rng(0).normal(size=(20_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
    lattice = core.Lattice.around(-np.ones(3), np.ones(3), 30)
    ball = core.Shape(points, faces)
    assert len(clustered(ball, lattice).triangles) < len(faces) / 4
    recipe = Recipe(Morph((Sketch("Ball", ball),), simplified=True), lattice=lattice)
    mass = density(recipe).sum() * lattice.voxel**3
    assert mass == pytest.approx(4 / 3 * np.pi, rel=0.02)

"""No stage turns a sparse volume dense."""

import tracemalloc

import bpy
import numpy as np

from fractal_vapour import api
from fractal_vapour.scene.blender import openvdb


def test_a_trail_of_190_figure_lengths_builds():
    """It runs along a diagonal, so an array of its box would take over 90 GB."""
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.5)
    figure = bpy.context.object
    root = api.add_system([figure], look="PLUME", resolution=32)
    for axis in range(3):
        figure.driver_add("location", axis).driver.expression = "frame * 2.9"
    flow = root.fractal_vapour.flow
    flow.reach, flow.amount, flow.turbulence, root.fractal_vapour.bake.workers = 2, 8, 0, 1
    bpy.context.scene.frame_set(50)
    tracemalloc.start()
    try:
        volume = api.build_volume(root)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    facts = openvdb.binding().readGridMetadata(bpy.path.abspath(volume.data.filepath), "density")
    sides = np.subtract(facts["file_bbox_max"], facts["file_bbox_min"])
    assert np.linalg.norm(sides) * facts.transform.voxelSize()[0] > 190
    assert 4 * sides.prod(dtype=float) > 90e9
    assert peak < 2e9

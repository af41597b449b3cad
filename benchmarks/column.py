"""A column round a ball, against Blender's smoke simulation. `picture` also renders both."""

import shutil
import sys
import tempfile
from pathlib import Path

import bpy
import mantaflow
import spot
from harness import ratio_text, row, seconds

from fractal_vapour import api
from fractal_vapour.scene.vapour import reading

FRAMES, RESOLUTION, PICTURE = 48, 128, (400, 520)
ROOM = (-1.2, -1.2, -0.35), (1.2, 1.2, 3.6)


def staged():
    """A source, and a ball above it."""
    spot.figures.stage(spot.figures.SKY, 4.6, 1.1)
    bpy.context.scene.frame_end = FRAMES
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.25)
    source = bpy.context.object
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.5, location=(0.15, -0.25, 1.2))
    ball = bpy.context.object
    ball.data.shade_smooth()
    ball.data.materials.append(paint := bpy.data.materials.new("Paint"))
    paint.diffuse_color = 0.7, 0.15, 0.04, 1
    return source, ball


def shot():
    """One run of each. Both start on the first frame, and ours is lit too."""
    root = spot.system([staged()[0]], RESOLUTION, look="COLUMN")
    flow = root.fractal_vapour.flow
    flow.size, flow.rise, flow.reach, flow.spread = 1, 1.7, 3.6, 0.07
    flow.wind, flow.show_mesh, flow.eddy_size = (0, 0, 0), False, 0.7
    for frame, flow.amount in ((1, 0), (2, 0.25), (60, 1)):
        root.keyframe_insert("fractal_vapour.flow.amount", frame=frame)
    ours, voxel = seconds(lambda: api.bake(root)), reading.last_voxel(root)
    with tempfile.TemporaryDirectory() as name:
        folder, pictured = Path(name), "picture" in sys.argv
        if pictured:
            bpy.context.scene.frame_set(FRAMES)
            left = Path(shutil.move(spot.figures.tile(PICTURE), folder))
        source, ball = staged()
        theirs = mantaflow.simulate(folder, source, voxel, ROOM, 90, [ball])
        if pictured:
            mantaflow.show(folder, {"Color": (0.9, 0.9, 0.9, 1), "Density": 30})
            bpy.context.scene.cycles.volume_bounces = 8
            spot.figures.sheet("fire-simulation.jpg", [left, spot.figures.tile(PICTURE)], 2)
    row(
        f"{FRAMES} frames of a column round a ball, with voxels of {100 * voxel:.1f} cm, against "
        f"the smoke simulation of Blender {theirs['version']}, one run each",
        ratio_text(ours, theirs["seconds"]),
    )


if __name__ == "__main__" and mantaflow.is_found():
    shot()

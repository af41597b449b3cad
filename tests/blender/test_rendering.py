"""A render shows the scene as it stands, whatever was built or baked before."""

import shutil

import bpy
import numpy as np
import pytest
from blender.baked_scenes import (
    ball,
    box_shown,
    frames_shown,
    go_to,
    hills,
    points_shown,
    reopen,
    stage,
    tetrahedron,
    volume_of,
)
from blender.vapour_scenes import cube, keyframe, save, shown_file

from fractal_vapour import api
from fractal_vapour.core.jobs import cache
from fractal_vapour.scene.bake import files, rendering
from fractal_vapour.scene.model import live, outputs

WIDTH, SPAN = 48, 12


@pytest.fixture
def shoot(tmp_path):
    """Renders from above, and gives the alpha of each frame, or of the current one."""
    scene = stage(WIDTH, SPAN)
    scene.render.film_transparent, scene.render.filepath = True, str(tmp_path / "shot")

    def read(path):
        image = bpy.data.images.load(path)
        alpha = np.reshape(image.pixels, (WIDTH, WIDTH, 4))[..., 3]
        bpy.data.images.remove(image)
        return alpha

    def render(animation=True):
        bpy.ops.render.render(animation=animation, write_still=True)
        if not animation:
            return read(f"{scene.render.filepath}.exr")
        return [read(scene.render.frame_path(frame=f + 1)) for f in range(scene.frame_end)]

    return render


def middle(alpha, axis=0):
    """The X, or with `axis` 1 the Y, of what a picture shows."""
    cover = alpha.sum(axis=axis)
    return cover @ ((np.arange(WIDTH) + 0.5) / WIDTH - 0.5) * SPAN / cover.sum()


def places(pictures, axis=0):
    return pytest.approx([middle(picture, axis) for picture in pictures], abs=0.15)


def test_a_volume_moves_with_no_bake_and_a_second_render_computes_nothing(shoot, work):
    root = ball()
    api.build_volume(root)
    assert places(shoot()) == [1, 2, 3] and work
    assert box_shown(volume_of())[:, 0].mean() == pytest.approx(1, abs=0.15)
    cache.clear()
    work.clear()
    assert places(shoot()) == [1, 2, 3] and not work
    api.bake(root)
    assert not work


def test_an_edit_after_a_bake_shows_and_the_bake_stays(shoot, work):
    root = ball()
    api.bake(root)
    baked = frames_shown()
    work.clear()
    assert places(shoot()) == [1, 2, 3] and not work
    keyframe(bpy.data.objects["Ball"], "location", {2: 0, 3: -2}, 1)
    assert places(shoot(), axis=1) == [0, 0, -2]
    assert frames_shown() == baked
    root.fractal_vapour.live = False
    assert places(shoot(), axis=1) == [0, 0, 0]


def test_the_viewport_shows_an_edit_to_a_baked_volume_and_saves_the_bake(tmp_path):
    root = ball()
    baked = shown_file(api.bake(root))
    figure = bpy.data.objects["Ball"]
    for height, is_baked in ((3, False), (0, True), (2, False)):
        figure.location.z = height
        live.refresh(root)
        assert box_shown(volume_of())[:, 2].mean() == pytest.approx(height, abs=0.2)
        assert (shown_file(volume_of()) == baked) == is_baked
    assert api.check_bake(root)["stale"] == [1, 2, 3]
    reopen(save(tmp_path / "shot.blend"))
    go_to(3)
    assert box_shown(volume_of()).mean(axis=0) == pytest.approx((3, 0, 0), abs=0.15)


def test_a_held_frame_plays_the_bake_until_an_edit():
    root = ball()
    api.bake(root, range(1, 4, 2))
    go_to(2)
    for height, place in ((0, (1, 0, 0)), (2, (2, 0, 2))):
        bpy.data.objects["Ball"].delta_location.z = height
        live.refresh(root)
        assert box_shown(volume_of()).mean(axis=0) == pytest.approx(place, abs=0.2)


def test_a_scene_that_is_not_the_current_one_renders_on_its_own_frame(shoot):
    api.build_volume(ball())
    other, found = bpy.context.scene.copy(), []
    other.frame_start = 3
    bpy.app.handlers.render_post.append(lambda *_: found.append(box_shown(volume_of())))
    bpy.ops.render.render(animation=True, scene=other.name)
    assert found[0][:, 0].mean() == pytest.approx(3, abs=0.15)


def test_the_viewport_shows_an_edit_to_a_baked_mesh():
    root, hull = tetrahedron()
    api.bake(root)
    go_to(2)
    floor = points_shown(hull)[:, 2].min()
    for height in (1, 0):
        for part in (part for part in root.children if part.type == "EMPTY"):
            part.delta_location.z = height / 2
        live.refresh(root)
        assert points_shown(hull)[:, 2].min() == pytest.approx(floor + height, abs=0.02)
        assert hull.modifiers[outputs.BAKED].show_viewport == (height == 0)


def test_a_lost_bake_is_computed_again_unless_the_model_is_frozen(shoot):
    root = ball()
    shutil.rmtree(files.path_of(api.bake(root).data).parent)
    assert places(shoot()) == [1, 2, 3] and not rendering.failures()
    root.fractal_vapour.live = False
    shoot(animation=False)
    assert "cannot find frames 1..3" in rendering.failures()[0]


def test_a_frame_that_cannot_be_computed_is_named(shoot, capfd):
    root = ball()
    api.build_volume(root)
    root.fractal_vapour.resolution = 4000
    shoot(animation=False)
    assert "Frame 1 of 'Puff'" in rendering.failures()[0] and "GB" in capfd.readouterr().err


def test_a_saved_preview_renders_whole(shoot, tmp_path):
    root = ball(resolution=80)
    api.build_volume(root)
    bpy.data.objects["Ball"].scale.y = 0.9
    live.refresh(root)
    assert volume_of().fractal_vapour.vapour.is_preview
    reopen(save(tmp_path / "shot.blend"))
    bpy.ops.render.render()
    shown = volume_of().evaluated_get(bpy.context.evaluated_depsgraph_get()).data.grids
    assert shown.load() and shown["density"].matrix_object[0][0] == pytest.approx(2 / 74, rel=0.02)


def test_modifiers_count_at_their_render_levels(shoot):
    figure = cube()
    row = figure.modifiers.new("Row", "ARRAY")
    row.count, row.show_viewport = 3, False
    smooth = figure.modifiers.new("Smooth", "SUBSURF")
    smooth.levels, smooth.render_levels = 0, 2
    api.build_volume(api.add_system([figure], resolution=32))
    side, alpha = figure.data.vertices[-1].co.x * 2, shoot(animation=False)
    assert middle(alpha) == pytest.approx(side, abs=0.15)
    assert (alpha > 0.5).sum() * (SPAN / WIDTH) ** 2 < 0.8 * 3 * side**2
    assert (row.show_viewport, smooth.levels) == (False, 0)


@pytest.mark.parametrize("kind", ["hull", "points", "geometry"])
def test_meshes_move_with_no_bake_and_the_render_leaves_no_trace(kind, shoot):
    root, output = tetrahedron(kind, last=3)
    output.hide_render, root.fractal_vapour.fractal.point_size = False, 8
    before = points_shown(output), output.modifiers.keys(), len(bpy.data.objects)
    pictures = shoot()
    assert np.diff([middle(picture) for picture in pictures]) == pytest.approx([1, 1], abs=0.15)
    assert np.array_equal(points_shown(output), before[0])
    assert (output.modifiers.keys(), len(bpy.data.objects)) == before[1:]
    meshes = {mesh.session_uid for mesh in bpy.data.meshes}
    shoot()
    assert {mesh.session_uid for mesh in bpy.data.meshes} == meshes


def test_a_mesh_with_no_bake_has_the_motion_blur_of_a_baked_one(shoot):
    root, hull = tetrahedron()
    scene, hull.hide_render = bpy.context.scene, False
    scene.cycles.samples, scene.render.motion_blur_shutter = 64, 1
    scene.render.use_motion_blur = True
    go_to(2)
    blurred = shoot(animation=False)
    assert blurred.any(axis=0).sum() * SPAN / WIDTH == 2  # A unit long, and a unit's travel.
    api.bake(root)
    assert shoot(animation=False) == pytest.approx(blurred, abs=0.02)


def test_a_render_has_all_the_points_that_the_viewport_only_sketches(shoot):
    root, points = tetrahedron("points")
    root.fractal_vapour.fractal.count, counts = 260_000, []
    live.refresh(root)
    assert len(points.data.vertices) == 100_000

    def count(*_):
        shown = bpy.context.evaluated_depsgraph_get().object_instances
        counts.extend(len(i.object.data.points) for i in shown if i.object.type == "POINTCLOUD")

    bpy.app.handlers.render_post.append(count)
    shoot(animation=False)
    assert counts == [260_000]


@pytest.mark.parametrize("baked", [False, True])
def test_a_terrain_and_its_images_follow_in_a_render(baked, shoot):
    root, tops = hills(), []
    if baked:
        api.bake(root, [1, 2])
    image, source = root.fractal_vapour.terrain.height_image, "SEQUENCE" if baked else "FILE"

    def measure(*_):
        mesh = np.ptp(points_shown(outputs.find(root, "MESH"))[:, 2])
        tops.append((mesh, image.source == "FILE" and np.ptp(image.pixels[:][::4])))

    bpy.app.handlers.render_post.append(measure)
    path = image.filepath
    shoot()
    meshes, images = np.transpose(tops)
    assert meshes / meshes[0] == pytest.approx([1, 2, 3], rel=0.01)
    assert images / images[2] == pytest.approx([0, 0, 1] if baked else [1 / 3, 2 / 3, 1], rel=0.01)
    assert image.source == source and files.path_of(image).name == path.rpartition("/")[2]

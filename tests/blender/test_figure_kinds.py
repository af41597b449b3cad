"""What counts as the figure: what Blender would render of the selection."""

import bpy
import numpy as np
import pytest
from blender.figure_scenes import add, area, box, paint, press, shape_of, texture
from blender.smoke_scenes import built, picture
from blender.vapour_scenes import voxels
from reference.smoke import cloud, read

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.vapour import figure


def smoke_colour(root):
    grids = built(root)
    places, masses = cloud(grids)
    return np.average(read(grids["color"], places), axis=0, weights=masses)


def extent(root):
    return np.ptp(shape_of(root).vertices, axis=0)


@pytest.mark.parametrize("how", ["selected", "instanced", "in a hidden collection"])
def test_a_cutter_that_never_renders_is_left_out(how):
    ball, cutter = add("uv_sphere"), add("cube", size=3, location=(1.8, 0, 0))
    ball.modifiers.new("Cut", "BOOLEAN").object = cutter
    asset, scene = bpy.data.collections.new("Asset"), bpy.context.scene.collection
    for obj in {"selected": [], "instanced": [ball, cutter]}.get(how, [cutter]):
        asset.objects.link(obj)
        scene.objects.unlink(obj)
    if how == "in a hidden collection":
        scene.children.link(asset)
        asset.hide_render = True
    else:
        cutter.hide_render = True
    if how == "instanced":
        bpy.ops.object.collection_instance_add(collection="Asset")
        ball.hide_viewport = True
    root = press("CUMULUS") if how == "instanced" else press("CUMULUS", cutter, ball)
    root.location.x = 5
    assert extent(root) == pytest.approx((1.3, 2, 2), abs=0.01)


def test_a_lone_object_counts_even_if_it_does_not_render():
    add("cube").hide_render = True
    assert extent(press("CUMULUS")) == pytest.approx((2, 2, 2))


def leaf(wiring="alpha"):
    """A card that is 2 wide, of which a disc that is 1 wide is opaque."""
    card, pixels = add("plane"), np.ones((64, 64, 4), np.float32)
    tree, shader = paint(card)
    outside = np.hypot(*(np.indices((64, 64)) - 31.5)) > 16
    pixels[outside, 3 if wiring != "grey map" else slice(3)] = 0
    image, graph = texture(tree, pixels).outputs, nodes.Graph(tree)
    if wiring == "mix":
        clear = graph.add("ShaderNodeBsdfTransparent")
        mixed = graph.add("ShaderNodeMixShader", {0: image["Alpha"], 1: clear, 2: shader})
        graph.feed(tree.get_output_node("ALL").inputs[0], mixed)
    elif wiring == "clipped":  # As the glTF importer wires it.
        clip = graph.math("SUBTRACT", 1, graph.math("LESS_THAN", image["Alpha"], 0.5))
        graph.feed(shader.inputs["Alpha"], clip)
    else:
        graph.feed(shader.inputs["Alpha"], image["Color" if wiring == "grey map" else "Alpha"])
    return card


@pytest.mark.parametrize("wiring", ["alpha", "mix", "clipped", "grey map"])
def test_a_texture_s_alpha_cuts_the_figure(wiring):
    shape = shape_of(press("CUMULUS", leaf(wiring)))
    assert area(shape) == pytest.approx(np.pi / 4, rel=0.03)
    assert np.linalg.norm(shape.vertices, axis=1).max() < 0.56


@pytest.mark.parametrize("look", ["CUMULUS", "CLOUD", "SMOKE", "DISSOLVE"])
def test_every_look_keeps_to_what_is_opaque(look):
    root = press(look, leaf())
    if look == "DISSOLVE":
        root.fractal_vapour.flow.dissolve, root.fractal_vapour.flow.show_mesh = 0, True
        assert area(shape_of(root)) < 0.85
        root.fractal_vapour.flow.show_mesh = False
    assert 0.8 < np.ptp(box(root)[:, 0]) < 1.6


def point_cloud(radius):
    """A grid 2 wide, as a point cloud."""
    grid = add("grid", x_subdivisions=30, y_subdivisions=30)
    bpy.ops.object.convert(target="POINTCLOUD")
    radii = grid.data.attributes.get("radius") or grid.data.attributes.new(
        "radius", "FLOAT", "POINT"
    )
    radii.data.foreach_set("value", [radius] * len(grid.data.points))
    return grid


@pytest.mark.parametrize("look", ["CUMULUS", "PLUME", "CLOUD"])
@pytest.mark.parametrize("radius", [0.002, 0.1])
def test_a_point_cloud_is_a_figure(look, radius):
    root = press(look, point_cloud(radius))
    assert extent(root) == pytest.approx(np.add((2, 2, 0), 2 * radius), abs=0.005)
    assert np.ptp(box(root)[:, 0]) > 1.9


@pytest.mark.parametrize("look", ["CUMULUS", "PLUME", "CLOUD"])
def test_grease_pencil_is_a_figure(look):
    bpy.ops.object.grease_pencil_add(type="MONKEY")
    drawing = bpy.context.object
    bpy.context.view_layer.update()
    size, root = drawing.dimensions.copy(), press(look)
    assert extent(root) == pytest.approx(size, abs=0.1) and area(shape_of(root)) > 1
    assert np.ptp(box(root)[:, 0]) > 0.8 * size.x


def emitter(**settings):
    plane = add("plane")
    plane.modifiers.new("Particles", "PARTICLE_SYSTEM")
    for name, value in {"count": 60, **settings}.items():
        setattr(plane.particle_systems[0].settings, name, value)
    return plane


@pytest.mark.parametrize("look", ["CUMULUS", "PLUME"])
@pytest.mark.parametrize("children", ["NONE", "INTERPOLATED"])
def test_particle_hair_is_part_of_the_figure(look, children):
    plane = emitter(type="HAIR", hair_length=3, child_type=children)
    plane.location = (5, 0, 1)
    root = press(look, plane)
    root.fractal_vapour.flow.amount = 0
    assert box(root) == pytest.approx(np.array([[4, -1, 1], [6, 1, 4]]), abs=0.6)


def heights(plane):
    system = plane.evaluated_get(bpy.context.evaluated_depsgraph_get()).particle_systems[0]
    return [particle.location.z for particle in system.particles]


@pytest.mark.parametrize("look", ["CUMULUS", "PLUME", "CLOUD"])
@pytest.mark.parametrize("shown_as", ["HALO", "OBJECT"])
def test_particles_are_a_figure_and_their_simulation_is_kept(look, shown_as):
    plane = emitter(
        frame_end=5, render_type=shown_as, instance_object=add("cube", location=(9, 9, 9))
    )
    plane.show_instancer_for_render = False
    for frame in range(1, 21):
        bpy.context.scene.frame_set(frame)
    before = heights(plane)
    root = press(look, plane, build=True)
    root.fractal_vapour.resolution = 16
    api.build_volume(root)
    assert heights(plane) == pytest.approx(before) and max(before) < -1
    z = shape_of(root).vertices[:, 2]
    assert (z.min(), z.max()) == pytest.approx((min(before), max(before)), abs=0.1)
    api.remove_system(root)
    assert heights(plane) == pytest.approx(before)


@pytest.mark.parametrize("source", ["shader", "group", "tinted texture", "text", "points"])
def test_smoke_takes_the_colour_that_renders(source):
    colour = (0.8, 0.2, 0.0)
    if source == "text":
        bpy.ops.object.text_add()
    obj = bpy.context.object if source == "text" else add("ico_sphere", subdivisions=4)
    tree, shader = paint(obj, colour if source in ("shader", "text") else (0, 0, 1))
    graph = nodes.Graph(tree)
    if source == "shader":  # An attribute that the material does not read does not show.
        obj.data.color_attributes.new("Mask", "FLOAT_COLOR", "POINT").data[0].color = (0, 0, 0, 1)
    elif source == "group":
        inner = nodes.new_group("Toon", "ShaderNodeTree")
        toon = inner.add("ShaderNodeBsdfDiffuse", {0: inner.parameter("Tint", "Color")})
        inner.result(toon, "Shader", "Shader")
        node = graph.add("ShaderNodeGroup", {0: (*colour, 1)}, node_tree=inner.tree)
        graph.feed(tree.get_output_node("ALL").inputs[0], node)
    elif source == "tinted texture":
        image = texture(tree, np.tile((1, 0.5, 0, 1), (2, 2, 1)), float_buffer=True)
        inputs = {0: 1, "A": image, "B": (0.8, 0.4, 1, 1)}
        tinted = graph.add("ShaderNodeMix", inputs, data_type="RGBA", blend_type="MULTIPLY")
        graph.feed(shader.inputs[0], tinted)
    elif source == "points":  # As a scan is imported.
        points = [vertex.co.copy() for vertex in obj.data.vertices]
        obj.data = bpy.data.meshes.new("Scan")
        obj.data.from_pydata(points, [], [])
        for item in obj.data.color_attributes.new("Col", "FLOAT_COLOR", "POINT").data:
            item.color = (*colour, 1)
    assert smoke_colour(press("PLUME", obj)) == pytest.approx(colour, abs=0.02)


@pytest.mark.parametrize("space", ["sRGB", "Non-Color", "Rec.1886", "Display P3"])
def test_a_texture_is_read_in_its_colour_space_as_cycles_reads_it(space, tmp_path):
    card = add("plane", size=9, rotation=(np.pi / 2, 0, 0))
    tree, _ = paint(card)
    node = texture(tree, np.tile((0.6, 0.4, 0.3, 1), (2, 2, 1)))
    node.image.pack()
    node.image.colorspace_settings.name = space
    tree.links.new(node.outputs[0], tree.get_output_node("ALL").inputs[0])
    bpy.ops.object.camera_add(location=(0, -2, 0), rotation=(np.pi / 2, 0, 0))
    scene = bpy.context.scene
    scene.camera, scene.render.engine, scene.cycles.samples = bpy.context.object, "CYCLES", 1
    scene.render.resolution_x = scene.render.resolution_y = 4
    scene.render.image_settings.file_format, scene.cycles.use_denoising = "OPEN_EXR", False
    scene.render.filepath = str(tmp_path / "card.exr")
    bpy.ops.render.render(write_still=True)
    rendered = bpy.data.images.load(scene.render.filepath).pixels[:3]
    surface = figure.read_surface(press("PLUME", card).fractal_vapour.sketches[0], colours=True)
    assert surface.paint.textures[0][0, 0] == pytest.approx(rendered, abs=0.004)


def test_a_flat_figure_as_small_as_an_imported_logo_renders(tmp_path):
    def cover(width):
        bpy.ops.wm.read_homefile(use_empty=True)
        disc = add("circle", radius=width / 2, fill_type="NGON", rotation=(np.pi / 2, 0, 0))
        press("CUMULUS", disc, resolution=32, build=True)
        bpy.ops.object.camera_add(location=(0, -3 * width, 0), rotation=(np.pi / 2, 0, 0))
        bpy.context.scene.camera, bpy.context.object.data.clip_start = bpy.context.object, width
        return picture(tmp_path / "disc.png", 12, 2 * width)[..., 3].mean()

    assert [cover(0.007), cover(0.016)] == pytest.approx([cover(2)] * 2, rel=0.1)


def test_the_billows_vertices_do_not_show_on_a_new_cloud():
    vertices = press("CUMULUS", add("monkey"), build=True).fractal_vapour.billows.companion
    assert not vertices.visible_get() and vertices.display_type == "BOUNDS"


def test_the_default_shading_goes_by_the_manual_s_name():
    root = press("PLUME", add("monkey"), build=True)
    colour = api.set_shading(root, "LOOK").node_tree.nodes["Vapour"].inputs["Colour"]
    usual = colour.default_value[:]
    api.set_shading(root, "SOOT")
    assert colour.default_value[:] != usual
    bpy.ops.fractal_vapour.set_shading(preset="DEFAULT")
    assert colour.default_value[:] == usual


def test_a_cumulus_keeps_the_lower_line_of_a_text_and_leaves_a_block_to_billow():
    bpy.ops.object.text_add(rotation=(np.pi / 2, 0, 0))
    bpy.context.object.data.body = "HHHHHH\nHHHHHH"
    values, places, _ = voxels(api.build_volume(press("CUMULUS", resolution=64)))
    assert places[values > 0.5][:, 2].min() < -0.97  # The lower line stands on z = -1.
    for shape in ("cube", "monkey", "cylinder"):
        assert press("CUMULUS", add(shape)).fractal_vapour.billows.likeness < 0.9

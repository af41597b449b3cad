"""Run by smoke.py inside a Blender executable, since the bpy module's fluid solver does not work.

It simulates smoke from the scene's one mesh. Arguments: the voxel size, and `picture` to render.
"""

import sys
import time
from pathlib import Path

import bpy
import numpy as np

ROOM = np.array([[-1.4, -1.2, -1.1], [1.4, 1.2, 2.6]])  # What the smoke of a figure fills.


def add_domain(figure, voxel):
    """A smoke domain about the figure, which emits from its surface. It is adaptive and has no
    noise pass, which is the quickest way. Its smoke fades, as ours does."""
    emitter = figure.modifiers.new("Flow", "FLUID")
    emitter.fluid_type, figure.hide_render = "FLOW", True
    emitter.flow_settings.flow_behavior, emitter.flow_settings.surface_distance = "INFLOW", 1.0
    bpy.ops.mesh.primitive_cube_add(size=1, location=ROOM.mean(axis=0), scale=np.ptp(ROOM, axis=0))
    domain = bpy.context.object
    domain.modifiers.new("Domain", "FLUID").fluid_type = "DOMAIN"
    settings = domain.modifiers[0].domain_settings
    settings.resolution_max = round(np.ptp(ROOM, axis=0).max() / voxel)
    settings.use_adaptive_domain = settings.use_dissolve_smoke = True
    settings.dissolve_speed, settings.vorticity = 14, 0.1
    settings.cache_directory, settings.cache_type = "//cache", "ALL"
    settings.cache_frame_end = bpy.context.scene.frame_end
    return domain


def render_last_frame(domain):
    material = bpy.data.materials.new("Smoke")
    if material.node_tree is None:
        material.use_nodes = True
    tree, scene = material.node_tree, bpy.context.scene
    medium = tree.nodes.new("ShaderNodeVolumePrincipled")
    medium.inputs["Color"].default_value, medium.inputs["Density"].default_value = (1,) * 4, 5
    tree.links.clear()
    tree.links.new(medium.outputs[0], tree.nodes["Material Output"].inputs["Volume"])
    domain.data.materials.append(material)
    scene.frame_set(scene.frame_end)
    scene.cycles.samples, scene.cycles.use_denoising = 64, False  # Not every build can denoise.
    scene.render.filepath = "//last.png"
    bpy.ops.render.render(write_still=True)


def main(voxel, *options):
    (figure,) = (obj for obj in bpy.context.scene.objects if obj.type == "MESH")
    domain, start = add_domain(figure, float(voxel)), time.perf_counter()
    bpy.ops.fluid.bake_all()
    Path(bpy.path.abspath("//seconds")).write_text(str(time.perf_counter() - start))
    if "picture" in options:
        render_last_frame(domain)


main(*sys.argv[sys.argv.index("--") + 1 :])

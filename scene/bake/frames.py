"""Baked animation of mesh outputs, stored in the .blend and played with no handler.

Each frame's mesh is kept in an object outside the scene. A Geometry Nodes modifier at the top of
the output's stack swaps in the one for the current frame.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy
import numpy as np

from ...core.digest import digest
from ...core.errors import InputError
from ...core.steps import Steps, part
from ..blender import nodes, scenes
from ..model import outputs

MODIFIER = outputs.BAKED


@contextmanager
def keeping_frame(scene: bpy.types.Scene) -> Iterator[None]:
    """Restore the current frame afterwards."""
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        scene.frame_set(frame, subframe=subframe)


def range_of(root: bpy.types.Object) -> range:
    """The frames that the model bakes unless told otherwise."""
    settings, scene = root.fractal_vapour.bake, scenes.scene_of(root)
    if settings.use_scene_range:
        return range(scene.frame_start, scene.frame_end + 1, settings.step)
    if settings.end < settings.start:
        raise InputError(f"The bake of '{root.name}' ends before it starts. Raise its End.")
    return range(settings.start, settings.end + 1, settings.step)


def bake_steps(root: bpy.types.Object, kinds: Sequence[str], frames: Sequence[int]) -> Steps[None]:
    """Rebuild the root's mesh outputs of `kinds` on each of the ascending `frames`, and play them.

    Between and beyond the baked frames, the last one before (or else the first) holds.
    """
    scene = scenes.scene_of(root)
    shots: dict[str, list[bpy.types.Mesh]] = {kind: [] for kind in kinds}
    try:
        with keeping_frame(scene):
            last: dict[str, str] = {}
            for count, frame in enumerate(frames):
                stretch = count / len(frames), (count + 1) / len(frames)
                still = True
                for kind in kinds:
                    builder = outputs.builder_of(root, kind)
                    if builder is None:
                        continue
                    scene.frame_set(frame)  # The artist may have scrubbed since the last step.
                    signature = builder.signature(root) if builder.signature else digest(frame)
                    if signature != last.get(kind):
                        last[kind], still = signature, False
                        yield from part(outputs.build_steps(root, kind, baking=True), *stretch)
                for kind, meshes in shots.items():
                    unchanged = still and meshes
                    meshes.append(
                        meshes[-1] if unchanged else outputs.ensure(root, kind).data.copy()
                    )
                yield stretch[1]
    except BaseException:
        bpy.data.batch_remove({mesh for meshes in shots.values() for mesh in meshes})
        raise
    for kind, meshes in shots.items():
        _play(outputs.ensure(root, kind), frames, meshes)


def _play(output: bpy.types.Object, frames: Sequence[int], meshes: list[bpy.types.Mesh]) -> None:
    free(output)
    graph = nodes.new_group(f".{output.name} Frames")
    graph.parameter("Geometry", "Geometry")
    now = graph.math("FLOOR", graph.add("GeometryNodeInputSceneTime").outputs["Frame"])
    held = graph.math("MINIMUM", graph.math("MAXIMUM", now, frames[0]), frames[-1])
    switch = graph.add(
        "GeometryNodeIndexSwitch",
        {"Index": graph.math("SUBTRACT", held, frames[0])},
        data_type="GEOMETRY",
    )
    sources = {}
    for frame, mesh in zip(frames, meshes, strict=True):
        if mesh not in sources:
            mesh.name = f".{output.name} {frame}"
            holder = bpy.data.objects.new(mesh.name, mesh)
            sources[mesh] = graph.add("GeometryNodeObjectInfo", {"Object": holder})
    shown = np.searchsorted(frames, np.arange(frames[0], frames[-1] + 1), side="right") - 1
    for _ in range(len(shown) - len(switch.index_switch_items)):
        switch.index_switch_items.new()
    for slot, index in enumerate(shown):
        graph.feed(switch.inputs[slot + 1], sources[meshes[index]].outputs["Geometry"])
    graph.result(switch)
    output.modifiers.new(MODIFIER, "NODES").node_group = graph.tree
    output.modifiers.move(len(output.modifiers) - 1, 0)


def free(output: bpy.types.Object) -> None:
    """Remove a mesh output's baked frames, keeping those that a duplicate still plays."""
    modifier = output.modifiers.get(MODIFIER)
    if modifier is None:
        return
    tree = modifier.node_group
    output.modifiers.remove(modifier)
    output.fractal_vapour.signature = ""
    if tree is not None and tree.users == 0:
        holders = [n.inputs["Object"].default_value for n in tree.nodes if n.type == "OBJECT_INFO"]
        holders = [holder for holder in holders if holder is not None]
        bpy.data.batch_remove([tree, *holders, *(holder.data for holder in holders)])

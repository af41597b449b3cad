"""The nine mutations in the viewport. Each is a gizmo, so the rest of the window stays usable."""

from collections.abc import Sequence
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ...core.arrays import Floats
from ...core.fractal.colours import to_linear
from ...scene.explore import watch
from ...scene.model import roots

_SIDE, _GAP, _MARGIN = 136, 4, 14  # in pixels, at an interface scale of 1


def _root(context: bpy.types.Context) -> bpy.types.Object | None:
    root = roots.root_of(context.object) if context.mode == "OBJECT" else None
    return root if root is not None and root.fractal_vapour.explore.show_mutations else None


def tile(context: bpy.types.Context, index: int) -> tuple[float, float, float]:
    """The left, bottom and side of a thumbnail. The grid lies in the corner by the sidebar."""
    region, scale = context.region, context.preferences.system.ui_scale
    bars = (each for each in context.area.regions if each.type == "UI" and each.width > 1)
    right = min((bar.x - region.x for bar in bars if bar.x > region.x), default=region.width)
    right = min(right, region.width)
    step = int(min((_SIDE + _GAP) * scale, right / 4, region.height / 4))
    row, column = divmod(index, 3)
    margin = _MARGIN * scale
    return right - margin - (3 - column) * step, margin + (2 - row) * step, step - _GAP * scale


def _corners(left: float, bottom: float, side: float) -> list[tuple[float, float]]:
    return [(left + side * x, bottom + side * y) for x, y in ((0, 0), (1, 0), (0, 1), (1, 1))]


def _fill(colour: Sequence[float], left: float, bottom: float, side: float) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.uniform_float("color", (*colour[:3], 1))
    batch_for_shader(shader, "TRI_STRIP", {"pos": _corners(left, bottom, side)}).draw(shader)


def _paint(picture: Floats, left: float, bottom: float, side: float) -> None:
    pixels = np.dstack([to_linear(picture), np.ones(picture.shape[:2], np.float32)]).ravel()
    data = gpu.types.Buffer("FLOAT", len(pixels), pixels)
    texture = gpu.types.GPUTexture(picture.shape[:2], format="RGBA16F", data=data)
    shader = gpu.shader.from_builtin("IMAGE")
    shader.bind()
    shader.uniform_sampler("image", texture)
    corners = {"pos": _corners(left, bottom, side), "texCoord": _corners(0, 0, 1)}
    batch_for_shader(shader, "TRI_STRIP", corners).draw(shader)


class FRACTAL_VAPOUR_GT_mutation(bpy.types.Gizmo):
    """One thumbnail."""

    bl_idname = "FRACTAL_VAPOUR_GT_mutation"
    __slots__ = ("index", "picture")
    index: int
    picture: Floats | None

    def draw(self, context: bpy.types.Context) -> None:
        """The picture, in a frame that lights up under the pointer."""
        left, bottom, side = tile(context, self.index)
        active = context.preferences.themes[0].view_3d.object_active
        rim = 2 if self.is_highlight else 1
        colour = active if self.is_highlight else (0.1, 0.1, 0.1)
        _fill(colour, left - rim, bottom - rim, side + 2 * rim)
        if self.picture is None:
            _fill((0, 0, 0), left, bottom, side)
        else:
            _paint(self.picture, left, bottom, side)

    def test_select(self, context: bpy.types.Context, location: Sequence[int]) -> int:
        """0 if the pointer is on the picture, and else -1."""
        left, bottom, side = tile(context, self.index)
        inside = 0 <= location[0] - left <= side and 0 <= location[1] - bottom <= side
        return 0 if inside and self.picture is not None else -1


class FRACTAL_VAPOUR_GGT_mutations(bpy.types.GizmoGroup):
    """The grid."""

    bl_idname = "FRACTAL_VAPOUR_GGT_mutations"
    bl_label = "Mutations"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"PERSISTENT", "SCALE"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        """Show while the active system asks for it."""
        return _root(context) is not None

    def setup(self, _context: bpy.types.Context) -> None:
        """Make the thumbnails."""
        self.calls: list[Any] = []
        for index in range(watch.COUNT):
            gizmo = self.gizmos.new(FRACTAL_VAPOUR_GT_mutation.bl_idname)
            gizmo.index, gizmo.picture = index, None
            self.calls.append(gizmo.target_set_operator("fractal_vapour.mutate"))

    def draw_prepare(self, context: bpy.types.Context) -> None:
        """Give each its picture and its seed."""
        root = _root(context)
        assert root is not None
        pictures = watch.ask(root, "MUTATIONS").results
        for gizmo, call, seed in zip(self.gizmos, self.calls, watch.seeds(root), strict=True):
            gizmo.picture = pictures[gizmo.index] if gizmo.index < len(pictures) else None
            call.seed, call.strength = seed, root.fractal_vapour.explore.strength


CLASSES = (FRACTAL_VAPOUR_GT_mutation, FRACTAL_VAPOUR_GGT_mutations)

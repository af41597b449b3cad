"""Importing and exporting .ifs and .flame files."""

import math

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...core.arrays import Floats
from ...core.errors import InputError, notify
from ...core.formats.entries import Design
from ...core.formats.systems import FilePath, read_design, write_design
from ...core.fractal import Tilt
from ...core.fractal.measure import extent
from ..blender import scenes
from ..fractal.camera import add_camera
from ..fractal.picture import read_view, write_view
from ..fractal.points import build_points
from ..fractal.reading import read_ifs
from ..fractal.writing import write_ifs
from ..lsystem import import_lsystem
from ..model import roots
from ..model.arguments import file_path

SIZE = 2.0  # the longest side of an imported fractal, as of the default cube
_LANDSCAPE = 0.35  # a flame seen from a pitch with a larger sine stands with Z up


def import_system(
    path: FilePath, name: str | None = None, camera: bool = False
) -> bpy.types.Object:
    """Make a system, with its points, from an entry of a .ifs or .flame file. Returns its root.

    `name` picks the entry; by default it is the first that can be read. The maps keep the file's
    numbers, and the root stands them upright on the 3D cursor, 2 units large. With `camera`, the
    scene also gets the file's camera. A Fractint .l file gives an L-system.
    """
    if file_path(path).suffix.lower() == ".l":
        return import_lsystem(path, name)
    title, design = read_design(file_path(path), name)
    low, high = _box(design)
    size = float((high - low).max())
    size = size if size > 1e-9 * np.abs(high).max() and size > 1e-12 else SIZE
    with roots.new_root("SYSTEM", title[:48]) as root:
        write_ifs(root, design.ifs, size)
        write_view(root, design.view)
        root.fractal_vapour.fractal.trim = not design.ifs.is_affine
        _stand(root, design, low, high, SIZE / size)
        try:
            build_points(root)
        except InputError as error:
            notify(f"'{root.name}' is imported without points. {_cause(design, error)}")
        else:
            if camera:
                add_camera(root)
    if design.layers and not name:
        notify(f"'{title}' has more layers. Import them as the entries {'; '.join(design.layers)}.")
    return root


def _cause(design: Design, error: InputError) -> str:
    """Why there are no points. The artist's maps are not blamed for what we left out of them."""
    lacking = ", ".join(dict.fromkeys(name for names in design.lacking for name in names))
    if not lacking:
        return str(error)
    return (
        f"It does not converge as it is, most likely because it needs {lacking[:200]}, which is "
        "not supported. Give its maps other warps instead."
    )


def _box(design: Design) -> Floats:
    """The corners (2, 3) of what is worth seeing: the file's own frame, or else the samples."""
    box, view = np.zeros((2, 3)), design.view
    try:
        box[:, : design.ifs.dimension] = extent(design.ifs)
    except InputError:  # `build_points` tells why
        return box
    if view.width is not None and not design.ifs.is_affine and view.tilt in (None, Tilt()):
        return view.framed(box)
    return box


def _stand(root: bpy.types.Object, design: Design, low: Floats, high: Floats, scale: float) -> None:
    view, flip = design.view, 1
    tilt, angle = 0 if design.z_up else -math.pi / 2 if view.y_down else math.pi / 2, view.angle
    if view.tilt is not None:
        # With Y down and Z toward the eye a flame is left-handed, so its root is a mirror.
        flip = -1 if view.y_down == (view.tilt.perspective >= 0) else 1
        tilt, angle = tilt * flip, angle * flip
        if abs(math.sin(view.tilt.pitch)) > _LANDSCAPE:
            upside_down = (math.sin(view.tilt.pitch) > 0) != view.y_down
            tilt, angle = math.pi * upside_down, -view.tilt.yaw * flip
    turn = Matrix.Rotation(tilt, 3, "X") @ Matrix.Rotation(angle, 3, "Z")
    root.rotation_euler, root.scale = turn.to_euler(), (scale, flip * scale, scale)
    foot = np.array(turn) @ ((low + high) / 2 * [1, flip, 1])
    foot[2] -= np.abs(turn[2]) @ (high - low) / 2
    root.location -= Vector(scale * foot)


def export_system(root: bpy.types.Object, path: FilePath) -> None:
    """Write the root's maps as they are on this frame. The suffix picks .ifs or .flame.

    What the format cannot hold is refused or, for sketches, left out with a notice.
    """
    ifs = read_ifs(root, copies=False)
    axes = np.abs(root.evaluated_get(scenes.depsgraph_of(root)).matrix_world.to_3x3()[2])
    z_up = ifs.dimension == 3 and bool(axes[2] >= axes[1])
    write_design(Design(ifs, read_view(root), z_up), file_path(path), root.name)
    if root.fractal_vapour.sketches:
        notify(f"The file holds the maps of '{root.name}' alone: the format has no sketches.")

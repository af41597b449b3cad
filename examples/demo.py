"""Turn a mesh into a cloud and into smoke, save the .blend and render it."""

import argparse
import math
import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import bpy
import cloud_scenes
import figures
import studio
from mathutils import Vector

from fractal_vapour import api, core

IMPORTERS = {
    ".obj": "wm.obj_import",
    ".stl": "wm.stl_import",
    ".ply": "wm.ply_import",
    ".glb": "import_scene.gltf",
    ".gltf": "import_scene.gltf",
    ".fbx": "import_scene.fbx",
}
TURN = math.radians(35)  # Of the camera, from the front view.
RIGHT = Vector((math.cos(TURN), math.sin(TURN), 0))
LOOKS = ("CUMULUS", "PLUME", "DISSOLVE", "CLOUD", "SMOKE", "GHOST")
TERMINAL = os.fdopen(os.dup(1), "w", errors="backslashreplace")


@contextmanager
def step(words: str):
    """A line of progress, which ends with the seconds taken."""
    print(f"{words} ...", end=" ", file=TERMINAL, flush=True)
    started = time.monotonic()
    try:
        yield
    except BaseException:
        print("stopped", file=TERMINAL, flush=True)
        raise
    print(f"{time.monotonic() - started:.0f} s", file=TERMINAL, flush=True)


def load(path: Path) -> bpy.types.Object:
    """A file's meshes as one object."""
    if path.suffix.lower() not in IMPORTERS or not path.is_file():
        raise core.InputError(f"'{path}' is no mesh file. Give an existing {', '.join(IMPORTERS)}.")
    group, name = IMPORTERS[path.suffix.lower()].split(".")
    before = set(bpy.data.objects)
    try:
        getattr(getattr(bpy.ops, group), name)(filepath=str(path.resolve()))
    except RuntimeError as error:
        raise core.InputError(
            f"Cannot read '{path}'. {str(error).strip().splitlines()[-1]}"
        ) from None
    parts = [
        o for o in bpy.data.objects if o not in before and o.type == "MESH" and o.data.vertices
    ]
    if not parts:
        raise core.InputError(f"'{path}' holds no mesh. Export it again from its program.")
    if len(parts) > 1:
        with bpy.context.temp_override(active_object=parts[0], selected_editable_objects=parts):
            bpy.ops.object.join()
    return parts[0]


def monkey() -> bpy.types.Object:
    bpy.ops.mesh.primitive_monkey_add(rotation=(0, 0, 0.75 * TURN))
    bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = 2
    return bpy.context.object


def corners(objects: list[bpy.types.Object]) -> list[Vector]:
    bpy.context.view_layer.update()
    return [obj.matrix_world @ Vector(corner) for obj in objects for corner in obj.bound_box]


def copy_beside(obj: bpy.types.Object) -> bpy.types.Object:
    """A copy of the object, to its right as the camera sees it."""
    across = [corner.dot(RIGHT) for corner in corners([obj])]
    copy = obj.copy()
    bpy.context.scene.collection.objects.link(copy)
    copy.parent, copy.matrix_world = None, obj.matrix_world
    copy.location += 1.1 * (max(across) - min(across)) * RIGHT
    return copy


def aim_camera(volumes: list[bpy.types.Object]) -> None:
    points = corners(volumes)
    low, high = (Vector(map(pick, zip(*points, strict=True))) for pick in (min, max))
    centre = (low + high) / 2
    width = 2 * max(abs((point - centre).dot(RIGHT)) for point in points)
    distance = max(1.8 * width, 3.2 * (high - low).z)
    eye = centre + distance * Vector((math.sin(TURN), -math.cos(TURN), -0.16))
    lens = studio.camera(eye, centre, 70).data
    lens.clip_start, lens.clip_end = distance / 100, distance * 100


def main() -> None:
    parser = argparse.ArgumentParser(prog="run.py demo", description=__doc__)
    parser.add_argument("meshes", nargs="*", type=Path, help="one gets a look; several blend")
    parser.add_argument("--look", type=str.upper, choices=LOOKS, help="by default, the first two")
    parser.add_argument("--resolution", type=int, default=256)
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the results")
    options = parser.parse_args()
    looks = LOOKS[:2] if options.look is None and len(options.meshes) < 2 else (options.look,)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Blender logs there.

    with step("Setting the scene"):
        cloud_scenes.daylight("side")
        bpy.context.scene.world.node_tree.nodes["Background"].inputs["Strength"].default_value = 0.4
        if options.look in ("PLUME", "DISSOLVE", "SMOKE", "GHOST"):
            studio.start(figures.NIGHT)
            studio.sun(cloud_scenes.SUNS["side"], 3)
            bpy.context.scene.view_settings.view_transform = "Standard"
        sketches = [load(path) for path in options.meshes] or [monkey()]
        groups = [sketches, *([copy_beside(sketches[0])] for _ in looks[1:])]

    volumes = []
    for look, group in zip(looks, groups, strict=True):
        with step(f"Building {(look or 'vapour').title()} at {options.resolution} voxels"):
            root = api.add_system(group, look=look, resolution=options.resolution)
            volumes.append(api.build_volume(root))
    aim_camera(volumes)

    folder = options.out.resolve()
    with step(f"Saving {folder / 'vapour.blend'}"):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            bpy.ops.wm.save_as_mainfile(filepath=str(folder / "vapour.blend"))
        except (OSError, RuntimeError):
            raise core.InputError(f"Cannot write to '{folder}'. Choose another --out.") from None
    with step(f"Rendering {folder / 'vapour.png'}"):
        studio.render(folder / "vapour.png", (854, 480), samples=3)


if __name__ == "__main__":
    try:
        main()
    except core.InputError as error:
        sys.exit(f"Error: {error}")

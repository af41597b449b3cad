"""Adding terrains and building their surfaces."""

import numpy as np
from bpy.types import Object
from numpy.typing import ArrayLike

from ...core.digest import digest
from ...core.errors import InputError
from ...core.terrain import sample_terrain
from ...core.terrain.knots import sorted_knots
from ..blender import meshes
from ..blender.steps import Steps, finish, part
from ..model import animated, outputs, roots
from ..model.arguments import number, one_of, whole_number
from ..model.jobs import compute, long_job
from . import images, material, mesh, model, profiles
from .presets import PRESETS, PresetProfile
from .settings import MAX_RESOLUTION

SURFACE = "MESH"
# Vertices along a side in live updates, without and with a twist.
PREVIEW, TWISTED_PREVIEW = 256, 80
# Beyond this, single precision cannot square a coordinate.
HIGHEST = 1e15


def signature(root: Object) -> str:
    """A digest of all that the surface and its images depend on."""
    shape, settings = model.shape_signature(root), root.fractal_vapour.terrain
    return digest(shape, settings.resolution, settings.use_images and settings.image_resolution)


def _steps(root: Object, resolution: int, with_images: bool, stills: bool = True) -> Steps[Object]:
    stills = stills and with_images
    terrain, share = model.read_terrain(root), 0.3 if stills else 1.0
    grid = yield from part(compute(sample_terrain, terrain, resolution), 0, share)
    if not abs(grid.height).max() < HIGHEST:
        raise InputError(f"'{root.name}' is too high for a mesh. Lower its Height or its knots.")
    paths = (yield from part(images.write_stills(root), share, 1)) if stills else {}
    output = outputs.ensure(root, SURFACE)
    mesh.write_grid(output.data, terrain, grid, with_images)
    if paths and not outputs.is_baked(output):
        images.show(root, output, paths)
    settings = root.fractal_vapour.terrain
    settings.is_preview = (resolution, with_images) != (settings.resolution, settings.use_images)
    return output


def steps(root: Object) -> Steps[Object]:
    """Build the mesh and the images."""
    animated.catch_up(root)
    settings = root.fractal_vapour.terrain
    return _steps(root, settings.resolution, settings.use_images)


def frame_steps(root: Object) -> Steps[Object]:
    """Build the mesh for a bake, which has the images in a store of their own."""
    settings = root.fractal_vapour.terrain
    return _steps(root, settings.resolution, settings.use_images, stills=False)


def preview(root: Object) -> None:
    """Build a mesh that is quick enough to follow a drag, and no images."""
    settings = root.fractal_vapour.terrain
    limit = TWISTED_PREVIEW if settings.twist and settings.layers > 1 else PREVIEW
    finish(_steps(root, min(settings.resolution, limit), with_images=False))


@long_job
def build_terrain(root: Object) -> Steps[Object]:
    """Build a terrain's mesh, images and profile curve on the current frame. Returns the mesh."""
    output = yield from outputs.build_steps(root, SURFACE)
    outputs.build(root, profiles.PROFILES)
    return output


def _profile(knots: ArrayLike | None, default: PresetProfile, axis: str) -> PresetProfile:
    if knots is None:
        return default
    try:
        xs, ys, _, _ = sorted_knots(knots, 0.0, None)
    except InputError as error:
        raise InputError(f"{axis} profile: {error}") from None
    return PresetProfile(list(zip(xs, ys, strict=True)))


def _add_knots(root: Object, x: PresetProfile, y: PresetProfile) -> None:
    """Stand the X profile behind the terrain and the Y profile to its left."""
    size = max(np.ptp([position for position, _ in each.knots]) for each in (x, y))
    sides = y.knots[-1][0] + 0.08 * size, x.knots[0][0] - 0.08 * size
    for axis, profile, side in zip(model.AXES, (x, y), sides, strict=True):
        for index, point in enumerate(profile.knots):
            knot = model.new_knot(root, axis, np.array(point), side, 0.015 * size)
            own = knot.fractal_vapour.terrain.knot
            own.roughness = profile.roughness.get(index, 1.0)
            own.use_slope, own.slope = index in profile.slopes, profile.slopes.get(index, 0.0)


def add_terrain(
    preset: str = "MOUNTAINS",
    *,
    knots_x: ArrayLike | None = None,
    knots_y: ArrayLike | None = None,
    roughness: float | None = None,
    resolution: int = 256,
    use_images: bool = True,
) -> Object:
    """Add a terrain at the 3D cursor, build it, and return its root.

    `preset` is "MOUNTAINS", "HAMMERED_METAL", "SMOOTH_MIRROR" or "ROUGH_MIRROR". Knots are rows
    of (position, height) in any order; they and `roughness`, from 0 to below 1, replace the
    preset's own. `resolution` counts vertices along a side.
    """
    chosen = PRESETS[one_of(preset, "terrain preset", PRESETS)]
    roughness = chosen.roughness if roughness is None else number(roughness, "The roughness")
    if not 0 <= roughness < 1:
        raise InputError(f"The roughness is {roughness}. Use 0 or more, and less than 1.")
    resolution = whole_number(resolution, "The resolution", 2, MAX_RESOLUTION)
    x, y = _profile(knots_x, chosen.x, "X"), _profile(knots_y, chosen.y, "Y")
    with roots.new_root("TERRAIN", chosen.label) as root:
        settings = root.fractal_vapour.terrain
        for name, value in chosen.settings.items():
            setattr(settings, name, value)
        settings.roughness_x = settings.roughness_y = roughness
        settings.resolution, settings.use_images = resolution, use_images
        _add_knots(root, x, y)
        output = build_terrain(root)
        z = meshes.read(output.data.attributes["position"].data, "vector", 3, np.float32)[:, 2]
        output.data.materials.append(
            material.terrain_material(root.name, chosen.look, z.min(), z.max())
        )
        if use_images:
            images.show(root, output, images.still_paths(root))
    return root

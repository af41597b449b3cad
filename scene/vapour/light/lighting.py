"""What lights and shades one volume on the current frame, as the core's plain data."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.digest import rounded
from ....core.grid.lattice import Lattice
from ....core.volume.light.scenery import Surface
from ....core.volume.light.sources import Lamp, Sky
from ...blender import lamps, meshes, rendered, scenes, shaders, worlds
from ...blender.rendered import Placed, Survey
from ...model import outputs, roots
from .. import reading, stages, surroundings
from ..surroundings import Ball

DEFAULT_SUN = Lamp((3.0, 2.85, 2.6), (0.5, -0.45, 0.74), is_far=True)


@dataclass(frozen=True, eq=False)
class Lighting:
    """The scene around a root's volume, whose `frame` (4, 4) places it in the world."""

    root: bpy.types.Object
    depsgraph: bpy.types.Depsgraph
    frame: Floats
    ball: Ball

    @classmethod
    def of(cls, root: bpy.types.Object, lattice: Lattice | None) -> "Lighting":
        """For a figure that fills a lattice."""
        depsgraph = scenes.depsgraph_of(root)
        scenes.world_to_root(root, depsgraph)  # It refuses a root that is scaled to zero.
        frame = np.array(root.evaluated_get(depsgraph).matrix_world, float) @ own_frame(root)
        centre = np.zeros(3) if lattice is None else lattice.centre
        length = 2.0 if lattice is None else lattice.voxel * max(lattice.shape)
        radius = length / 2 * float(np.linalg.norm(frame[:3, :3], axis=0).max())
        return cls(root, depsgraph, frame, Ball(tuple((frame @ (*centre, 1))[:3]), radius))

    @cached_property
    def survey(self) -> Survey:
        """All that renders."""
        return surroundings.everything(self.root)

    @cached_property
    def volumes(self) -> list[Placed]:
        """Every volume that renders, this one too."""
        return self.survey.of_kind("VOLUME")

    @cached_property
    def meshes(self) -> list[Placed]:
        """The near meshes that cast shadows. A dissolving figure is left out: it is the smoke."""
        own = roots.sketched(self.root) if stages.traits_of(self.root).replaces_figure else ()
        found = surroundings.near(self.root, self.survey, self.ball)
        return [each for each in found if each.owner not in own and casts_shadow(each)]

    def relative(self, matrices: Floats) -> Floats:
        """World matrices (..., 4, 4), measured from the volume's origin."""
        found = np.array(matrices)
        found[..., :3, 3] -= self.frame[:3, 3]
        found[..., :3, :3], found[..., :3, 3] = (
            rounded(found[..., :3, :3], 20),
            rounded(found[..., :3, 3], 20),
        )
        return found

    def sky(self) -> Sky:
        """The world's light."""
        return rendered.until_changed(self.depsgraph, "sky", partial(worlds.sky_of, self.depsgraph))

    def lamps(self, surfaces: list[Placed]) -> tuple[Lamp, ...]:
        """The lamps that light the volume. Each names those of the surfaces that it passes."""
        source, volume = self.root.fractal_vapour.light.source, self._volume or self.root
        source = source if source is not None and source.users_collection else None
        if source is not None and source.type != "LIGHT":
            axis = source.evaluated_get(self.depsgraph).matrix_world.col[2].xyz.normalized()
            return (replace(DEFAULT_SUN, place=axis[:]).rounded(),) * any(axis)
        found = []
        for each in self.survey.of_kind("LIGHT"):
            obj, linking = each.object.original, each.object.original.light_linking
            is_seen = obj.visible_volume_scatter and each.owner.visible_volume_scatter
            if not is_seen or source not in (None, obj):
                continue
            if not lamps.is_linked(linking.receiver_collection, volume, self.root):
                continue
            passed = tuple(
                number
                for number, surface in enumerate(surfaces)
                if not each.object.data.use_shadow
                or not lamps.is_linked(
                    linking.blocker_collection, surface.object.original, surface.owner
                )
            )
            for matrix in self.relative(each.matrices):
                if np.isfinite(matrix).all() and np.linalg.det(matrix[:3, :3]):
                    lamp = lamps.lamp_of(each.object, matrix, self.ball.centre - self.frame[:3, 3])
                    found += [replace(lamp, unblocked=passed).rounded()] * any(lamp.colour)
        return tuple(found)

    def paints(self, placed: Placed) -> Floats:
        """The mean shader (M, 7) of each material slot. Only a wide surface loads its textures."""
        distances, radii = surroundings.reach_of(placed.box, placed.matrices, self.ball)
        setting = shaders.Setting(images=bool((radii > distances + self.ball.radius).any()))
        override = self.depsgraph.view_layer.material_override
        own = placed.materials() or [None]
        found = []
        for paint in (override or each for each in own):
            key = "paint", paint and paint.session_uid, setting.images
            found.append(
                rendered.until_changed(self.depsgraph, key, partial(self._paint, paint, setting))
            )
        return rounded(np.array(found))

    def _paint(self, paint: bpy.types.Material | None, setting: shaders.Setting) -> Floats:
        shader = paint and shaders.surface_of(paint.evaluated_get(self.depsgraph), setting)
        colour = paint.diffuse_color[:3] if paint else (0.8, 0.8, 0.8)
        return np.array([0, 0, 0, *colour, 1]) if shader is None else shader.clip(0, None)

    def mesh_keys(self) -> list[tuple[tuple[int, ...], Floats, Floats]]:
        """What the `surfaces` depend on. No mesh is simplified for it."""
        return [
            (placed.geometry().key, self.relative(placed.matrices), self.paints(placed))
            for placed in self.meshes
        ]

    def surfaces(self) -> list[tuple[Placed, Surface]]:
        """The near meshes, less the faces that let most light through."""
        found = []
        for placed in self.meshes:
            paints = self.paints(placed)
            albedo, emission = paints[:, shaders.ALBEDO].clip(0, 1), paints[:, shaders.EMISSION]
            is_solid = (paints[:, shaders.OPACITY] >= 0.5) | emission.any(axis=1)
            for proxy in surroundings.proxies(placed, self.ball) if is_solid.any() else ():
                slots = proxy.slots.clip(0, len(paints) - 1)
                if (kept := is_solid[slots]).any():
                    shape = replace(proxy.shape, triangles=proxy.shape.triangles[kept])
                    matrices = self.relative(proxy.matrices)
                    found.append((placed, Surface(shape, matrices, slots[kept], albedo, emission)))
        return found

    @cached_property
    def _volume(self) -> bpy.types.Object | None:
        return outputs.find(self.root, reading.VOLUME)

    def has_turned_copies(self) -> bool:
        """Whether an instance of the volume is turned or mirrored against it."""
        own = self.frame[:3, :3] / np.linalg.norm(self.frame[:3, :3], axis=0)
        for each in (each for each in self.volumes if each.object.original == self._volume):
            axes = each.matrices[:, :3, :3]
            if ((axes * own).sum(axis=1) < 0.99 * np.linalg.norm(axes, axis=1)).any():
                return True
        return False


def own_frame(root: bpy.types.Object) -> Floats:
    """The (4, 4) matrix of the root's volume in the root's frame, where the artist has moved it."""
    if (volume := outputs.find(root, reading.VOLUME)) is None:
        return np.eye(4)
    matrix = meshes.placement(volume, root, scenes.depsgraph_of(root))
    matrix = matrix / (*volume.delta_scale, 1)
    return matrix if np.linalg.det(matrix) else np.eye(4)


def casts_shadow(placed: Placed) -> bool:
    """Whether its Ray Visibility lets it."""
    return placed.owner.visible_shadow and placed.object.visible_shadow

"""Voxelising meshes as artists make them."""

from .masks import voxelise, voxelise_steps

__all__ = ["voxelise", "voxelise_steps"]

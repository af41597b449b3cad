"""Voxelising meshes as artists make them."""

from .masks import voxelise

__all__ = ["voxelise"]

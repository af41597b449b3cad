"""Voxel grids, dense and sparse: sampling, filters, splatting, noise and the VDB file."""

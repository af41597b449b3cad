"""Blender's data to arrays and back: meshes, curves, images, nodes, keys. It knows no model."""

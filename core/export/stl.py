"""The bytes of an STL file."""

import struct

import numpy as np

from ..shapes import Shape


def stl_bytes(shape: Shape) -> bytes:
    """A shape's triangles as a binary STL."""
    corners = shape.vertices.astype(np.float32)[shape.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    records = np.zeros(
        len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("", "<u2")]
    )
    records["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)
    records["corners"] = corners
    return b"Fractal Vapour, millimetres".ljust(80) + struct.pack("<I", len(records)) + records.data

"""The bytes of PNG, OpenEXR and STL files. Values are stored as given: no colour management, and
no multiplying by alpha."""

import struct
import zlib

import numpy as np

from ..arrays import Floats
from ..shapes import Shape
from ..steps import Steps

_EXR_ROWS = 16  # in one block of ZIP compression


def png_steps(pixels: Floats, deep: bool = False) -> Steps[bytes]:
    """`pixels` (rows, columns, 1, 3 or 4) from 0 to 1, top row first, in 8 or if `deep` 16 bits."""
    height, width, channels = pixels.shape
    kind, top = (">u2", 65535) if deep else ("u1", 255)
    packer, parts = zlib.compressobj(4), []
    for start in range(0, height, 64):
        codes = np.rint(pixels[start : start + 64].clip(0, 1) * top).astype(kind, order="C")
        rows = codes.reshape(len(codes), -1).view(np.uint8)
        # Filter 1 stores each byte less that of the pixel to its left.
        filtered, step = np.insert(rows, 0, 1, axis=1), channels * codes.itemsize
        filtered[:, 1 + step :] -= rows[:, :-step]
        parts.append(packer.compress(filtered.tobytes()))
        yield start / height
    layout = {1: 0, 3: 2, 4: 6}[channels]
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 16 if deep else 8, layout, 0, 0, 0),
        b"IDAT" + b"".join(parts) + packer.flush(),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def exr_steps(pixels: Floats, deep: bool = False) -> Steps[bytes]:
    """`pixels` (rows, columns, 1, 3 or 4), top row first, in half or if `deep` full floats.
    One channel is stored as red, green and blue, which is all that some engines read."""
    height, width, channels = pixels.shape
    order = {1: [0, 0, 0], 3: [2, 1, 0], 4: [3, 2, 1, 0]}[channels]
    kind, blocks = np.dtype("<f4" if deep else "<f2"), []
    for start in range(0, height, _EXR_ROWS):
        rows = pixels[start : start + _EXR_ROWS, :, order].transpose(0, 2, 1)
        raw = rows.clip(np.finfo(kind).min, np.finfo(kind).max).astype(kind).tobytes()
        split = np.frombuffer(raw, np.uint8).reshape(-1, 2).T.ravel()
        packed = zlib.compress(np.r_[split[:1], np.diff(split) + np.uint8(128)].tobytes(), 4)
        data = packed if len(packed) < len(raw) else raw
        blocks.append(struct.pack("<ii", start, len(data)) + data)
        yield start / height
    form = struct.pack("<iiii", 2 if deep else 1, 0, 1, 1)
    names = b"".join(name.encode() + b"\0" + form for name in "ABGR"[-len(order) :]) + b"\0"
    window, one = struct.pack("<iiii", 0, 0, width - 1, height - 1), struct.pack("<f", 1)
    header = b"\x76\x2f\x31\x01\x02\0\0\0"
    for name, of_type, value in (
        ("channels", "chlist", names),
        ("compression", "compression", b"\x03"),
        ("dataWindow", "box2i", window),
        ("displayWindow", "box2i", window),
        ("lineOrder", "lineOrder", b"\0"),
        ("pixelAspectRatio", "float", one),
        ("screenWindowCenter", "v2f", bytes(8)),
        ("screenWindowWidth", "float", one),
    ):
        header += f"{name}\0{of_type}\0".encode() + struct.pack("<i", len(value)) + value
    offsets = np.cumsum([len(header) + 1 + 8 * len(blocks), *map(len, blocks[:-1])])
    return header + b"\0" + offsets.astype("<u8").tobytes() + b"".join(blocks)


PICTURES = {".png": png_steps, ".exr": exr_steps}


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

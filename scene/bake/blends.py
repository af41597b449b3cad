"""Reading which volume and image files a saved .blend names, without opening it.

Blender's own reader refuses the file that is open, and can crash on others.
"""

import functools
import gzip
import importlib
import math
import re
import struct
from contextlib import ExitStack
from pathlib import Path
from typing import Any

_GZIP, _ZSTANDARD = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
_STRUCTS = {b"VO\0\0": "Volume", b"IM\0\0": "Image"}
_LARGEST_BLOCK = 2**24  # Of those that are read.


def is_compressed(blend: Path) -> bool:
    """Whether the file was saved with Compress."""
    with blend.open("rb") as file:
        return file.read(4).startswith((_GZIP, _ZSTANDARD))


def paths_in(blend: Path) -> frozenset[str] | None:
    """The paths as the file holds them. None means that it may be a .blend but cannot be read."""
    try:
        status = blend.stat()
        return _read(blend, (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino))
    except (OSError, EOFError, ImportError, ValueError, LookupError, OverflowError, struct.error):
        return None


@functools.lru_cache(maxsize=1024)
def _read(blend: Path, _stamp: object) -> frozenset[str]:
    with ExitStack() as stack:
        file: Any = stack.enter_context(blend.open("rb"))
        start = file.read(4)
        file.seek(0)
        if start == _ZSTANDARD:
            library = importlib.import_module("zstandard")  # It comes with Blender.
            failure = library.ZstdError
            file = library.ZstdDecompressor().stream_reader(file, read_across_frames=True)
        elif start.startswith(_GZIP):
            file, failure = gzip.GzipFile(fileobj=file), importlib.import_module("zlib").error
        elif b"BLEN".startswith(start):
            failure = EOFError
        else:
            return frozenset()
        try:
            return _paths(stack.enter_context(file))
        except failure as error:
            raise ValueError(error) from None


def _take(file: Any, size: int) -> bytes:
    data = b""
    while len(data) < size:
        if not (more := file.read(size - len(data))):
            raise EOFError
        data += more
    return data


def _paths(file: Any) -> frozenset[str]:
    """A header, then blocks, each with a code and a length. Block DNA1 describes the others."""
    header = _take(file, 12)
    if header.startswith(b"BLENDER-v"):
        layout = struct.Struct("<4si16x")
    elif header == b"BLENDER17-01" and _take(file, 5).startswith(b"v"):
        layout = struct.Struct("<4s12xq8x")
    else:
        raise ValueError("an unknown header")
    blocks: list[tuple[bytes, bytes]] = []
    while True:
        code, size = layout.unpack(_take(file, layout.size))
        is_read = code in _STRUCTS or code == b"DNA1"
        if code == b"ENDB":
            break
        if size < 0 or (is_read and size > _LARGEST_BLOCK):
            raise ValueError("a damaged block")
        if is_read:
            blocks.append((code, _take(file, size)))
        else:
            file.seek(size, 1)
    offsets = _path_offsets(dict(blocks)[b"DNA1"])
    found = (data[offsets[_STRUCTS[code]] :] for code, data in blocks if code in _STRUCTS)
    return frozenset(text.partition(b"\0")[0].decode("utf-8", "surrogateescape") for text in found)


def _path_offsets(dna: bytes) -> dict[str, int]:
    """Where a volume and an image hold their paths. The description lists the members' names, the
    types' names, the types' sizes and the structures, each after a tag of four letters."""
    place, lists = 4, []
    for _ in ("NAME", "TYPE"):
        (count,) = struct.unpack_from("<I", dna, place + 4)
        words = dna[place + 8 :].split(b"\0", count)[:count]
        lists.append([word.decode("ascii") for word in words])
        place = (place + 8 + sum(map(len, words)) + count + 3) & ~3
    names, types = lists
    sizes = struct.unpack_from(f"<{len(types)}H", dna, place + 4)
    place = (place + 4 + 2 * len(types) + 3) & ~3
    (count,) = struct.unpack_from("<I", dna, place + 4)
    place += 8
    offsets: dict[str, int] = {}
    for _ in range(count):
        kind, members = struct.unpack_from("<HH", dna, place)
        pairs, offset = dna[place + 4 : place + 4 + 4 * members], 0
        place += 4 + 4 * members
        for member, name in struct.iter_unpack("<HH", pairs * (types[kind] in _STRUCTS.values())):
            if re.fullmatch(r"(filepath|name)\[\d+\]", names[name]):
                offsets.setdefault(types[kind], offset)
            length = math.prod(map(int, re.findall(r"\[(\d+)\]", names[name])))
            offset += length * (8 if "*" in names[name] else sizes[member])
    return offsets

"""An animated terrain's frames: a mesh for each, and its images as sequences."""

import re
from pathlib import Path

import bpy
from bpy.types import Object

from ...core import atomic
from ..bake import files, records
from ..bake.frames import MeshStore
from ..bake.records import Record
from ..bake.sequences import FileStore
from ..bake.stores import Store
from ..blender import scenes
from ..blender.steps import Steps
from ..model import animated, outputs
from . import build, images

# An image sequence has no negative numbers, so this is added to each frame's.
_BIAS = 10_000_000
_NAME = re.compile(rf"({'|'.join(images.KINDS)})(-[0-9a-f]{{8}})?_\d+\.exr|key_\d{{7,}}\.txt")
_BYTES_A_VERTEX = 100
_CLOCK = "floor(0.5 + frame / "  # Blender evaluates such a driver without Python.


def is_frame(path: Path) -> bool:
    """Whether a file is part of a terrain's frame."""
    return bool(_NAME.fullmatch(path.name))


def stores(root: Object) -> list[Store]:
    """The stores of a terrain's surface."""
    least = _BYTES_A_VERTEX * root.fractal_vapour.terrain.resolution**2
    return [MeshStore(root, build.SURFACE, build.frame_steps, least), ImageStore(root)]


class ImageStore(FileStore):
    """For each frame, three images, and then a small file with their key and sizes."""

    name = "images"

    def __init__(self, root: Object) -> None:
        super().__init__(root, build.SURFACE)
        self._was_playing: bool | None = None  # These three are of a render.
        self._stills: dict[str, Path] = {}
        self._rendered: dict[int, dict[str, Path]] = {}

    @property
    def is_wanted(self) -> bool:
        """Whether the terrain has Images on."""
        return self.root.fractal_vapour.terrain.use_images

    @property
    def is_playing(self) -> bool:
        """Whether the images are sequences."""
        return any(image.source == "SEQUENCE" for image in self.blocks())

    def blocks(self) -> list[bpy.types.ID]:
        """The images."""
        return list(images.images_of(self.root).values())

    def names(self, frame: int) -> list[str]:
        """The images, then the key."""
        number = frame + _BIAS
        return [*(f"{kind}_{number}.exr" for kind in images.KINDS), f"key_{number}.txt"]

    def key(self) -> str:
        """A digest of the surface and the images' size."""
        animated.catch_up(self.root)
        return images.signature(self.root)

    def key_in(self, folder: Path, frame: int) -> str | None:
        """The key, if the images are as long as when they were written."""
        *pictures, label = (folder / name for name in self.names(frame))
        try:
            key, *sizes = atomic.patiently(label.read_bytes, label).decode().split()
        except (OSError, UnicodeError):
            return None
        return key if sizes == _sizes(pictures) else None

    def compute_steps(self, folder: Path, frame: int, left: int) -> Steps[None]:
        """Write the images."""
        *pictures, label = (folder / name for name in self.names(frame))
        key = images.signature(self.root)
        yield from images.write_steps(self.root, dict(zip(images.KINDS, pictures, strict=True)))
        with atomic.writing(label) as scratch:
            scratch.write_text(" ".join([key, *_sizes(pictures)]), "ascii")

    def pad_steps(self, folder: Path, record: Record) -> Steps[None]:
        """Hold the images through gaps, as the mesh does. Before a sequence starts, Blender shows
        the number below its first."""
        last, playing = record.span.start, record.sources()
        for frame in range(last - 1, record.span.stop):
            if frame in playing:
                last = frame
                continue
            for held, name in zip(self.names(last), self.names(frame)[:-1], strict=False):
                atomic.duplicate(folder / held, folder / name)
            yield 1.0

    def show(self, folder: Path, record: Record) -> None:
        """Play the folder in every texture node that shows the images."""
        firsts = (folder / name for name in self.names(record.span.start))
        output = outputs.ensure(self.root, self.kind)
        images.show(self.root, output, dict(zip(images.KINDS, firsts, strict=False)), "SEQUENCE")
        for user in images.users_of(self.root):
            _time(user, record.span, record.stretch)

    def render_steps(self) -> Steps[None]:
        """Show the frame's stills, unless the bake has it right."""
        if self._was_playing is None:
            self._was_playing = self.is_playing and bool(self.record.keys) and self.home.is_dir()
            self._stills = {k: files.path_of(i) for k, i in images.images_of(self.root).items()}
        self.resume()
        if not self.plays_now():
            paths = yield from images.write_stills(self.root, files.RENDERED)
            images.show(self.root, outputs.ensure(self.root, self.kind), paths)
            self._rendered[scenes.scene_of(self.root).frame_current] = paths

    def resume(self) -> None:
        """Play the sequences that a render found."""
        if self._was_playing and not self.is_playing:
            self.show(self.home, self.record)

    def end_render(self) -> None:
        """Show the sequences, or else the stills of the frame that the scene is back on."""
        paths = self._rendered.get(scenes.scene_of(self.root).frame_current, self._stills)
        if self._rendered and not self._was_playing:
            images.show(self.root, self.output, paths)
        self.resume()

    def free(self) -> bool:
        """Leave the images empty, for a build to fill."""
        was_playing = self.is_playing
        if self.output is not None:
            records.write(self.output, self.name, None)
            if was_playing:
                images.part_from_duplicates(self.root, self.output)
        for image in self.blocks() if was_playing else ():
            files.drop_packed(image)
            image.source, image.filepath = "FILE", ""
        for user in images.users_of(self.root):
            _remove_driver(user)
        return was_playing


def _sizes(paths: list[Path]) -> list[str]:
    return [str(path.stat().st_size) if path.is_file() else "none" for path in paths]


def _time(user: bpy.types.ImageUser, span: range, stretch: float) -> None:
    """Cycles counts a sequence by the timeline's frame, and EEVEE by the animation's. Where those
    differ, the sequence is one frame long and has always ended, and a driver picks that frame."""
    user.use_auto_refresh, user.use_cyclic = True, False
    user.frame_start, user.frame_duration = (span.start, len(span)) if stretch == 1 else (-_BIAS, 1)
    user.frame_offset = span.start - 1 + _BIAS
    _remove_driver(user)
    if stretch != 1:
        curve = user.driver_add("frame_offset")
        curve.keyframe_points.clear()
        shown = f"min(max({_CLOCK}{stretch!r}), {span.start}), {span[-1]})"
        curve.driver.expression = f"{shown} + {_BIAS - 1}"


def _remove_driver(user: bpy.types.ImageUser) -> None:
    animation = user.id_data.animation_data
    curve = animation and animation.drivers.find(user.path_from_id("frame_offset"))
    if curve and _CLOCK in curve.driver.expression:
        user.driver_remove("frame_offset")

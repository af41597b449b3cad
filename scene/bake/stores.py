"""The contract between a bake and whatever keeps its frames."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import bpy

from ..blender import scenes
from ..blender.steps import Steps
from ..model import outputs
from . import records, timeline, visiting
from .records import Record


class Store(ABC):
    """The frames of one output, or of one part of it, for the length of one job.

    A frame is known by its key, a digest of its inputs. A bake calls `start_steps`, then `key` and
    `put_steps` on each frame, then `finish_steps` and `play`, and always `close`. Nothing but
    `play` and `free` changes what the output shows, so a bake can stop at any step.
    """

    name: str  # Of its record.
    farmed = False  # Whether tasks that do not save the .blend compute its frames.

    def __init__(self, root: bpy.types.Object, kind: str) -> None:
        self.root, self.kind = root, kind

    @property
    def output(self) -> bpy.types.Object | None:
        """The object that plays the frames, if it has been made."""
        return outputs.find(self.root, self.kind)

    @property
    def is_wanted(self) -> bool:
        """Whether the model's settings ask for these frames."""
        return True

    @property
    def is_playing(self) -> bool:
        """Whether the output shows baked frames."""
        return self.output is not None and outputs.is_baked(self.output)

    @cached_property
    def record(self) -> Record:
        """The last bake, as the job found it."""
        return records.every(self.output).get(self.name, Record())

    def plays(self, frame: int, key: str | None = None) -> bool:
        """Whether the output's bake has `key`, by default the current frame's, on that frame."""
        on_time = self.record.stretch == timeline.stretch_of(scenes.scene_of(self.root))
        played = self.is_playing and on_time and self.played(frame)
        return bool(played) and played == (key or self.key())

    def plays_now(self) -> bool:
        """Whether the bake has the current frame right. One that it holds is judged on the frame
        that it shows, to which the scene goes for a moment."""
        scene = scenes.scene_of(self.root)
        source = self.record.sources().get(scene.frame_current, scene.frame_current)
        with timeline.at(scene, source):
            return self.plays(source)

    def plays_in_view(self) -> bool:
        """`plays_now`, unless leaving the frame would cost the artist an edit or a simulation."""
        is_held = self.holds(scenes.scene_of(self.root).frame_current)
        return (not is_held or visiting.is_harmless()) and self.plays_now()

    @abstractmethod
    def render_steps(self) -> Steps[None]:
        """Make the output show the current frame in full: by its bake if that is right, and else
        by a result that is kept for the next render."""

    def end_render(self) -> None:
        """Undo what `render_steps` changed for other frames than the current one."""
        self.resume()

    def resume(self) -> None:  # noqa: B027
        """Play the bake again, if a live result stands in for it."""

    def holds(self, frame: int) -> bool:
        """Whether the frame is meant to show what another one does."""
        return frame in self.record.held

    def blocks(self) -> list[bpy.types.ID]:
        """The volumes and images that show the output's files, baked or still."""
        return []

    def lost(self) -> list[int]:
        """Frames that should play, but are gone. It is quick, and does not look for damage."""
        return []

    def start_steps(self, frames: Sequence[int]) -> Steps[None]:
        """Settle what all frames share. It may move the scene to other frames."""
        yield from ()

    @abstractmethod
    def key(self) -> str:
        """The key of the current frame."""

    @abstractmethod
    def played(self, frame: int) -> str | None:
        """The key of what the last bake has for a frame, if that is there and whole."""

    def is_stored(self, frame: int, key: str) -> bool:
        """Whether the frame has been computed, and would take no more room."""
        return False

    @abstractmethod
    def put_steps(self, frame: int, key: str, left: int) -> Steps[str]:
        """See that the current frame, whose key was just read, is or soon will be stored, and
        return the key that it is stored under. `left` frames follow."""

    @abstractmethod
    def frame_size(self) -> float:
        """The bytes that a new frame takes, as far as is known."""

    @abstractmethod
    def room(self, frames: Sequence[int]) -> float:
        """The bytes that are still free, in a bake of `frames`."""

    @abstractmethod
    def remedy(self) -> str:
        """What to do if there is no room."""

    def finish_steps(self, record: Record | None) -> Steps[None]:
        """Complete the frames that were put. Given the `record` that is to play, gather all of its
        frames, of which the others are those of the last bake."""
        yield from ()

    @abstractmethod
    def play(self, record: Record) -> None:
        """Make the output play the frames, and remember them."""

    def close(self) -> None:  # noqa: B027
        """End the job. Frames that are done but do not play wait for the next bake."""

    @abstractmethod
    def free(self) -> bool:
        """Stop playing, and forget the frames. Says whether the output should be built again."""


# By (root's kind, output's kind): the stores of an output that is more than a mesh.
STORES: dict[tuple[str, str], Callable[[bpy.types.Object], list[Store]]] = {}

# By root's kind: the kinds of output that a bake makes even if they have not been built.
IMPLIED: dict[str, Callable[[bpy.types.Object], set[str]]] = {}

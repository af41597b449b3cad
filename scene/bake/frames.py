"""Frames as meshes or curves in the .blend.

A frame is built into a copy of the output's data, which stands in only while the builder runs.
It bears its key, so the next bake finds it, whether it plays or a stopped bake left it unused.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from typing import Any

import bpy

from ...core.errors import EmptyError, notify
from ..blender import scenes
from ..blender.steps import Steps
from ..model import animated, live, outputs
from . import files, matching, player, records, timeline
from .records import Record
from .stores import Store

_OWNER, _KEY, _WIRING = (f"fractal_vapour_{name}" for name in ("owner", "key", "wiring"))
_EMPTY = "empty"
_RENDERED = "Rendered Frames"  # The modifier that plays live frames while a render lasts.
_BYTES = {"BOOLEAN": 1, "FLOAT2": 8, "INT32_2D": 8, "FLOAT_VECTOR": 12, "FLOAT_COLOR": 16}
_BYTES |= {"QUATERNION": 16, "FLOAT4X4": 64}


class MeshStore(Store):
    """The frames of an output that keeps all that changes in its own data.

    `steps` builds a frame, by default as the output's builder does. `least` is a lower bound on a
    frame's bytes, for an output that may now show a smaller preview.
    """

    name = "meshes"

    def __init__(
        self,
        root: bpy.types.Object,
        kind: str,
        steps: Callable[[bpy.types.Object], Steps[Any]] | None = None,
        least: float = 0,
    ) -> None:
        super().__init__(root, kind)
        builder = outputs.BUILDERS[root.fractal_vapour.kind, kind]
        assert builder.signature is not None
        self._steps, self._signature, self._least = steps or builder.steps, builder.signature, least
        self._owner = f"{files.name_of(root)} {kind}"
        self._used: dict[str, float] = {}  # The bytes of the frames that were put, by key.
        self._put: dict[int, str] = {}
        self._kept: float | None = None

    def _own(self) -> list[Any]:
        every = (*bpy.data.meshes, *bpy.data.curves)
        return [data for data in every if data.get(_OWNER) == self._owner and data.is_editable]

    @cached_property
    def _playing(self) -> dict[str, Any]:
        return {data.get(_KEY): data for data in player.played_data(self.output)}

    @cached_property
    def _frames(self) -> dict[str, Any]:
        return {data.get(_KEY): data for data in self._own()} | self._playing

    @cached_property
    def _sources(self) -> dict[int, int]:
        return self.record.sources()

    def key(self) -> str:
        """The output's signature."""
        animated.catch_up(self.root)
        try:
            return self._signature(self.root)
        except EmptyError as error:
            notify(f"Some frames are empty. {error}")
            return _EMPTY

    def played(self, frame: int) -> str | None:
        """The key on record, if the player still has its mesh."""
        key = self.record.keys[self._sources[frame]] if frame in self._sources else None
        return key if key in self._playing else None

    def put_steps(self, frame: int, key: str, left: int) -> Steps[str]:
        """Reuse the frame or build it."""
        if key not in self._frames:
            data = yield from self._build_steps(key)
            if (after := self.key()) != key:  # The build took up a change, or the artist made one.
                bpy.data.batch_remove([data])
                key, data = after, (yield from self._build_steps(after))
            data = matching.in_order_of(self._neighbour(frame), data)
            data.name = f".{self.output.name} {frame}"  # type: ignore[union-attr]
            data[_OWNER], data[_KEY], data[_WIRING] = self._owner, key, matching.wiring(data)
            self._frames[key] = data
        if key not in self._used:
            self._used[key] = _size(self._frames[key])
        self._put[frame] = key
        return key

    def _neighbour(self, frame: int) -> Any:
        """The mesh of the frame before, or else of the one after, if there is one."""
        keys = (
            known.get(f) for f in (frame - 1, frame + 1) for known in (self._put, self.record.keys)
        )
        return next((self._frames[key] for key in keys if key in self._frames), None)

    def _build_steps(self, key: str) -> Steps[Any]:
        output = outputs.ensure(self.root, self.kind)
        data = output.data.copy()
        try:
            if key == _EMPTY:
                data.clear_geometry() if output.type == "MESH" else data.splines.clear()
                return data
            with closing(self._steps(self.root)) as steps:
                while True:
                    with _standing_in(output, data):
                        done = next(steps, None)
                    if done is None:
                        return data
                    yield done
        except BaseException:
            bpy.data.batch_remove([data])
            raise

    def frame_size(self) -> float:
        """The mean of the frames so far, or else the size of the output as it is."""
        if self._used:
            return sum(self._used.values()) / len(self._used)
        return max(self._least, _size(self.output.data) if self.output else 0)

    def room(self, frames: Sequence[int]) -> float:
        """The model's Mesh Limit, less the frames that were put and those that will be kept."""
        if self._kept is None:
            again = set(frames)
            keys = {key for frame, key in self.record.keys.items() if frame not in again}
            self._kept = sum(_size(self._playing[key]) for key in keys & self._playing.keys())
        limit: float = self.root.fractal_vapour.bake.mesh_limit * 1e9
        return limit - self._kept - sum(self._used.values())

    def remedy(self) -> str:
        """What to do if the meshes are too large."""
        return "Lower its detail, bake fewer frames, or raise the Mesh Limit in Animation."

    def play(self, record: Record) -> None:
        """Play the frames, and drop all others."""
        self._play(record, outputs.BAKED)
        records.write(self.output, self.name, record)
        self._drop_unused()

    def render_steps(self) -> Steps[None]:
        """Motion blur also needs the frames on either side. Those that are made stay in memory,
        up to the Mesh Limit, and are not saved."""
        output, scene = outputs.ensure(self.root, self.kind), scenes.scene_of(self.root)
        player.stop(output, _RENDERED, keep=True)
        if self.is_playing and output.modifiers[outputs.BAKED].show_render and self.plays_now():
            return
        now, keys = scene.frame_current, {}
        for frame in (now - 1, now, now + 1) if scene.render.use_motion_blur else (now,):
            with timeline.at(scene, frame):
                key = self.key()
                is_own = key == output.fractal_vapour.signature and not self.is_playing
                keys[frame] = key if is_own else (yield from self.put_steps(frame, key, 0))
        if keys.keys() - self._put.keys() and len(set(keys.values())) == 1:
            return
        for frame in keys.keys() - self._put.keys():
            with timeline.at(scene, frame):
                keys[frame] = yield from self.put_steps(frame, keys[frame], 0)
        self._play(Record(keys, stretch=timeline.stretch_of(scene)), _RENDERED)
        self._trim()

    def _trim(self) -> None:
        """Drop the oldest frames that nothing plays, until the rest are within the limit."""
        spare = [(key, data) for key, data in self._frames.items() if data.users == 0]
        excess = (
            sum(_size(data) for _, data in spare) - self.root.fractal_vapour.bake.mesh_limit * 1e9
        )
        for key, data in spare:
            if excess > 0:
                excess -= _size(data)
                bpy.data.batch_remove([self._frames.pop(key)])

    def end_render(self) -> None:
        """Remove the render's player."""
        if self.output is not None:
            player.stop(self.output, _RENDERED, keep=True)

    def resume(self) -> None:
        """Show the player in the viewport again."""
        if self.output is not None:
            _set_aside(self.output, False)

    def _play(self, record: Record, modifier: str) -> None:
        """Give each stretch of equal frames a holder, and play those."""
        output, holders, run = outputs.ensure(self.root, self.kind), [], 0
        chosen = {key: _dressed(self._frames[key], output) for key in set(record.keys.values())}
        holder: Any = None
        for frame in record.span:
            data = chosen[record.keys[frame]] if frame in record.keys else holder.data
            if holder is None or holder.data != data:
                follows = frame - 1 in record.keys and holder.data.get(_WIRING) == data.get(_WIRING)
                run += not (follows and data.get(_WIRING))
                holder = bpy.data.objects.new(f".{output.name} {frame}", data)
                holder.location.x = run
            holders.append(holder)
        attributes = (a for data in chosen.values() for a in getattr(data, "attributes", ()))
        matrices = {a.name for a in attributes if (a.data_type, a.domain) == ("FLOAT4X4", "POINT")}
        player.play(output, record.span.start, record.stretch, holders, sorted(matrices), modifier)

    def adopt(self, meshes: Mapping[int, Any]) -> None:
        """Play meshes, by frame, whose inputs are not known."""
        for data in meshes.values():
            data[_OWNER], data[_KEY] = self._owner, f"unknown {data.name}"
        self.play(Record({frame: data[_KEY] for frame, data in meshes.items()}))

    def free(self) -> bool:
        """Remove the player and the frames."""
        was_playing = self.is_playing
        if self.output is not None:
            free(self.output)
        self._drop_unused()
        return was_playing

    def _drop_unused(self) -> None:
        bpy.data.batch_remove([data for data in self._own() if data.users == 0])


def follow(output: bpy.types.Object, signature: str) -> bool:
    """Have the viewport play a mesh's bake just if that has the signature on the current frame, and
    say whether it does."""
    if outputs.BAKED not in output.modifiers:
        return False
    scene, record = scenes.scene_of(output), records.every(output).get(MeshStore.name, Record())
    if scene.frame_current in record.held:
        is_right = MeshStore(output.parent, output.fractal_vapour.output).plays_in_view()
    else:
        is_right = record.keys.get(scene.frame_current) == signature
    _set_aside(output, not (is_right and record.stretch == timeline.stretch_of(scene)))
    return not output.fractal_vapour.bake.aside


def _set_aside(output: bpy.types.Object, is_aside: bool) -> None:
    state = output.fractal_vapour.bake
    if bool(state.aside) != is_aside:
        state.aside = outputs.BAKED * is_aside
        if modifier := output.modifiers.get(outputs.BAKED):
            modifier.show_viewport = not is_aside


def free(output: bpy.types.Object) -> None:
    """Remove an object's baked meshes, keeping those that a duplicate still plays."""
    if outputs.BAKED in output.modifiers:
        player.stop(output)
        output.fractal_vapour.signature = ""
    records.write(output, MeshStore.name, None)


@contextmanager
def _standing_in(output: bpy.types.Object, data: Any) -> Iterator[None]:
    own, output.data = output.data, data
    try:
        yield
    finally:
        output.data = own


def _dressed(data: Any, output: bpy.types.Object) -> Any:
    """A frame with the materials that the output has now."""
    wanted = output.data.materials[:]
    wanted += data.materials[len(wanted) :]
    if data.materials[:] != wanted or not data.is_editable:
        data = data.copy() if data.users else data
        for material in wanted[len(data.materials) :]:
            data.materials.append(material)
        for slot, material in enumerate(wanted):
            data.materials[slot] = material
    return data


def _size(data: Any) -> float:
    """About the bytes that a mesh or curve holds."""
    if not isinstance(data, bpy.types.Mesh):
        return sum(200 + 40 * len(spline.points) for spline in data.splines)
    counts = {"POINT": data.vertices, "EDGE": data.edges, "FACE": data.polygons}
    layers = (
        len(counts.get(a.domain, data.loops)) * _BYTES.get(a.data_type, 4) for a in data.attributes
    )
    return sum(layers) + 4 * len(data.polygons)


def register() -> None:
    """Let live updates tell when a bake has a frame right."""
    live.BAKES.append(follow)


def unregister() -> None:
    """Undo `register`."""
    live.BAKES.remove(follow)

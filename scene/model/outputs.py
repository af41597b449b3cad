"""Outputs: the ordinary objects, children of a root, that hold its results."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeAlias

import bpy

from ...core.errors import InputError, notify
from ..blender import scenes
from ..blender.steps import Steps, advance, finish
from . import roots

Object: TypeAlias = bpy.types.Object
BAKED = "Baked Frames"  # The name of the modifier that plays a mesh output's frames.
PREVIEW = "~"  # Before the signature of an output that a preview has stood in for.


@dataclass(frozen=True)
class Builder:
    """How one kind of output is made from one kind of root. Each function takes the root.

    `steps` builds the output and returns it. It calls `ensure` only after its last yield.
    `signature` is a quick digest of the inputs. With one, the output updates live and can be baked.
    `preview` stands in for `steps` in live updates, which should take a tenth of a second or so.
    `play` stands in for both while the animation plays.
    """

    steps: Callable[[Object], Steps[Object]]
    signature: Callable[[Object], str] | None = None
    preview: Callable[[Object], Any] | None = None
    play: Callable[[Object], None] | None = None


# By (root's kind, output's kind). Subjects add their own when they register.
BUILDERS: dict[tuple[str, str], Builder] = {}


def find(root: Object, kind: str) -> Object | None:
    """The root's output of one kind. Of duplicates, the first by name is the original."""
    return every(root).get(kind)


def every(root: Object) -> dict[str, Object]:
    """The root's outputs by kind."""
    return {c.fractal_vapour.output: c for c in reversed(roots.children(root, "OUTPUT"))}


def is_baked(output: bpy.types.Object) -> bool:
    """Whether the output has a bake that it plays, on the frames where that is right."""
    if output.type == "VOLUME":
        return output.data.is_sequence or bool(output.fractal_vapour.bake.aside)
    return BAKED in output.modifiers


def shows(output: Object, signature: str) -> bool:
    """Whether the output's own data was made from these inputs, if only as a preview."""
    return output.fractal_vapour.signature.removeprefix(PREVIEW) == signature


def owns_image(root: bpy.types.Object, image_of: Callable[[Any], Any]) -> bool:
    """Whether the root has an image that it may overwrite: not linked, and not a duplicate's too.

    `image_of` finds the image in an object's `fractal_vapour`.
    """
    image = image_of(root.fractal_vapour)
    if image is None or not scenes.is_local(image):
        return False
    return not any(
        obj != root and image_of(obj.fractal_vapour) == image for obj in bpy.data.objects
    )


def builder_of(root: Object, kind: str) -> Builder | None:
    """The builder of one of the root's outputs, unless another output's builder makes it."""
    return BUILDERS.get((root.fractal_vapour.kind, kind))


def ensure(root: Object, kind: str, new_data: Callable[[str], Any] | None = None) -> Object:
    """Find or make an output whose data no other object shares.

    `new_data` makes its data from a name, by default a mesh.
    """
    output = find(root, kind)
    if output is None:
        name = f"{root.name} {kind.replace('_', ' ').title()}"
        output = roots.new_child(root, "OUTPUT", name, (new_data or bpy.data.meshes.new)(name))
        output.fractal_vapour.output = kind
    elif output.mode == "EDIT":
        raise InputError(f"'{output.name}' is in Edit Mode. Leave it, then build again.")
    elif output.data is not None and (output.data.users > 1 or not scenes.is_local(output.data)):
        output.data = scenes.own_copy(output.data)
    return output


def build_steps(root: Object, kind: str) -> Steps[Object]:
    """Build one output of a root of any kind that has it."""
    roots.check(root, *(root_kind for root_kind, output in BUILDERS if output == kind))
    builder = BUILDERS[root.fractal_vapour.kind, kind]
    with closing(builder.steps(root)) as steps:
        # The first step reads the inputs, which a signature may then reuse.
        output = advance(steps, 0)
        signature = builder.signature(root) if builder.signature else ""
        if isinstance(output, float):
            yield output
            output = yield from steps
    output.fractal_vapour.signature = signature
    output.fractal_vapour.problem = ""
    if BAKED in output.modifiers and not root.fractal_vapour.live:
        notify(f"'{output.name}' still plays its baked frames. Bake again, or turn Live on.")
    return output


def build(root: Object, kind: str) -> Object:
    """`build_steps`, run to the end."""
    return finish(build_steps(root, kind))


def values(group: Any, skip: Sequence[str] = ()) -> list[Any]:
    """A property group's values as plain data, for a signature. Datablocks count by name."""
    found: list[Any] = []
    for prop in group.bl_rna.properties:
        if prop.identifier == "rna_type" or prop.identifier in skip:
            continue
        value = getattr(group, prop.identifier)
        if prop.type == "COLLECTION":
            value = [values(item, skip) for item in value]
        elif prop.type == "POINTER" and value is not None:
            value = value.name_full if isinstance(value, bpy.types.ID) else values(value, skip)
        elif getattr(prop, "is_array", False):
            value = [row[:] if hasattr(row, "__len__") else row for row in value]
        found.append(sorted(value) if isinstance(value, set) else value)
    return found

"""Presets for the material of a system's volume."""

from dataclasses import replace

import bpy

from ...core.errors import InputError
from ..model import arguments, outputs, roots
from . import looks, material, reading, stages

PRESETS = {
    "LOOK": ("Default", "The shading that the look starts with"),
    "SOOT": ("Soot", "Thick, dark smoke"),
    "EMBER": ("Ember", "Smoke that glows when young and cools to ash"),
}


def set_shading(root: bpy.types.Object, preset: str = "LOOK") -> bpy.types.Material:
    """Set the controls of the volume's material from a preset: DEFAULT or LOOK, which are the
    same, SOOT or EMBER."""
    roots.check(root, "SYSTEM")
    key, volume = (
        arguments.one_of(preset, "shading", ["DEFAULT", *PRESETS]),
        outputs.find(root, reading.VOLUME),
    )
    if volume is None:
        raise InputError(f"'{root.name}' has no volume to shade. Build it first.")
    if stages.traits_of(root).glows:
        raise InputError(f"'{root.name}' is a nebula. Shade it in the Nebula panel.")
    if material.controls(volume.active_material) is None:
        raise InputError(f"'{volume.name}' has another material. Edit that in the Shader Editor.")
    if key == "EMBER" and not stages.traits_of(root).has_age:
        raise InputError(f"Ember cools with the smoke's age. Turn on Flow for '{root.name}'.")
    finish = looks.finish_of(root)
    if key == "SOOT":
        finish = replace(finish, colour=(0.1, 0.095, 0.09), density=2 * finish.density, glow=0)
    elif key == "EMBER":
        finish = replace(finish, colour=(0.17, 0.16, 0.15), glow=0, ember=11.0)
    material.refinish(volume, finish)
    return volume.active_material

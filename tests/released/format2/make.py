"""How this folder was made, once: `python -m released.format2.make` in `tests`, with bpy 4.5.

Running it again would replace what users' files look like with what today's code saves.
"""

import json
import shutil
from pathlib import Path

import bpy
from blender.baked_scenes import go_to, size_of
from blender.vapour_scenes import cube, keyframe, sphere

import fractal_vapour
from fractal_vapour import api

HERE = Path(__file__).resolve().parent
SETTINGS = {
    "Cloud:sketches[1].weight": 1.5,
    "Plume:flow.reach": 0.4,
    "Plume:flow.turbulence": 0.75,
    "Cumulus:billows.likeness": 0.5,
    "Cumulus:billows.boil": 0.5,
    "Nebula:nebula.quality": 0.25,
    "Nebula:nebula.haze": 0.5,
    "Tree:fractal.count": 200,
    "Tree:bake.mesh_limit": 0.5,
    "Hills:terrain.image_resolution": 8,
    "Hills:terrain.use_images": True,
}


def add_models():
    """The roots by name. On frames 1 and 2, each differs but Still."""
    figures = {name: sphere() for name in ("Cloud", "Plume", "Cumulus", "Still")}
    for name in ("Cloud", "Plume"):
        keyframe(figures[name], "location", {1: 0, 2: 0.25}, 0)
    models = {
        "Cloud": api.add_system([figures["Cloud"], cube((1, 0, 0))], resolution=16),
        "Plume": api.add_system([figures["Plume"]], look="PLUME", resolution=16),
        "Cumulus": api.add_system([figures["Cumulus"]], look="CUMULUS", resolution=16),
        "Still": api.add_system([figures["Still"]], resolution=16),
        "Nebula": api.add_system(preset="SIERPINSKI_TETRAHEDRON", resolution=16),
        "Tree": api.add_system(preset="SIERPINSKI_TETRAHEDRON"),
        "Hills": api.add_terrain("ROUGH_MIRROR", resolution=4, use_images=False),
    }
    for name, root in models.items():
        root.name = name
    for name in ("Nebula", "Tree"):
        keyframe(models[name].children[0], "location", {1: 0, 2: -1}, 0)
    keyframe(models["Hills"].fractal_vapour.terrain, "height", {1: 1, 2: 2})
    api.set_look(models["Nebula"], "NEBULA")
    for path, value in SETTINGS.items():
        name, _, rest = path.partition(":")
        group, _, field = rest.rpartition(".")
        setattr(models[name].fractal_vapour.path_resolve(group), field, value)
    return models


def main(here=HERE, add_models=add_models, settings=SETTINGS):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    fractal_vapour.register()
    bpy.context.scene.frame_end = 2
    models = add_models()
    api.build_points(models["Tree"])
    api.build_hull(models["Tree"])
    api.build_volume(models.pop("Still"))
    for root in models.values():
        api.bake(root)
    made = [obj for obj in bpy.data.objects if obj.fractal_vapour.kind == "OUTPUT"]
    sizes = {}
    for frame in (1, 2):
        go_to(frame)
        sizes[frame] = {obj.name: round(size_of(obj), 5) for obj in made if obj.type != "CURVE"}
    shutil.rmtree(here / "project_vapour", ignore_errors=True)
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_as_mainfile(filepath=str(here / "project.blend"), compress=True)
    expected = json.dumps({"settings": settings, "sizes": sizes}, indent=1)
    (here / "expected.json").write_text(expected + "\n")


if __name__ == "__main__":
    main()

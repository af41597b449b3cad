"""Random sessions of an artist keep both promises of the cache.

The oracle knows only the edit that each frame was baked with. What a file shows is measured in
Blender: the height of a ball's vapour, of a hull, and the pixels of a terrain's image.
"""

import hashlib
import itertools
import os
import random
import shutil
from contextlib import closing
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.baked_scenes import (
    ball,
    box_shown,
    go_to,
    hills,
    points_shown,
    reopen,
    stage,
    tetrahedron,
)
from blender.vapour_scenes import save, shown_file

from fractal_vapour import api, core
from fractal_vapour.scene.bake import files, models
from fractal_vapour.scene.model import live, outputs
from fractal_vapour.scene.vapour import playback

FRAMES = (1, 2)
SEEDS = int(os.environ.get("SESSIONS", 1))  # Raise it for a longer search.
MODELS = {"Puff": "VOLUME", "Tetra": "HULL", "Hills": "MESH"}
SHARES = {"Puff": 4, "Tetra": 1, "Hills": 2}
STEPS = {"save": 3, "save_as": 2, "save_copy": 1, "copy": 2, "reopen": 3, "edit": 3, "bake": 5}
STEPS |= {"cancel": 1, "free": 2, "clean": 2, "build": 1, "play": 2, "render": 2}


def measure(name, frame):
    """A number that grows by one with each edit, or None if nothing shows."""
    go_to(frame)
    root = bpy.data.objects[name]
    output = outputs.find(root, MODELS[name])
    if name == "Puff":
        box = box_shown(output) if output else None
        return None if box is None else round(box[:, 2].mean())
    if name == "Tetra":
        return round(points_shown(output)[:, 2].min())
    nodes = output.active_material.node_tree.nodes
    image, user = nodes["Terrain Height"].image, nodes["Terrain Height"].image_user
    path = files.path_of(image)
    if image.source == "SEQUENCE":
        number = min(max(frame - user.frame_start + 1, 0), user.frame_duration) + user.frame_offset
        path = path.with_name(f"height_{number}.exr")
    if not path.exists():
        return None
    loaded = bpy.data.images.load(str(path))
    top = np.abs(loaded.pixels[:])[::4].max()
    bpy.data.images.remove(loaded)
    return round(top, 5)


class Session:
    def __init__(self, name, folder, seed):
        self.name, self.folder, self.random = name, folder, random.Random(seed)
        self.edits, self.numbers = itertools.count(1), itertools.count()
        self.saved = {}  # For each .blend: what it shows, its edit, and the edit of each frame.
        self.contents = {}  # Of every volume that Blender has been pointed at.
        self.level, self.baked, self.log = 0, {}, []
        self.floor = measure(name, 1) or 0
        self.truth = {}  # The terrain's greatest height, by edit and frame.

    @property
    def root(self):
        return bpy.data.objects[self.name]

    def shown(self):
        return [measure(self.name, frame) for frame in FRAMES]

    def note(self, blend):
        if blend in self.saved:
            self.saved[blend.with_suffix(".blend1")] = self.saved[blend]
        self.saved[blend] = self.shown(), self.level, dict(self.baked)

    def other_name(self):
        name = f"shot_{self.random.randrange(3)}.blend"
        return self.folder / self.random.choice("aab") / name

    def save(self):
        if not bpy.data.filepath.endswith(".blend"):
            return self.save_as()
        self.note(Path(bpy.data.filepath))
        return bpy.ops.wm.save_mainfile()

    def save_as(self, copy=False):
        blend = self.other_name()
        if blend != Path(bpy.data.filepath):
            self.note(blend)
            save(blend, copy=copy, relative_remap=self.random.random() < 0.5)

    def save_copy(self):
        self.save_as(copy=True)

    def copy(self):
        if self.saved:
            blend = self.random.choice(sorted(self.saved))
            twin = shutil.copy(blend, blend.with_name(f"copy {next(self.numbers)}.blend"))
            self.saved[twin] = self.saved[blend]

    def reopen(self, blend=None):
        if self.saved:
            blend = blend or self.random.choice(sorted(self.saved))
            reopen(blend)
            expected, self.level, baked = self.saved[blend]
            self.baked = dict(baked)
            assert self.shown() == expected, (blend, self.log)

    def edit(self):
        self.level = next(self.edits)
        if self.name == "Puff":
            bpy.data.objects["Ball"].location.z = self.level
        elif self.name == "Hills":
            self.root.fractal_vapour.terrain.roughness_x = 0.9 / (1 + self.level)
        else:
            for part in (part for part in self.root.children if part.type == "EMPTY"):
                part.delta_location.z = self.level / 2

    def bake(self):
        frames = self.random.choice([FRAMES, FRAMES, FRAMES[:1], FRAMES[1:]])
        api.bake(self.root, frames)
        self.baked |= dict.fromkeys(frames, self.level)

    def cancel(self):
        before, share = self.shown(), self.random.random()
        with closing(api.bake.steps(self.root)) as steps:
            next(done for done in steps if done > 0.96 * share)
        assert self.shown() == before, self.log

    def free(self):
        api.free_bake(self.root)
        self.baked = {}

    def clean(self):
        before = self.shown()
        api.clean_cache()
        assert self.shown() == before, self.log

    def build(self):
        if self.name == "Puff":
            self.free()
        outputs.build(self.root, MODELS[self.name])

    def play(self):
        """Each frame shows the last edit. Then the bake plays again, as it does at a save."""
        for frame in FRAMES if outputs.every(self.root) else ():
            go_to(frame)
            (playback.play if self.name == "Puff" else live.refresh)(self.root)
            if self.name != "Hills":  # Its preview has no images.
                assert measure(self.name, frame) == self.expected(self.level, frame), self.log
        for store in models.built(self.root):
            store.resume()

    def render(self):
        found = []

        def note(scene, _):
            found.append(measure(self.name, scene.frame_current))
            bpy.context.view_layer.update()  # Blender 5 crashes if a handler leaves that pending.

        bpy.app.handlers.render_post.append(note)
        bpy.context.scene.render.filepath = str(self.folder / "frame")
        bpy.ops.render.render(animation=True)
        bpy.app.handlers.render_post.pop()
        if outputs.every(self.root):
            assert found == [self.expected(self.level, frame) for frame in FRAMES], self.log

    def expected(self, level, frame):
        """In closed form or, for the terrain, from the core, which has no cache."""
        return level + self.floor if self.name != "Hills" else self.truth[level, frame]

    def verify(self):
        if self.name == "Hills":
            for frame in FRAMES:
                go_to(frame)
                heights = core.average_terrain(api.read_terrain(self.root), 4).height
                self.truth[self.level, frame] = pytest.approx(abs(heights).max(), abs=2e-5)
        states = api.check_bake(self.root, FRAMES) if self.baked else {}
        for frame, level in self.baked.items():
            assert measure(self.name, frame) == self.expected(level, frame), self.log
            assert frame in states["fresh" if level == self.level else "stale"], self.log
            if self.name == "Puff":
                path = Path(shown_file(outputs.find(self.root, "VOLUME")))
                found = hashlib.sha256(path.read_bytes()).digest()
                assert self.contents.setdefault(path, found) == found, self.log


@pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")
@pytest.mark.parametrize(
    ("name", "seed"), [(name, n) for name, share in SHARES.items() for n in range(share * SEEDS)]
)
def test_a_random_session(name, seed, tmp_path):
    {"Puff": ball, "Tetra": tetrahedron, "Hills": hills}[name](last=len(FRAMES))
    stage(4, 1).camera.location.x = 99
    for obj in bpy.data.objects:
        obj.hide_render &= obj.fractal_vapour.kind != "OUTPUT"
    session = Session(name, tmp_path, f"{name} {seed}")
    session.verify()
    for step in session.random.choices(list(STEPS), list(STEPS.values()), k=40):
        session.log.append(step)
        getattr(session, step)()
        session.verify()
    for blend in session.saved:
        session.reopen(blend)
    assert len(session.saved) > 2

"""Imports run one way, between the layers and inside `scene`."""

import ast
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
LAYERS = ["core", "scene", "api", "operators", "panels"]
SHARED = ["blender", "model", "bake"]  # Every other package of `scene` is a subject.


def rank(parts):
    """A module may import only those of its own rank or a lower one."""
    inner = parts[1] if parts[0] == "scene" and len(parts) > 1 else None
    return LAYERS.index(parts[0]), SHARED.index(inner) if inner in SHARED else len(SHARED)


def upward_imports(path, source):
    """The imports of the module at `path`, which is relative to the top, that run the wrong way."""
    own = path.with_suffix("").parts
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            start = own[: -node.level] if node.level else ()
            named = [(*start, *(node.module or "").split("."), each.name) for each in node.names]
        elif isinstance(node, ast.Import):
            named = [tuple(each.name.split(".")) for each in node.names]
        else:
            continue
        for parts in (tuple(filter(None, parts)) for parts in named):
            if getattr(node, "level", 0):
                is_wrong = parts[0] not in LAYERS or rank(parts) > rank(own)
            else:
                blenders = ("bpy", "bmesh", "mathutils", "gpu") if own[0] == "core" else ()
                is_wrong = parts[0] in ("fractal_vapour", *blenders)
            if is_wrong:
                yield f"{path}: {'.'.join(parts)}"


def test_no_import_runs_upward():
    paths = [TOP / "api.py", *(path for layer in LAYERS for path in (TOP / layer).rglob("*.py"))]
    found = [w for p in paths for w in upward_imports(p.relative_to(TOP), p.read_text("utf-8"))]
    assert len(paths) > 100 and found == []


def test_each_kind_of_upward_import_is_noticed():
    for path, source in (
        ("scene/bake/files.py", "from ..vapour import vdb"),
        ("scene/bake/__init__.py", "from .. import terrain"),
        ("scene/model/roots.py", "def late():\n from ..bake.files import path_of"),
        ("scene/blender/nodes.py", "from ..model import roots"),
        ("scene/hull/build.py", "from ... import api"),
        ("core/hull/fit.py", "import bpy"),
        ("operators/base.py", "import fractal_vapour.core"),
    ):
        assert list(upward_imports(Path(path), source)), path


def test_scene_has_no_loose_modules():
    assert [path.name for path in (TOP / "scene").glob("*.py")] == ["__init__.py"]

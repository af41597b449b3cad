"""Imports run one way, between the layers and inside `scene`."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
LAYERS = ["core", "scene", "api", "operators", "panels"]
SHARED = ["blender", "model", "bake"]  # Every other package of `scene` is a subject.


def rank(parts):
    """A module may import only those of its own rank or a lower one."""
    inner = parts[1] if parts[0] == "scene" and len(parts) > 1 else None
    return LAYERS.index(parts[0]), SHARED.index(inner) if inner in SHARED else len(SHARED)


def imports(path, source):
    """What the module at `path`, which is relative to the top, imports, and whether relatively."""
    own = path.with_suffix("").parts
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            start = own[: -node.level] if node.level else ()
            named = [(*start, *(node.module or "").split("."), each.name) for each in node.names]
        elif isinstance(node, ast.Import):
            named = [tuple(each.name.split(".")) for each in node.names]
        else:
            continue
        for parts in named:
            yield tuple(filter(None, parts)), bool(getattr(node, "level", 0))


def upward_imports(path, source):
    own = path.with_suffix("").parts
    for parts, is_relative in imports(path, source):
        if is_relative:
            is_wrong = parts[0] not in LAYERS or rank(parts) > rank(own)
        else:
            blenders = ("bpy", "bmesh", "mathutils", "gpu") if own[0] == "core" else ()
            is_wrong = parts[0] in ("fractal_vapour", *blenders)
        if is_wrong:
            yield f"{path}: {'.'.join(parts)}"


def sources():
    paths = [TOP / "api.py", *(path for layer in LAYERS for path in (TOP / layer).rglob("*.py"))]
    return {path.relative_to(TOP): path.read_text("utf-8") for path in paths}


def circle(texts):
    """Files that import each other, at their top or inside a function, or None."""

    def file_of(parts):
        places = (Path(*parts[:end]) for end in (len(parts), len(parts) - 1))
        found = (file for p in places for file in (p.with_name(p.name + ".py"), p / "__init__.py"))
        return next(file for file in found if file in texts)

    graph = {p: {file_of(parts) for parts, ours in imports(p, t) if ours} for p, t in texts.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " < ".join(map(str, error.args[1]))
    return None


def test_no_files_import_each_other_in_a_circle():
    assert circle(sources()) is None
    late = {Path("core/a.py"): "from .b import c", Path("core/b.py"): "def c():\n from . import a"}
    assert "core/b.py" in circle(late).replace("\\", "/")


def test_no_import_runs_upward():
    found = [wrong for path, text in sources().items() for wrong in upward_imports(path, text)]
    assert len(sources()) > 100 and found == []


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
    assert {path.name for path in (TOP / "scene").glob("*.py")} == {"__init__.py", "migrate.py"}

"""The end of every surface material."""

from collections.abc import Mapping
from typing import Any

from .nodes import Graph


def finish_material(graph: Graph, inputs: Mapping[str, Any]) -> None:
    """End a material with a Principled BSDF that has `inputs`, and lay it out."""
    shader = graph.add("ShaderNodeBsdfPrincipled", inputs)
    graph.add("ShaderNodeOutputMaterial", {"Surface": shader})
    graph.arrange()

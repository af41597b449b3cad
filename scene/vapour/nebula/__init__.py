"""The nebula stage in the scene."""

from ..stages import Look, StageReader

__all__: list[str] = []
LOOKS: dict[str, Look] = {}
READERS: tuple[StageReader, ...] = ()

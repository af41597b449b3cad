"""The export subject in the scene."""

__all__: list[str] = []

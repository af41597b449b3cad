"""The explore subject in the scene."""

__all__: list[str] = []

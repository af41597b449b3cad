"""Iterated function systems of sets, whose measure attractors look like vapour."""

from .masks import vapour

__all__ = ["vapour"]

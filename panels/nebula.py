"""The panels for nebula."""

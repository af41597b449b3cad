"""The operators for nebula."""

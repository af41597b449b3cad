"""Smoke with no simulation: a figure, carried by a flow for every age at once."""

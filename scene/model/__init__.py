"""Roots, properties, outputs and live updates. It knows no subject."""

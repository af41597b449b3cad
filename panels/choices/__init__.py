"""Choosing by picture: looks, skies, fractals, terrains and L-systems."""

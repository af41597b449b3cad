"""The light that reaches each place in a volume."""

"""The mathematics of flow."""

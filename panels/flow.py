"""The panels for flow."""

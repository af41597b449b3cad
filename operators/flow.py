"""The operators for flow."""

"""The operators for explore."""

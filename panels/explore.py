"""The panels for explore."""

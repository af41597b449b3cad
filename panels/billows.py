"""The panels for billows."""

"""The operators for billows."""

"""The mathematics of billows."""

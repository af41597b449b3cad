"""The mathematics of export."""

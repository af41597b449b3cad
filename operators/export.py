"""The operators for export."""

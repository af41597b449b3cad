"""The panels for export."""

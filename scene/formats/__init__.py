"""Systems from and to the files of other fractal programs."""

from .transfer import export_system, import_system

__all__ = ["export_system", "import_system"]

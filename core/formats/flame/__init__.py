"""The flames of flam3, Apophysis, JWildfire and Fractorium.

Maps keep the file's coordinates, where Y points down and Z toward the eye.
"""

from .reading import entries
from .writing import write

__all__ = ["entries", "write"]

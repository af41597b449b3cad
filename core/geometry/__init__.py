"""The attractor opened piece by piece, for instancing and for rays."""

from .rays import RayHits, ray_cast

__all__ = ["RayHits", "ray_cast"]

"""Which program wrote a flame, where programs give one attribute different meanings."""

import math
import re
from dataclasses import dataclass

from .element import Element


@dataclass(frozen=True)
class Dialect:
    """The `program` is "JWILDFIRE", "APOPHYSIS", "OWN", "OTHER", or "" if the flame is unsigned.
    `release` is JWildfire's version, and infinite if there is none. `depth` is that of the warps.
    """

    program: str
    release: float
    depth: str

    @classmethod
    def of(cls, flame: Element) -> "Dialect":
        """That of a <flame> tag."""
        version = flame.word("version")
        early = re.match(r"[0-9.]+ \([0-9.]+\)", version) or "filter_kernel" in flame.values
        depth = "KEEP" if any([flame.is_on("preserve_z"), flame.is_on("new_linear")]) else "DROP"
        if "jwildfire" in version or early:
            number = re.search(r"[0-9]{1,4}\.[0-9]{1,4}", version)
            return cls("JWILDFIRE", float(number[0]) if number else math.inf, depth)
        names = {"fractal vapour": "OWN", "apophysis": "APOPHYSIS"}
        known = (program for name, program in names.items() if version.startswith(name))
        return cls(next(known, "OTHER" if version else ""), math.inf, depth)

    @property
    def jwildfire(self) -> bool:
        """Whether JWildfire wrote it."""
        return self.program == "JWILDFIRE"

    @property
    def tubes(self) -> bool:
        """Whether cylinder has a Z, as in Apophysis."""
        return self.program not in ("JWILDFIRE", "OWN")

    def implied(self, variation: str) -> dict[str, float]:
        """Parameters of a variation that the program does not write, since it has no choice.

        JWildfire's crops hide points since 2.00, and its pre and post circlecrop replace the point
        since 3.11. Our own files state both.
        """
        own = self.program == "OWN"
        hides = self.program in ("JWILDFIRE", "") and self.release >= 2
        values = {"hide": hides, "replace": not own and self.release >= 3.11}
        if self.jwildfire and variation != "synth":
            values |= {"mode": True, "drop_z": self.depth == "KEEP"}
        return {name: float(value) for name, value in values.items()}

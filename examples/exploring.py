"""The pictures of the exploring page: the first seeds of each family, and two blends."""

import numpy as np
from fractals import sheet
from PIL import Image

from fractal_vapour import core
from fractal_vapour.core.explore.families import FAMILIES
from fractal_vapour.core.explore.glance import Glance


def thumbnail(ifs):
    return Image.fromarray((255 * Glance.at(ifs).thumbnail()[::-1]).astype(np.uint8))


if __name__ == "__main__":
    systems = [core.random_system(seed, family) for family in FAMILIES for seed in range(8)]
    sheet("exploring-random.jpg", [thumbnail(ifs) for ifs in systems], 8)
    pairs = [
        (core.presets["FERN"], core.presets["HEIGHWAY_DRAGON"]),
        (core.presets["SIERPINSKI_GASKET"], core.presets["SPIRAL"]),
        (core.random_system(1, "FLAME"), core.random_system(3, "MANDALA")),
    ]
    passages = [core.Passage.between(*pair) for pair in pairs]
    tiles = [thumbnail(each.at(share)) for each in passages for share in np.linspace(0, 1, 8)]
    sheet("exploring-blend.jpg", tiles, 8)

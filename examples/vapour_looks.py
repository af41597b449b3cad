"""Cloud, Smoke and Ghost on three figures, at default settings."""

import figures

from fractal_vapour import api

TURNS = {"spot": 2.1, "low-poly-horse": -1.3, "ship-dark": 0.9}


def picture(name, look, size):
    cloud = look == "CLOUD"
    distance = (4.3 if cloud else 4.9) * (0.76 if "horse" in name else 1)
    figures.stage(figures.SKY if cloud else figures.NIGHT, distance, 0.02 if cloud else 0.16)
    api.build_volume(api.add_system([figures.load(name, TURNS[name])], look=look))
    return figures.tile(size)


figures.sheet(
    "vapour-looks.jpg",
    [picture(name, look, (320, 290)) for look in ("CLOUD", "SMOKE", "GHOST") for name in TURNS],
    3,
)

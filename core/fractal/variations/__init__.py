"""The non-linear functions that warps are made of, by lower-case name.

All but `double_angle` (Sokolov and Gentil's (r/sqrt 2, 2 theta)) are flame variations: those of
Draves and Reckase's flam3, and of Apophysis and JWildfire.
"""

from collections.abc import Mapping
from dataclasses import replace

from . import bipolar, blurs, conformal, crops, radial, solid, staged, synth, tiles, waves
from .base import Effects, Input, Luck, Variation

__all__ = ["FAMILIES", "FLAM3", "VARIATIONS", "Effects", "Input", "Luck", "Variation"]

FAMILIES = {
    "Radial": radial.TABLE,
    "Waves": waves.TABLE | synth.TABLE,
    "Roots": conformal.ROOTS,
    "Complex": conformal.TABLE | bipolar.TABLE,
    "Tiles": tiles.TABLE | crops.TABLE,
    "Blurs": blurs.TABLE,
    "3D": solid.TABLE,
    "Pre and Post": staged.TABLE,
}

# In the order by which flam3's files may number them.
_FLAM3 = """
linear sinusoidal spherical swirl horseshoe polar handkerchief heart disc spiral hyperbolic diamond
ex julia bent waves fisheye popcorn exponential power cosine rings fan blob pdj fan2 rings2 eyefish
bubble cylinder perspective noise julian juliascope blur gaussian_blur radial_blur pie ngon curl
rectangles arch tangent square rays blade secant2 twintrian cross disc2 super_shape flower conic
parabola bent2 bipolar boarders butterfly cell cpow curve edisc elliptic escher foci lazysusan
loonie pre_blur modulus oscilloscope polar2 popcorn2 scry separation split splits stripes wedge
wedge_julia wedge_sph whorl waves2 exp log sin cos tan sec csc cot sinh cosh tanh sech csch coth
auger flux mobius
"""
FLAM3 = tuple(_FLAM3.split())

# Saved files hold a variation by its first place here, so new ones go at the end.
_SAVED = f"""
linear double_angle {" ".join(FLAM3[:30])} noise julian juliascope blur gaussian_blur curl
rectangles tangent cross {_FLAM3}
unpolar xheart circlize waves2_wf waves2b lineart polynomial bi_linear julian2 juliaq glynnia
hypertile hypertile1 hypertile2 murl boarders2 checks bwraps bwraps7 hexes crop circlecrop
blur_circle circleblur sineblur starblur blur_zoom blur_pixelize epispiral linear3d spherical3d
spherical3d_wf julia3d julia3dz hemisphere bubble_wf cylinder_apo curl3d disc3d blob3d waves2_3d
splits3d lineart3d falloff2 blur3d square3d zscale ztranslate zcone zblur pre_blur3d pre_zscale
pre_ztranslate pre_rotate_x pre_rotate_y pre_spin_z pre_circlecrop flatten post_zscale_wf
post_ztranslate_wf post_rotate_x post_rotate_y post_spin_z post_circlecrop post_curl post_curl3d
post_mirror_wf post_point_symmetry_wf post_axis_symmetry_wf squarize collideoscope flipcircle
bcollide bmod bswirl btransform npolar epispiral_wf rose_wf julia3dq foci_3d loonie_3d scry_3d
bubble2 butterfly3d tangent3d pie3d pre_wave3d_wf point_symmetry hypershift sphericaln loonie2 scry2
cpow2 trade twoface cylinder2 mobiusn murl2 circus blur_linear pre_bwraps2 post_bwraps2 post_flatten
crackle post_smartcrop poincare3d synth waves4_wf juliac waffle secant move
"""

_ALL = {
    spelling.lower(): replace(variation, family=family, spelling=spelling)
    for family, table in FAMILIES.items()
    for spelling, variation in table.items()
}
VARIATIONS: Mapping[str, Variation] = {
    name: _ALL[name] for name in sorted(_ALL, key=_SAVED.split().index)
}

"""Was the picture out of focus, evenly or by depth, or is it merely soft?"""

from dataclasses import replace

import numpy as np

from lprestore.blind.advice import EXACT
from lprestore.blind.depth import DepthMap, depth_map
from lprestore.blind.evidence import Judge, spared
from lprestore.blind.finding import Finding
from lprestore.blind.shape_fit import Shape
from lprestore.blind.views import Views

_LEAST_SOFTNESS, _LEAST_RADIUS = 0.75, 1.5
# Less than this share of the detail out of focus is taken for a background that was meant to be.
_LEAST_BLURRED_SHARE, _MOSTLY = 0.3, 0.7
# A small disk's zeros lie in the noise, and a Gaussian is free to take up the picture's own softness.
_DISK_HANDICAP = 0.003
# A real lens's disk has a soft rim, so its radius is measured too large.
_LENS_CAUTION = 0.92
_LAYERED, _UNEVEN, _RADIUS_RATIO = 0.09, 0.015, 1.25
# Smaller radii vary as much with the scene's own sharpness.
_LEAST_SLOPING_RADIUS = 4.5


def find_focus(views: Views, soft: Shape, disk: Shape) -> Finding | None:
    """`soft` and `disk` are the best Gaussian and disk for the spectrum. None if the picture is sharp."""
    is_exact = views.spectrum.equivalent_noise(disk.kernel) < EXACT * views.detail.noise
    is_disk = disk.fit.misfit < soft.fit.misfit + _DISK_HANDICAP * is_exact and disk.size >= _LEAST_RADIUS
    depths = depth_map(views.overview.values, views.step, soft.size)
    if _varies(depths):
        least, most = np.quantile(depths.radii[depths.radii > 0], [0.05, 0.95])
        is_partly_sharp = depths.blurred_share < _MOSTLY
        least = 0 if is_partly_sharp else least
        words = f"defocus that changes with depth, of radius {least:.0f} to {most:.0f} pixels"
        blur = replace(depths, radii=depths.radii * (_LENS_CAUTION if views.is_processed else 1)).blur(
            views.shape
        )
        return spared(
            Finding("depth", words, blur, is_partly_sharp=is_partly_sharp),
            Judge(views, len(blur.typical)).gains_of(blur),
            views.shape,
        )
    if is_disk and (depths.blurred_share > _LEAST_BLURRED_SHARE or soft.size >= _LEAST_SOFTNESS):
        return Finding("defocus", f"defocus of radius {disk.size:.1f} pixels", disk.kernel, disk.name)
    if soft.size >= _LEAST_SOFTNESS:
        return Finding("softness", f"softness of {soft.size:.1f} pixels", soft.kernel, soft.name)
    return None


def _varies(depths: DepthMap) -> bool:
    if depths.blurred_share < _MOSTLY:
        return depths.blurred_share > _LEAST_BLURRED_SHARE and depths.unevenness > _LAYERED
    least, most = np.quantile(depths.radii[depths.radii > 0], [0.1, 0.9])
    slopes = depths.unevenness > _UNEVEN and most > _RADIUS_RATIO * least and least > _LEAST_SLOPING_RADIUS
    return bool(slopes or depths.unevenness > _LAYERED)

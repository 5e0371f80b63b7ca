"""How much of a microscope's PSF to compute. A widefield one never ends, and each voxel of it costs time."""

import math

from lprestore.psf.optics import Microscope

_WIDEFIELD_DEPTHS, _CONFOCAL_DEPTHS = 4, 3
_WIDEFIELD_FRINGES, _CORE_FRINGES = 6, 3
# Past these the haze is so faint and even that it passes for background.
_MOST_PLANES, _MOST_PIXELS = 32, 64


def usual_shape(
    microscope: Microscope, spacing: tuple[float, ...], stack: tuple[int, ...] | None = None
) -> tuple[int, ...]:
    """Odd sides for a PSF with this spacing of (y, x) or (z, y, x). It is no larger than `stack`."""
    is_widefield, planes = microscope.pinhole is None, 0
    if len(spacing) == 3:
        depths = _WIDEFIELD_DEPTHS if is_widefield else _CONFOCAL_DEPTHS
        planes = math.ceil(depths * microscope.focal_depth / spacing[0])
        if stack and is_widefield:
            planes = max(planes, _MOST_PLANES)
    core = _CORE_FRINGES * microscope.fringe
    planes = min(planes, stack[0] // 2) if stack else planes
    cone = _WIDEFIELD_FRINGES * microscope.fringe + microscope.cone_slope * planes * spacing[0]
    reaches = [
        math.ceil(max(core / size, min(cone / size, _MOST_PIXELS) if is_widefield else 0))
        for size in spacing[-2:]
    ]
    if stack:
        reaches = [min(reach, side // 2) for reach, side in zip(reaches, stack[-2:], strict=True)]
    return tuple(2 * reach + 1 for reach in [planes, *reaches][-len(spacing) :])

"""How much of a microscope's PSF to compute.

A widefield PSF never ends: each plane holds as much light as the focus. Cut off within the depth of a stack,
it makes a false bright sheet of the one plane whose light still reaches both faces.
"""

import math

from lprestore.psf.optics import Microscope

_CORE_DEPTHS = _CORE_FRINGES = 3
_WING_FRINGES = 6
# From the centre. Past these the haze is faint and even, and every further voxel costs time.
_USUAL_PLANES, _MOST_PLANES, _MOST_PIXELS = 32, 64, 64


def usual_shape(
    microscope: Microscope, spacing: tuple[float, ...], stack: tuple[int, ...] | None = None
) -> tuple[int, ...]:
    """Odd sides for a PSF with this spacing of (y, x) or (z, y, x), and no more than `stack` can use."""
    is_widefield, planes = microscope.pinhole is None, 0
    if len(spacing) == 3:
        haze = (_MOST_PLANES if stack else _USUAL_PLANES) if is_widefield else 0
        planes = max(math.ceil(_CORE_DEPTHS * microscope.focal_depth / spacing[0]), haze)
        planes = min(planes, stack[0] - 1) if stack else planes
    core = _CORE_FRINGES * microscope.fringe
    cone = (
        _WING_FRINGES * microscope.fringe + microscope.cone_slope * planes * spacing[0] if is_widefield else 0
    )
    reaches = [math.ceil(max(core / size, min(cone / size, _MOST_PIXELS))) for size in spacing[-2:]]
    if stack:
        # A 2-D kernel may be no larger than its picture.
        reaches = [
            min(reach, side - 1 if planes else (side - 1) // 2)
            for reach, side in zip(reaches, stack[-2:], strict=True)
        ]
    return tuple(2 * reach + 1 for reach in [planes, *reaches][-len(spacing) :])

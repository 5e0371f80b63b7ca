"""Pixels inside the picture that hold no data."""

import numpy as np

from lprestore.core.arrays import Array, Mask, nearest_known


def missing_pixels(pixels: Array, valid: Mask | None, zero_fill: bool) -> Mask | None:
    """Those that are not `valid`, not finite, or part of a fill of zeros. Channels come last."""
    marks = [] if valid is None else [~valid]
    if pixels.dtype.kind == "f" and not np.isfinite([pixels.min(), pixels.max()]).all():
        marks.append(~np.isfinite(pixels))
    if zero_fill:
        from scipy import ndimage

        # Resampling leaves a rim of pixels that are part fill.
        zeros = ndimage.binary_dilation(~pixels.any(axis=-1))
        marks.append(np.broadcast_to(zeros[..., None], pixels.shape))
    missing: Mask = np.any(marks, axis=0)
    return missing if missing.any() else None


def fill_holes(planes: Array, holes: Mask) -> None:
    """Give each hole the value of the nearest pixel that is none. Channels come first."""
    for plane, mask in zip(planes, np.broadcast_to(holes, planes.shape), strict=True):
        if mask.all():
            plane[:] = 0
        elif mask.any():
            plane[mask] = plane[*(each[mask] for each in nearest_known(mask))]


def restore_marks(image: Array, pixels: Array, zero_fill: bool) -> None:
    """Put back what marked `pixels` as no data."""
    if image.dtype.kind == "f":
        np.copyto(image, pixels, where=~np.isfinite(pixels), casting="unsafe")
    if zero_fill:
        image[~pixels.any(axis=-1)] = 0

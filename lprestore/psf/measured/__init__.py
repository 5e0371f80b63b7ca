"""Measuring a PSF from the beads in a stack or the stars in a picture."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.errors import InputError
from lprestore.psf.measured.averaging import average
from lprestore.psf.measured.detection import detect
from lprestore.psf.measured.selection import Fault, stamp_reach, with_faults

MOST_PIXELS = 1 << 28


@dataclass(frozen=True)
class Measurement:
    psf: Float64
    used: int
    dropped: Counter[Fault]


def measure_psf(
    pixels: Array, sides: tuple[int, ...] | None = None, valid: Mask | None = None, white: float | None = None
) -> Measurement:
    """From (rows, columns) or (z, rows, columns). `white` is where the camera clips, if that is known."""
    noun = "bead" if pixels.ndim == 3 else "star"
    if pixels.size > MOST_PIXELS:
        raise InputError(
            f"it has more than {MOST_PIXELS:,} pixels; crop it to a part with some tens of {noun}s"
        )
    known = np.isfinite(pixels) if valid is None else valid & np.isfinite(pixels)
    if not known.any() or min(pixels.shape[-2:]) < 5:
        raise InputError(f"it has too few pixels with data to show a {noun}")
    field = detect(pixels, known, white)
    if not field.points:
        raise InputError(
            f"no {noun} stands clear of the noise; expose for longer, or give the optics instead"
        )
    reach = stamp_reach(field) if sides is None else tuple(side // 2 for side in sides)
    points = with_faults(field, reach)
    if any(point.fault is None for point in points):
        psf, points = average(field, points, reach)
        dropped = Counter(point.fault for point in points if point.fault)
        return Measurement(psf, len(points) - dropped.total(), dropped)
    faults = Counter(point.fault for point in points if point.fault)
    raise InputError(f"no {noun} is usable: {in_words(faults)}; {faults.most_common(1)[0][0].remedy}")


def in_words(faults: Counter[Fault]) -> str:
    return ", ".join(f"{count} {fault.description}" for fault, count in faults.most_common())

"""Cross-validation of a k-space recovery against zero filling, which predicts 0 for whatever it has not seen.

The middle of k-space is recovered once more, as a small picture, with some of its measurements held out. Most
of zero filling's error lies at those low frequencies, and the real recovery need give up no measurement.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import collected_warnings, warn
from lprestore.operators.sampling.coils import Coils
from lprestore.operators.sampling.fourier import middle
from lprestore.sensing.calibration import full_centre
from lprestore.sensing.measurements import Measurements

_SIDE = 56
_HELD_OUT_EVERY, _HELD_LINE_EVERY, _LEAST_HELD_OUT = 8, 4, 16
# Shares of zero filling's error: from here on a recovery is no better; and noise alone makes this much of it.
_NO_BETTER, _NOISE_MARGIN = 0.95, 3


def check_against_zero_filling(whole: Measurements, recover: Callable[[Measurements], Array]) -> None:
    """Warn if `recover`, which returns the picture, predicts held-out measurements no better."""
    mask = middle(whole.mask, (_SIDE, _SIDE))
    if np.count_nonzero(held := _held_out(mask)) < _LEAST_HELD_OUT or mask.mean() > 0.95:
        return
    with collected_warnings():  # they would be about the small picture
        picture = recover(_reduced(whole, mask & ~held))
    unseen = _reduced(whole, held)
    error = np.square(np.abs(unseen.operator.forward(picture[None]) - unseen.values), dtype=float).mean()
    power, noise = np.square(np.abs(unseen.values), dtype=float).mean(), whole.noise * (whole.scale or 1)
    if error > max(_NO_BETTER * power, _NOISE_MARGIN * 2 * noise**2):
        warn(
            "on measurements that were held out, the recovery is no better than zero filling, so its detail "
            f"may be false; {_likely_cause(whole)}"
        )


def _likely_cause(whole: Measurements) -> str:
    coils = len(whole.operator.sensitivities) if isinstance(whole.operator, Coils) else 1
    if coils > 1 and whole.phase is None:
        return "the sensitivities may not belong to this k-space"
    if whole.rate * coils < 1:
        return f"{whole.rate:.0%} of k-space may be too little, or too evenly spaced, for {coils} coil(s)"
    return "the lines may be too far apart for these coils, the object may have moved, or --axes may be wrong"


def _held_out(mask: Mask) -> Mask:
    """Some of what is measured outside the full centre. Where whole lines are missing, whole lines."""
    outside, centre = mask.copy(), full_centre(mask)
    for axis in (0, 1):
        lines = np.asarray(mask.any(axis=1 - axis))
        if np.count_nonzero(np.diff(lines)) > 2 and mask.sum() == lines.sum() * mask.any(axis=axis).sum():
            middle(lines[None], (1, centre[axis]))[:] = False
            chosen = np.isin(np.arange(len(lines)), np.flatnonzero(lines)[2::_HELD_LINE_EVERY])
            return np.asarray(mask & np.expand_dims(chosen, 1 - axis))
    middle(outside, centre)[:] = False
    return np.asarray(outside & (np.random.RandomState(0).randint(_HELD_OUT_EVERY, size=mask.shape) == 0))


def _reduced(whole: Measurements, mask: Mask) -> Measurements:
    """The measurements under a `mask` of the middle of k-space, as those of a picture of the mask's size."""
    chosen, (rows, columns) = np.zeros_like(whole.mask), whole.mask.shape
    middle(chosen, mask.shape)[:] = mask
    down, across = (
        np.rint((np.arange(few) - few // 2) * side / few).astype(int) + side // 2
        for few, side in zip(mask.shape, (rows, columns), strict=True)
    )
    # With two sets of sensitivities, the picture is two, one above the other.
    pixels = np.ix_(np.add.outer(np.arange(0, whole.size[0], rows), down).ravel(), across)
    size, operator = (len(pixels[0]), len(across)), whole.operator
    changes: dict[str, Any] = {"size": size, "mask": mask}
    if isinstance(operator, Coils):
        changes["sensitivities"] = operator.sensitivities[:, pixels[0], pixels[1]]
    values = whole.values[..., chosen[whole.mask]]
    phase = None if whole.phase is None else whole.phase[pixels]
    return replace(whole, operator=replace(operator, **changes), values=values, shape=size, phase=phase)

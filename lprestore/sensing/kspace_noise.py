"""The noise of k-space, (coils, rows, columns), where calibration cannot tell it.

Each figure is the deviation of a value's real part, and of its imaginary part.
"""

import math

import numpy as np

from lprestore.core.arrays import Array, Mask

# Shares of the measured frequencies, from the lowest up.
_INNER_RING, _OUTER_RING = (0.5, 0.8), (0.8, 1.0)
# A picture's power falls about as this power of the frequency.
_DECAY = 3


def outer_deviation(kspace: Array, mask: Mask) -> float:
    """Of the highest frequencies measured. The noise is no more than this."""
    return math.sqrt(_ring(kspace, mask, _OUTER_RING)[1])


def noise_floor(kspace: Array, mask: Mask) -> float:
    """What stays level where the picture's own power falls, from one ring of high frequencies to the next."""
    (near, inner), (far, outer) = (_ring(kspace, mask, shares) for shares in (_INNER_RING, _OUTER_RING))
    fall = (near / far) ** _DECAY if far > near else 0
    return math.sqrt(min(max((outer - fall * inner) / (1 - fall), 0), outer))


def asymmetry_if_real(kspace: Array, mask: Mask) -> float | None:
    """The noise, if opposite frequencies are conjugates but for noise, as a real picture's are; else None."""
    opposite = np.ix_(*((2 * (side // 2) - np.arange(side)) % side for side in mask.shape))
    paired = mask & mask[opposite]
    values = kspace[paired].astype(np.complex128)
    if len(values) < 32:
        return None
    errors = np.square(np.abs(values - kspace[opposite][paired].conj()))
    strongest = np.argsort(np.abs(values))[-max(16, len(values) // 50) :]
    signal, error = np.square(np.abs(values[strongest])).mean(), errors[strongest].mean()
    if error < 1e-10 * signal:
        return 0.0
    # A phase would show most where the signal is strongest; noise is the same everywhere.
    return math.sqrt(errors.mean()) / 2 if error < min(1.5 * errors.mean(), 0.01 * signal) else None


def _ring(kspace: Array, mask: Mask, shares: tuple[float, float]) -> tuple[float, float]:
    """Its middle frequency, and the variance that the median size of its values implies."""
    radii = np.hypot.outer(*(np.fft.fftshift(np.fft.fftfreq(side)) for side in mask.shape))[mask]
    low, high = np.quantile(radii, shares, method="nearest")
    inside = (radii >= low) & (radii <= high)
    size = float(np.median(np.abs(kspace[:, mask][:, inside])))
    return float(np.median(radii[inside])), size**2 / (2 * math.log(2))

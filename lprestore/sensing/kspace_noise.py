"""The noise of k-space, (coils, rows, columns), apart from what calibration tells of it.

Each deviation is that of a value's real part, and of its imaginary part.
"""

import math

import numpy as np

from lprestore.core.arrays import Array, Mask

# Shares of the measured frequencies, from the lowest up.
_INNER_RING, _OUTER_RING = (0.5, 0.8), (0.8, 1.0)
# A picture's power falls about as this power of the frequency.
_DECAY = 3
_SAMPLES_A_COIL = 10
# Signal that is left at high frequencies can make one mix of coils seem nearly this many times as noisy.
_LEAST_EXCESS = 4
# Where this share of the power there is noise, a mix is compared with the quietest, and not the median one.
_NEARLY_ALL = 0.9
# A dead or doubled coil seems free of noise. Levels are kept above these shares of the median and the top.
_LEAST_LEVEL, _LEAST_SCANNED_LEVEL = 0.1, 1e-5


def whitening(kspace: Array, mask: Mask, scanned: Array | None) -> Array:
    """The matrix that mixes the coils so that their noise is independent and equal, at about its old size.

    The noise is that of a noise scan, (coils, samples), or else what stays level at high frequencies.
    """
    if scanned is not None and scanned.shape[1] > 4 * len(scanned) and scanned.any():
        levels, directions = np.linalg.eigh(covariance(scanned))
        least = _LEAST_SCANNED_LEVEL * levels.max()
    else:
        (near, inner), (far, outer) = (_ring(kspace, mask, shares) for shares in (_INNER_RING, _OUTER_RING))
        if outer.shape[1] < _SAMPLES_A_COIL * len(outer) or far <= near or not outer.any():
            return np.eye(len(kspace))
        powers, directions = np.linalg.eigh(covariance(outer))
        inner_powers, fall = covariance(directions.conj().T @ inner).diagonal().real, (near / far) ** _DECAY
        levels = np.minimum((powers - fall * inner_powers) / (1 - fall), powers)
        is_all_noise = levels.sum() > _NEARLY_ALL * powers.sum()
        if levels.max() < _LEAST_EXCESS * (powers[0] if is_all_noise else np.median(powers)):
            return np.eye(len(kspace))
        least = max(powers[0], _LEAST_LEVEL * np.median(powers), _LEAST_SCANNED_LEVEL * powers[-1])
    levels = np.maximum(levels, least)
    return np.asarray(directions * np.sqrt(np.median(levels) / levels) @ directions.conj().T)


def outer_deviation(kspace: Array, mask: Mask) -> float:
    """Of the highest frequencies measured. The noise is no more than this."""
    return math.sqrt(_variance(_ring(kspace, mask, _OUTER_RING)[1]))


def noise_floor(kspace: Array, mask: Mask) -> float:
    """What stays level where the picture's own power falls, from one ring of high frequencies to the next."""
    (near, inner), (far, outer) = (_ring(kspace, mask, shares) for shares in (_INNER_RING, _OUTER_RING))
    fall, top = (near / far) ** _DECAY if far > near else 0, _variance(outer)
    return math.sqrt(min(max((top - fall * _variance(inner)) / (1 - fall), 0), top))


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


def _ring(kspace: Array, mask: Mask, shares: tuple[float, float]) -> tuple[float, Array]:
    """Its middle frequency, and each coil's values in it."""
    radii = np.hypot.outer(*(np.fft.fftshift(np.fft.fftfreq(side)) for side in mask.shape))[mask]
    low, high = np.quantile(radii, shares, method="nearest")
    inside = (radii >= low) & (radii <= high)
    return float(np.median(radii[inside])), kspace[:, mask][:, inside]


def _variance(values: Array) -> float:
    """That which their median size implies."""
    return float(np.median(np.abs(values))) ** 2 / (2 * math.log(2))


def covariance(values: Array) -> Array:
    precise = values.astype(np.complex128)
    return np.asarray(precise @ precise.conj().T / precise.shape[1])

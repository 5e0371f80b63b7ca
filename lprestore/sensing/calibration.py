"""What k-space tells of its coils: their sensitivities, and their noise.

Small windows of the centre, over all coils, lie in a subspace of few dimensions. At each pixel, the
sensitivities are the vector that projection on that subspace keeps (ESPIRiT, Uecker et al. 2014). What lies
outside the subspace is noise, whose singular values follow Marchenko and Pastur (as in Veraart et al. 2016).
Where the object folds over, two points share a pixel, and the projection keeps a second vector.
The highest frequencies tell of the noise too. Its deviation is that of a value's real or imaginary part.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Array, Mask
from lprestore.core.threads import in_parallel, row_strips
from lprestore.operators.sampling.base import Size
from lprestore.operators.sampling.fourier import FourierSampling, middle

LEAST_CENTRE = 6

_LARGEST_CENTRE, _LARGEST_WINDOW = 24, 6
# A singular value is signal above this multiple of the noise's largest, and this share of the very largest.
_NOISE_MARGIN, _LEAST_SHARE = 2.0, 0.01
# Where the projection keeps less than this of the best vector, there is no object.
_LEAST_KEPT = 0.8
_POWER_STEPS, _SECOND_POWER_STEPS = 5, 12
_SURVEY_SIZE = 24, 24
# The object folds over if this much of a second vector is kept in this share of it.
_SECOND_KEPT, _FOLDED_SHARE = 0.9, 0.02
# On average, coils keep less than this of a second vector, and slices more.
_UNRELATED_KEPT = 0.75
# Coils see an object from different sides, so no one mix of them holds this share of its power.
_ALIKE_SHARE = 0.98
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


def full_centre(mask: Mask) -> Size:
    """The sides of a fully sampled rectangle around the zero frequency, grown as evenly as it can be."""
    sides = [0, 0] if not middle(mask, (1, 1)).all() else [1, 1]
    for axis in (0, 1) * _LARGEST_CENTRE:
        wider = sides[0] + (axis == 0), sides[1] + (axis == 1)
        if all(sides) and wider[axis] <= min(_LARGEST_CENTRE, mask.shape[axis]) and middle(mask, wider).all():
            sides[axis] += 1
    return sides[0], sides[1]


class Calibration:
    def __init__(self, centre: Array) -> None:
        """`centre` is (coils, rows, columns), and fully sampled."""
        self._centre = centre.astype(np.complex128)
        self._window = tuple(min(_LARGEST_WINDOW, side // 3 + 1) for side in centre.shape[1:])
        windows = np.moveaxis(sliding_window_view(self._centre, self._window, (1, 2)), 0, 2)
        matrix = windows.reshape(-1, len(centre) * math.prod(self._window))
        powers, vectors = np.linalg.eigh(matrix.T @ matrix.conj())
        strengths = np.sqrt(np.maximum(powers[::-1][: min(matrix.shape)], 0))
        deviation = _noise_deviation(np.square(strengths), max(matrix.shape))
        self.noise = deviation / math.sqrt(2)
        """The deviation of a value's real part, and of its imaginary part."""
        noise_strength = _NOISE_MARGIN * deviation * sum(map(math.sqrt, matrix.shape))
        least = max(noise_strength, _LEAST_SHARE * strengths[0])
        self._kernel = self._projection_kernel(vectors.T[::-1][: max(np.count_nonzero(strengths > least), 1)])

    def second_eigenvalues(self) -> tuple[Array, Array]:
        """On a coarse grid: how much of a second vector is kept, and each point's share of the signal."""
        kept = np.linalg.eigvalsh(self._projections(_SURVEY_SIZE, slice(None)))[:, -2]
        sizes = np.linalg.norm(self._blurred_views(_SURVEY_SIZE), axis=0).ravel()
        return kept, sizes / (sizes.sum() or 1)

    def sensitivities(self, size: tuple[int, ...], unmixing: Array) -> tuple[Array, Array]:
        """(coils, rows, columns), whose squares add up to 1 or 0, and the picture's smooth phase.

        They are those of the real coils, which `unmixing` makes of the calibrated ones. A second set lies
        below the first. As in BART, phases refer to the strongest combination of the coils.
        """
        coils = len(self._centre)
        principal = principal_coils(self._centre.reshape(coils, -1)).astype(np.complex64)
        # Starting from the coils' own pictures, the first set takes most of the picture, and its phase.
        sets = [self._blurred_views(size)]
        seconds, shares = self.second_eigenvalues()
        if shares @ (seconds > _SECOND_KEPT) > _FOLDED_SHARE:
            sets.append(np.multiply.outer(principal[1].conj(), np.ones(size, np.float32)))

        def iterate_powers(rows: slice) -> None:
            projections = self._projections(size, rows)
            for maps, steps in zip(sets, (_POWER_STEPS, _SECOND_POWER_STEPS), strict=False):
                vectors = maps[:, rows].reshape(coils, -1).T[..., None]
                for _ in range(steps):
                    vectors = projections @ vectors
                    kept = np.linalg.norm(vectors, axis=1, keepdims=True)
                    vectors /= np.maximum(kept, 1e-15)
                maps[:, rows] = (vectors * (kept > _LEAST_KEPT))[..., 0].T.reshape(coils, -1, size[1])
                if maps is not sets[-1]:
                    others = np.eye(coils, dtype=np.float32) - vectors * vectors.conj().swapaxes(1, 2)
                    projections = others @ projections

        in_parallel(iterate_powers, row_strips(size[0], size[1] * coils**2))
        if not sets[0].any():  # a slice of air
            sets[0] += 1
        phase = np.exp(1j * np.angle(np.tensordot(principal[0], sets[0], 1)))
        first, *second = (_normalised(np.tensordot(unmixing, each, 1)) for each in sets)
        second = [_normalised(each - first * (first.conj() * each).sum(axis=0)) for each in second]
        phases = np.concatenate([phase, *(np.ones_like(phase) for _ in second)])
        return np.concatenate([first * phase.conj(), *second], axis=1), phases

    def _projections(self, size: tuple[int, ...], rows: slice) -> Array:
        """(pixels, coils, coils), in these rows of a picture of this size."""
        down, across = (
            np.exp(2j * np.pi * np.outer(np.arange(side) - side // 2, np.arange(1 - reach, reach)) / side)
            for side, reach in zip(size, self._window, strict=True)
        )
        by_row, coils = np.tensordot(down[rows], self._kernel, 1).astype(np.complex64), len(self._centre)
        return np.asarray(across.astype(np.complex64) @ by_row).reshape(-1, coils, coils)

    def _projection_kernel(self, subspace: Array) -> Array:
        """The projection, averaged over the windows that hold a frequency: (down, across, coils * coils)."""
        (rows, columns), coils = self._window, len(self._centre)
        projector = (subspace.T @ subspace.conj()).reshape((coils, rows, columns) * 2)
        kernel = np.zeros((2 * rows - 1, 2 * columns - 1, coils, coils), complex)
        for row, column in np.ndindex(rows, columns):
            top, left = rows - 1 - row, columns - 1 - column
            kernel[top : top + rows, left : left + columns] += np.moveaxis(projector[..., row, column], 0, 2)
        return kernel.reshape(*kernel.shape[:2], -1) / (rows * columns)

    def _blurred_views(self, size: tuple[int, ...]) -> Array:
        coils, rows, columns = self._centre.shape
        mask = np.zeros(size, bool)
        middle(mask, (rows, columns))[:] = True
        tapered = self._centre * np.outer(np.hanning(rows + 2)[1:-1], np.hanning(columns + 2)[1:-1])
        values = tapered.reshape(coils, -1) / (np.abs(tapered).max() or 1)
        sampling = FourierSampling(size=(size[0], size[1]), mask=mask, real=False)
        return sampling.adjoint(values.astype(np.complex64))


def shows_one_object(kspace: Array) -> bool:
    """Might (..., coils, rows, columns) be one object through several coils, and not several slices?"""
    slices = kspace.reshape(-1, *kspace.shape[-3:])
    strongest = slices[np.abs(slices).max(axis=(1, 2, 3)).argmax()]
    echo = np.unravel_index(np.abs(strongest).sum(axis=0).argmax(), strongest.shape[1:])
    centred = np.roll(strongest, np.array(strongest.shape[1:]) // 2 - echo, (1, 2))
    if min(sides := full_centre(centred.any(axis=0))) < LEAST_CENTRE:
        return True
    centre = np.tensordot(whitening(centred, centred.any(axis=0), None), middle(centred, sides), 1)
    powers = np.linalg.eigvalsh(covariance(centre.reshape(len(centre), -1)))[::-1]
    seconds, shares = Calibration(centre).second_eigenvalues()
    return bool(powers[0] < _ALIKE_SHARE * powers.sum() and shares @ seconds < _UNRELATED_KEPT)


def _normalised(maps: Array) -> Array:
    return np.asarray(maps / np.maximum(np.linalg.norm(maps, axis=0), 1e-6))


def principal_coils(values: Array) -> Array:
    """Orthonormal rows that mix the coils of (coils, frequencies), the one with most signal first."""
    return np.asarray(np.linalg.eigh(covariance(values))[1][:, ::-1].conj().T)


def _noise_deviation(powers: Array, longer_side: int) -> float:
    """From the longest tail of the squared singular values that is as narrow as noise would be."""
    ranks = np.arange(len(powers))
    entries = (len(powers) - ranks) * (longer_side - ranks)
    by_mean = np.cumsum(powers[::-1])[::-1] / entries
    by_width = (powers - powers[-1]) / (4 * np.sqrt(entries))
    return math.sqrt(by_mean[np.argmax(by_width <= by_mean)])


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

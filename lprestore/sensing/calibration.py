"""What the fully sampled centre of k-space tells: the coils' sensitivities, and the noise.

Small windows of the centre, over all coils, lie in a subspace of few dimensions. At each pixel, the
sensitivities are the vector that projection on that subspace keeps (ESPIRiT, Uecker et al. 2014). What lies
outside the subspace is noise, whose singular values follow Marchenko and Pastur (as in Veraart et al. 2016).
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Array, Mask
from lprestore.core.threads import in_parallel, row_strips
from lprestore.operators.sampling.base import Size
from lprestore.operators.sampling.fourier import FourierSampling
from lprestore.operators.sampling.fourier_masks import middle

LEAST_CENTRE = 6

_LARGEST_CENTRE, _LARGEST_WINDOW = 24, 6
# A singular value is signal above this multiple of the noise's largest, and this share of the very largest.
_NOISE_MARGIN, _LEAST_SHARE = 2.0, 0.01
# Where the projection keeps less than this of the best vector, there is no object.
_LEAST_KEPT = 0.8
_POWER_STEPS = 5


def full_centre(mask: Mask) -> Size:
    """The sides of a fully sampled rectangle around the zero frequency, grown as evenly as it can be."""
    sides = [0, 0] if not middle(mask, (1, 1)).all() else [1, 1]
    for axis in (0, 1) * _LARGEST_CENTRE:
        wider = sides[0] + (axis == 0), sides[1] + (axis == 1)
        if all(sides) and wider[axis] <= min(_LARGEST_CENTRE, mask.shape[axis]) and middle(mask, wider).all():
            sides[axis] += 1
    return sides[0], sides[1]


class Calibration:
    def __init__(self, kspace: Array, centre: Size) -> None:
        """`kspace` is (coils, rows, columns), with a fully sampled `centre`."""
        self._size: Size = kspace.shape[1], kspace.shape[2]
        self._centre = middle(kspace, centre).astype(np.complex128)
        self._window = tuple(min(_LARGEST_WINDOW, side // 3 + 1) for side in centre)
        windows = np.moveaxis(sliding_window_view(self._centre, self._window, (1, 2)), 0, 2)
        matrix = windows.reshape(-1, len(kspace) * math.prod(self._window))
        _, strengths, vectors = np.linalg.svd(matrix, full_matrices=False)
        deviation = _noise_deviation(np.square(strengths), max(matrix.shape))
        self.noise = deviation / math.sqrt(2)
        """The deviation of a value's real part, and of its imaginary part."""
        least = max(
            _NOISE_MARGIN * deviation * sum(map(math.sqrt, matrix.shape)), _LEAST_SHARE * strengths[0]
        )
        self._subspace = vectors[: max(np.count_nonzero(strengths > least), 1)]

    def sensitivities(self) -> tuple[Array, Array]:
        """(coils, rows, columns), whose squares add up to 1 or 0, and the picture's smooth phase.

        As in BART, phases refer to the strongest combination of the coils.
        """
        coils, kernel, maps = len(self._centre), self._projection_kernel(), self._blurred_views()
        down, across = (
            np.exp(2j * np.pi * np.outer(np.arange(side) - side // 2, np.arange(1 - reach, reach)) / side)
            for side, reach in zip(self._size, self._window, strict=True)
        )
        by_row = np.tensordot(down, kernel, 1).astype(np.complex64)

        def iterate_powers(rows: slice) -> None:
            projections = (across.astype(np.complex64) @ by_row[rows]).reshape(-1, coils, coils)
            vectors = maps[:, rows].reshape(coils, -1).T[..., None]
            for _ in range(_POWER_STEPS):
                vectors = projections @ vectors
                kept = np.linalg.norm(vectors, axis=1, keepdims=True)
                vectors /= np.maximum(kept, 1e-15)
            maps[:, rows] = (vectors * (kept > _LEAST_KEPT))[..., 0].T.reshape(coils, -1, self._size[1])

        in_parallel(iterate_powers, row_strips(self._size[0], self._size[1] * coils**2))
        # Having started from the coils' own pictures, the maps hold the picture's smooth phase too.
        strongest = principal_coils(self._centre.reshape(coils, -1))[0].astype(np.complex64)
        phase = np.exp(1j * np.angle(np.tensordot(strongest, maps, 1)))
        return maps * phase.conj(), phase

    def _projection_kernel(self) -> Array:
        """The projection, averaged over the windows that hold a frequency: (down, across, coils * coils)."""
        (rows, columns), coils = self._window, len(self._centre)
        projector = (self._subspace.T @ self._subspace.conj()).reshape((coils, rows, columns) * 2)
        kernel = np.zeros((2 * rows - 1, 2 * columns - 1, coils, coils), complex)
        for row, column in np.ndindex(rows, columns):
            top, left = rows - 1 - row, columns - 1 - column
            kernel[top : top + rows, left : left + columns] += np.moveaxis(projector[..., row, column], 0, 2)
        return kernel.reshape(*kernel.shape[:2], -1) / (rows * columns)

    def _blurred_views(self) -> Array:
        coils, rows, columns = self._centre.shape
        mask = np.zeros(self._size, bool)
        middle(mask, (rows, columns))[:] = True
        tapered = self._centre * np.outer(np.hanning(rows + 2)[1:-1], np.hanning(columns + 2)[1:-1])
        values = tapered.reshape(coils, -1) / (np.abs(tapered).max() or 1)
        return FourierSampling(size=self._size, mask=mask, real=False).adjoint(values.astype(np.complex64))


def principal_coils(values: Array) -> Array:
    """Orthonormal rows that mix the coils of (coils, frequencies), the one with most signal first."""
    precise = values.astype(np.complex128)
    return np.asarray(np.linalg.eigh(precise @ precise.conj().T)[1][:, ::-1].conj().T)


def _noise_deviation(powers: Array, longer_side: int) -> float:
    """From the longest tail of the squared singular values that is as narrow as noise would be."""
    ranks = np.arange(len(powers))
    entries = (len(powers) - ranks) * (longer_side - ranks)
    by_mean = np.cumsum(powers[::-1])[::-1] / entries
    by_width = (powers - powers[-1]) / (4 * np.sqrt(entries))
    return math.sqrt(by_mean[np.argmax(by_width <= by_mean)])

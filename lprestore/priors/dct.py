"""The lp norm of the cosine coefficients of small blocks, averaged over a few shifts of their grid."""

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.threads import in_parallel
from lprestore.operators.cosines import cosine_basis
from lprestore.priors.base import Prior

_SIDE = 8
_SHIFTS = 4
_THRESHOLD_LEVELS = 2.0


class Cosines(Prior):
    P = 0.5
    ITERATIONS = 60

    def prox(self, noisy: Float32, last: Float32, level: Array | float) -> Float32:
        basis = np.kron(cosine_basis(_SIDE), cosine_basis(_SIDE)).astype(np.float32)
        channels, height, width = noisy.shape
        margins = (0, 0), (_SIDE, 2 * _SIDE), (_SIDE, 2 * _SIDE)
        padded = np.pad(noisy, margins, "symmetric")
        thresholds = np.pad(np.broadcast_to(_THRESHOLD_LEVELS * level, noisy.shape), margins, "symmetric")
        rows, columns = (-(-length // _SIDE) * _SIDE + _SIDE for length in (height, width))
        total = np.zeros_like(padded)
        tops, lefts = (self.random.permutation(_SIDE)[:_SHIFTS] for _ in range(2))
        areas = [np.s_[:, y : y + rows, x : x + columns] for y, x in zip(tops, lefts, strict=True)]
        results: dict[int, tuple[Array, float]] = {}

        def denoise(shift: int) -> None:
            blocks = padded[areas[shift]].reshape(channels, -1, _SIDE, columns // _SIDE, _SIDE).swapaxes(2, 3)
            spectra = blocks.reshape(-1, _SIDE**2) @ basis.T
            at_centres = thresholds[areas[shift]][:, _SIDE // 2 :: _SIDE, _SIDE // 2 :: _SIDE]
            spectra[:, 1:], value = self._shrunk(spectra[:, 1:], at_centres.reshape(-1, 1))
            planes = (spectra @ basis).reshape(blocks.shape).swapaxes(2, 3).reshape(-1, rows, columns)
            results[shift] = planes, value

        in_parallel(denoise, range(_SHIFTS))
        self.value = sum(results[shift][1] for shift in range(_SHIFTS)) / _SHIFTS
        for shift, area in enumerate(areas):  # in a fixed order, so that the threads change no bit
            total[area] += results[shift][0]
        return total[:, _SIDE : _SIDE + height, _SIDE : _SIDE + width] / np.float32(_SHIFTS)

"""The passes of `strips.py` over a whole plane, as calls whose arguments are bound once.

For loops of many small transforms. There Python's own work would take as long as FFTW's, and would keep a
second thread waiting for the interpreter.
"""

import threading
from functools import lru_cache

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import BoundCall, bound
from lprestore.core.stopping import stop_if_asked
from lprestore.operators.fft.plans import aligned_empty, padded_length, plan
from lprestore.operators.fft.row_pairs import gather, pair_up, scatter, unpair

_SHAPES_KEPT = 4


class BoundFourier:
    """For an even height. A spectrum is transposed: entry [u, v] belongs to horizontal frequency u."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = height, width = shape
        layouts = (height // 2, padded_length(width)), (width // 2 + 1, padded_length(height))
        buffers = [aligned_empty((1, max(a * b for a, b in layouts)), np.complex64)[0] for _ in range(2)]
        (pairs, rows), (work, lines) = ([each[: a * b].reshape(a, b) for each in buffers] for a, b in layouts)
        self._pairs, self._spectrum = pairs.view(np.float32), lines[:, :height]
        self.lines = lines.view(np.float32)
        """The spectrum between the two directions, for compiled loops. Each line ends in padding."""
        self._forward = (
            plan(pairs[:, :width], rows[:, :width], "FFTW_FORWARD").execute,
            bound(scatter, rows.view(np.float32), width, 0, height, work.view(np.float32)),
            plan(work[:, :height], self._spectrum, "FFTW_FORWARD").execute,
        )
        self._inverse = (
            plan(self._spectrum, work[:, :height], "FFTW_BACKWARD").execute,
            bound(gather, work.view(np.float32), width, 0, height, rows.view(np.float32)),
            plan(rows[:, :width], pairs[:, :width], "FFTW_BACKWARD").execute,
        )

    def forward(self, picture: Float32) -> list[BoundCall]:
        return [bound(pair_up, picture, self._pairs), *self._forward]

    def inverse(self, out: Float32) -> list[BoundCall]:
        return [*self._inverse, bound(unpair, self._pairs, np.float32(1 / out.size), out)]

    def spectrum(self, calls: list[BoundCall]) -> Complex64:
        """What these calls leave in `lines`."""
        run(calls)
        return np.array(self._spectrum)

    def picture(self, spectrum: Array, response: Array) -> Float32:
        """Whose spectrum is the product of these."""
        np.multiply(spectrum, response, out=self._spectrum)
        run(self.inverse(out := np.empty(self._shape, np.float32)))
        return out


def run(calls: list[BoundCall]) -> None:
    stop_if_asked()
    for call in calls:
        call()


class _ThreadTransforms(threading.local):
    def __init__(self) -> None:
        self.of = lru_cache(_SHAPES_KEPT)(BoundFourier)


transforms = _ThreadTransforms()

"""FFTW plans for strips of rows, each with its own buffers, kept for each thread.

Plans are estimated, never measured: that takes no time, and gives the same bits on every run. Estimates are
poor for large two-dimensional transforms but good for the short contiguous ones used here.
"""

import ctypes
import importlib.machinery
import importlib.util
import math
import sys
import threading
from collections.abc import Callable
from functools import cache, lru_cache, partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.arrays import Array, Complex64

_CACHE_LINE = 64
_PLANS_KEPT, _PLANES_KEPT = 12, 2
_WORTH_PADDING = 1.05
# FFTW does these in one or two vectorised passes, at half the cost for each point.
_QUICK_SIZES = 16, 32, 48, 64, 80, 96, 128, 144, 160, 192, 240, 256, 320, 384, 400, 512, 640, 1024, 1280, 2048
_FLAGS = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")


def fast_size(least: int) -> int:
    """The first length from `least` that FFTW transforms quickly."""
    if least == 1:
        return 1
    step = max(4, 1 << least.bit_length() >> 8)  # a long transform needs more factors of two
    size = -(-least // step) * step
    while not _is_smooth(size):
        size += step
    # A power of two, or five times one, transforms twice as fast as the others.
    octave = 1 << (size - 1).bit_length()
    quickest = octave // 8 * 5 if size <= octave // 8 * 5 else octave
    return quickest if quickest <= _WORTH_PADDING * size else size


def quick_size(least: int) -> int:
    """Like `fast_size`, but up to a third longer where that transforms in less time."""
    size = fast_size(least)
    return next((each for each in _QUICK_SIZES if least <= each <= 4 * size // 3), size)


def _is_smooth(size: int) -> bool:
    for factor in (2, 3, 5, 7):
        while size % factor == 0:
            size //= factor
    return size == 1


def aligned_empty(shape: tuple[int, int], dtype: DTypeLike) -> Array:
    memory = np.empty(shape[0] * shape[1] * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(
        shape, dtype, memory, -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % _CACHE_LINE
    )


def padded_length(length: int) -> int:
    """An odd number of cache lines of complex values, so that a column does not fall in one cache set."""
    per_line = _CACHE_LINE // 8
    return (-(-length // per_line) | 1) * per_line


class RealStrip:
    """Unnormalised transforms of real rows, two at a time: one as the real part, one as the imaginary.

    FFTW's complex transforms are vectorised throughout, so this takes about half the time of its real ones.
    """

    def __init__(self, count: int, length: int) -> None:
        pairs = -(-count // 2)
        self.values = aligned_empty((2 * pairs, length), np.float32)
        self.pairs, self.spectra = (
            aligned_empty((pairs, padded_length(length)), np.complex64) for _ in range(2)
        )
        self.forward = plan(self.pairs[:, :length], self.spectra[:, :length], "FFTW_FORWARD").execute
        self.inverse = plan(self.spectra[:, :length], self.pairs[:, :length], "FFTW_BACKWARD").execute
        self.values[:] = self.pairs[:] = self.spectra[:] = 0


class ComplexStrip:
    """Unnormalised transforms from one strip into another. Each is laid out like `buffer`, and may be it.

    A row holds an array with these `lengths`.
    """

    def __init__(self, count: int, lengths: tuple[int, ...]) -> None:
        self._size, self._shape = math.prod(lengths), (count, *lengths)
        self.buffer, other = (
            aligned_empty((count, padded_length(self._size)), np.complex64) for _ in range(2)
        )
        self.buffer[:] = 0
        self._resting = self._shaped(other), self._shaped(self.buffer)
        axes = tuple(range(1, len(self._shape)))
        self._forward = plan(*self._resting, "FFTW_FORWARD", axes)
        self._inverse = plan(*self._resting, "FFTW_BACKWARD", axes)

    def forward(self, source: Complex64, target: Complex64) -> None:
        self._execute(self._forward, source, target)

    def inverse(self, source: Complex64, target: Complex64) -> None:
        self._execute(self._inverse, source, target)

    def _execute(self, kept: Any, source: Complex64, target: Complex64) -> None:
        kept.update_arrays(self._shaped(source), self._shaped(target))
        kept.execute()
        kept.update_arrays(*self._resting)  # or the kept plan would keep the caller's spectrum alive

    def _shaped(self, strip: Complex64) -> Complex64:
        return strip[:, : self._size].reshape(self._shape)


class WholePlane:
    """Unnormalised complex 2-D transforms at a plane's own size, for k-space. Each destroys what it reads."""

    def __init__(self, size: tuple[int, int], dtype: np.dtype) -> None:
        padded = [aligned_empty((size[0], padded_length(size[1])), dtype) for _ in range(2)]
        plane, spectrum = (each[:, : size[1]] for each in padded)
        is_quick = all(side % 4 == 0 and _is_smooth(side) for side in size)
        self.plane, self.flat_spectrum = plane, padded[is_quick].reshape(-1)
        """The spectrum has `padded_length` values a row."""
        if is_quick:
            self.forward = plan(plane, spectrum, "FFTW_FORWARD", (0, 1)).execute
            self.inverse = plan(spectrum, plane, "FFTW_BACKWARD", (0, 1)).execute
            return
        # At other lengths SciPy's are up to two and a half times as fast.
        from scipy import fft

        def in_place(transform: Callable[..., Array], norm: str) -> None:
            if not np.may_share_memory(plane, result := transform(plane, norm=norm, overwrite_x=True)):
                plane[:] = result

        self.forward = partial(in_place, fft.fft2, "backward")
        self.inverse = partial(in_place, fft.ifft2, "forward")


class _ThreadPlans(threading.local):
    def __init__(self) -> None:
        self.real = lru_cache(_PLANS_KEPT)(RealStrip)
        self.complex = lru_cache(_PLANS_KEPT)(ComplexStrip)
        self.whole = lru_cache(_PLANES_KEPT)(WholePlane)


plans = _ThreadPlans()
_import_lock = threading.Lock()


def plan(source: Array, target: Array, direction: str, axes: tuple[int, ...] = (1,)) -> Any:
    with _import_lock:
        binding = _binding()
    return binding.FFTW(source, target, axes=axes, direction=direction, flags=_FLAGS, threads=1)


@cache
def _binding() -> ModuleType:
    """pyFFTW's compiled core. Its package would also import SciPy and Dask, which takes up to a second."""
    name = "pyfftw.pyfftw"
    package = importlib.util.find_spec("pyfftw")
    if name not in sys.modules and package and sys.platform != "win32":  # there the package finds the DLLs
        spec = importlib.machinery.PathFinder.find_spec(name, package.submodule_search_locations)
        if spec and spec.loader:
            core = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(core)
            # It enters itself there, and the package, imported later, would then not get it as an attribute.
            sys.modules.pop(name, None)
            return core
    return importlib.import_module(name)

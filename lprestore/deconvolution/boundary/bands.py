"""Refreshing the gap of an open border with thin transforms, and none of the whole frame."""

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import compiled_twin_of
from lprestore.deconvolution.boundary.padding import PaddedPicture
from lprestore.operators.convolution.planar import Convolution, reach
from lprestore.operators.fft.plans import quick_size

_MOST_SHARE = 0.75


class Band:
    """The gap's rows and the rows that they take light from; or, `transposed`, the same for its columns.

    The data step transforms the frame once, with its first guess in the gap. What the gap has changed by
    since then reaches the step as k' * change, which is zero outside the band.
    """

    def __init__(self, frame: PaddedPicture, kernel: Array, transposed: bool) -> None:
        self._transposed = transposed
        planes = frame.planes.swapaxes(1, 2) if transposed else frame.planes
        kernel = kernel.T if transposed else kernel
        channels, height, width = planes.shape
        filled = frame.size[transposed]
        before, after = reach(len(kernel))
        self._rows = np.arange(filled - before, height + after) % height
        # The corner belongs to the band of rows.
        self._gap = slice(before, before + height - filled), slice(frame.size[0] if transposed else width)
        self._first_guess = planes[:, filled:, self._gap[1]].copy()
        shape = quick_size(len(self._rows)), width
        self._blur = Convolution(kernel, shape)
        self._patch = np.zeros(shape, np.float32)
        self._change = np.zeros((channels, *shape), np.float32)
        self._correction = np.zeros_like(self._change)

    def refresh(self, channel: int, x: Float32, relaxation: float) -> None:
        """Move the gap towards k * x."""
        self._patch[: len(self._rows)] = x[:, self._rows].T if self._transposed else x[self._rows]
        predicted = self._blur.forward(self._patch, out=self._correction[channel])[self._gap]
        change = self._change[channel][self._gap]
        change += relaxation * (predicted - self._first_guess[channel] - change)
        self._blur.adjoint(self._change[channel], out=self._correction[channel])

    def add_correction(self, channel: int, factor: float, top: int, strip: Float32) -> None:
        add = _add_columns if self._transposed else _add_rows
        add(self._correction[channel], self._rows, np.float32(factor), top, strip)


def thin_bands(frame: PaddedPicture, kernel: Array) -> list[Band] | None:
    """The frame's bands; None where they would cost more than the whole frame."""
    gaps = [(axis, frame.shape[axis] - frame.size[axis]) for axis in range(2)]
    share = sum((gap + kernel.shape[axis] - 1) / frame.shape[axis] for axis, gap in gaps if gap)
    return [Band(frame, kernel, bool(axis)) for axis, gap in gaps if gap] if share < _MOST_SHARE else None


def _plain_add_rows(band: Float32, rows: Array, factor: np.float32, top: int, strip: Float32) -> None:
    (inside,) = np.nonzero((top <= rows) & (rows < top + len(strip)))
    strip[rows[inside] - top] += factor * band[inside]


def _plain_add_columns(band: Float32, columns: Array, factor: np.float32, top: int, strip: Float32) -> None:
    strip[:, columns] += factor * band[: len(columns), top : top + len(strip)].T


@compiled_twin_of(_plain_add_rows)
def _add_rows(band: Float32, rows: Array, factor: np.float32, top: int, strip: Float32) -> None:
    for index, row in enumerate(rows):
        if top <= row < top + len(strip):
            target, source = strip[row - top], band[index]
            for j in range(len(target)):
                target[j] += factor * source[j]


@compiled_twin_of(_plain_add_columns)
def _add_columns(band: Float32, columns: Array, factor: np.float32, top: int, strip: Float32) -> None:
    for index, column in enumerate(columns):
        source = band[index, top:]
        for row in range(len(strip)):
            strip[row, column] += factor * source[row]

"""The first guess at an open border's gap: the likeliest values for a blurred, noisy picture.

Blur removes some frequencies altogether. A ramp across the gap has them, and they come back as ringing. Along
the gap, each frequency is a sequence of rows with a known spectrum, so an autoregressive model of it
fills in its missing rows (Janssen, Veldhuis and Vries 1986).
"""

import math

import numpy as np

from lprestore.core.arrays import Float32, Float64
from lprestore.core.threads import in_parallel
from lprestore.deconvolution.boundary.autoregression import STRIDE, likeliest_gap
from lprestore.operators.differences import difference_power
from lprestore.operators.fft.plans import quick_size

# The model looks two kernels' lengths back, or for a long kernel, whose cost grows as its square, one.
_LONG_KERNEL = 64
# In cycles a pixel along the gap. Finer detail is mostly noise, whose likeliest continuation is 0.
_HIGHEST_FREQUENCY = 0.19
_FREQUENCIES_A_TASK = 160
# Below this the recursions would run out of digits.
_LEAST_NOISE_RATIO = 1e-5


def fill_gaps(planes: Float32, size: tuple[int, int], kernel: Float64, noise_ratio: float) -> None:
    """Fill `planes` beyond `size`. `noise_ratio` is the noise's variance over a first difference's."""
    (height, width), ratio = size, max(noise_ratio, _LEAST_NOISE_RATIO)
    if height < planes.shape[1]:
        # The rows' transform needs something smooth in the corner, which is then filled with the columns.
        _ramp_columns(planes[:, :height], width)
        _fill_rows(planes, height, kernel, ratio)
    if width < planes.shape[2]:
        _fill_rows(planes.swapaxes(1, 2), width, kernel.T, ratio)


def _ramp_columns(planes: Float32, filled: int) -> None:
    gap = planes.shape[2] - filled
    last, first = planes[..., filled - 1 : filled], planes[..., :1]
    planes[..., filled:] = last + np.arange(1, gap + 1, dtype=np.float32) / (gap + 1) * (first - last)


def _fill_rows(planes: Float32, filled: int, kernel: Float64, noise_ratio: float) -> None:
    channels, height, width = planes.shape
    order = min(2 * len(kernel), max(len(kernel), 2 * _LONG_KERNEL), filled)
    context = np.concatenate([planes[:, filled - order : filled], planes[:, :order]], axis=1)
    mean = context[:, order - 1 : order + 1].mean(axis=(1, 2), keepdims=True)  # the model's is zero
    known = np.fft.rfft(context - mean, norm="ortho")  # without a norm, NumPy would use double precision
    count = math.ceil(_HIGHEST_FREQUENCY * width / STRIDE) * STRIDE
    missing = np.zeros((channels, height - filled, width // 2 + 1), np.complex64)
    kernel_rows = np.fft.rfft(kernel.astype(np.float32), width).T[:count]
    lengths = width, quick_size(4 * max(order, len(kernel), 8))
    across, down = (difference_power(np.arange(length) / length) for length in lengths)

    def fill(first: int) -> None:
        part = slice(first, min(first + _FREQUENCIES_A_TASK, len(kernel_rows)))
        response = np.fft.fft(kernel_rows[part], len(down))
        # A picture's power is about 1 / |D|^2, kept finite at frequency zero.
        power = (response.real**2 + response.imag**2) / (
            across[part, None] + down + down[1] / 4
        ) + noise_ratio
        covariances = np.fft.ihfft(power)[:, : order + 1].T
        missing[..., part] = likeliest_gap(covariances, known[..., part], height - filled)

    in_parallel(fill, range(0, len(kernel_rows), _FREQUENCIES_A_TASK))
    planes[:, filled:] = np.fft.irfft(missing, width, norm="ortho") + mean

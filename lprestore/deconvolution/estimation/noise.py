"""Estimating the noise, in two places where a blur leaves little else.

White noise shows at the highest frequencies. JPEG, a camera's denoising and a slightly wrong kernel leave
errors that do not, but which show at the middle frequencies that the kernel should have wiped out.
"""

import math

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.operators.cosines import cosine_basis

BLOCK = 8

_MOST_BLANK_SHARE, _LEAST_FILLED_BLOCKS = 0.1, 6

# In cycles a pixel. The band reaches higher where a mild kernel wipes out nothing below its end.
_BAND_START, _BAND_ENDS = 0.12, (0.3, 0.4, 0.5)
_WIPED_OUT, _LEAST_WIPED_SHARE = 0.005, 0.02
# A photograph's power falls about as this power of the frequency.
_SPECTRUM_SLOPE = -2.5
_SECTORS = 16
_FIT_STEPS = 20
_MOST_BINS = 4000
# With white noise alone, the two estimates differ by up to this factor.
_CHANCE_RATIO, _CERTAIN_AFTER = 1.4, 0.6
_FAINT = 0.013
# Of a block's cosines, by their distance from the constant one.
_BANDS = (2.0, 2.5), (2.5, 3.7), (3.7, 4.6)
_LEAST_CALM, _LEAST_EXCESS, _UNEVEN = 16, 0.8, 1.3
_FLAT, _CHANCE_SLOPE = 1.6, 1.15


def white_noise(blocks: Float32) -> float:
    """The standard deviation of white noise in small (blocks, rows, columns)."""
    blocks = _telling(blocks) if len(blocks) else blocks
    if len(blocks) == 0 or blocks[0].size == 1:
        return 0.0
    powers, frequency = block_powers(blocks)
    high = frequency >= 0.7
    # Blocks are chosen by their lower frequencies, whose noise is independent of what is then measured.
    texture = powers[:, (frequency > 0) & ~high].sum(axis=1)
    calm = powers[texture <= np.median(texture)]
    return float(np.sqrt(calm[:, high].mean()))


def block_powers(blocks: Float32) -> tuple[Float32, Float64]:
    """The squared cosine coefficients, and the frequency of each, from 0 to 1."""
    rows, columns = blocks.shape[1:]
    down, across = (cosine_basis(side).astype(np.float32) for side in (rows, columns))
    frequency = np.add.outer(np.arange(rows), np.arange(columns)) / max(rows + columns - 2, 1)
    # Products of a transposed matrix take the slow way through NumPy.
    return np.square(down @ blocks @ across.T.copy()), frequency


def correlated_noise(blocks: Float32, kernel: Float64) -> float:
    """The level of noise that resampling or demosaicing has taken out of the highest frequencies; or 0.

    In the calmest blocks such noise falls off more slowly than the PSF's response, which no scene can.
    """
    if (
        blocks.shape[1:] != (BLOCK, BLOCK)
        or len(blocks := _telling(blocks) if len(blocks) else blocks) < _LEAST_CALM * 4
    ):
        return 0.0
    powers, frequency = block_powers(blocks)
    radius = np.hypot(*np.indices((BLOCK, BLOCK)))
    shading = powers[:, (radius > 0) & (radius < 2)].sum(axis=1)
    calm = powers[np.argpartition(shading, len(blocks) // 4)[: len(blocks) // 4]]
    bands = [(radius >= low) & (radius < high) for low, high in _BANDS]
    profile = kernel.sum(axis=tuple(range(kernel.ndim - 2)))
    waves = [
        np.exp(1j * np.pi / BLOCK * np.outer(np.arange(BLOCK), np.arange(side))) for side in profile.shape
    ]
    response = np.abs(waves[0] @ profile @ waves[1].T) ** 2
    white, levels = calm[:, frequency >= 0.7].mean(), calm[:, bands[1]].mean(axis=1)
    low, middle, high = (calm[:, band].mean() - white for band in bands)
    # Noise is everywhere alike, and texture is not.
    if min(middle, 2 * high) <= _LEAST_EXCESS * white or levels.mean() > _UNEVEN * np.median(levels):
        return 0.0
    if response[-1, -1] > 0.5:  # there is next to no blur
        is_noise = low < _CHANCE_SLOPE * middle
    else:
        is_noise = high * response[bands[0]].mean() > low * response[bands[2]].mean()
    return math.sqrt(max(min(low, _FLAT * middle), middle) + white) if is_noise else 0.0


def _telling(blocks: Float32) -> Float32:
    """Blocks that are clipped or masked say nothing of the noise, and nor do a few dots on a blank ground."""
    varied = blocks[(blocks != blocks[:, :1, :1]).reshape(len(blocks), -1).any(axis=1)]
    if 2 * len(varied) >= len(blocks):
        return np.asarray(varied)
    blank_share = np.mean((varied == blocks.min()) | (varied == blocks.max()), axis=(1, 2))
    filled: Float32 = varied[blank_share < _MOST_BLANK_SHARE]
    return filled if len(filled) >= _LEAST_FILLED_BLOCKS else filled[:0]


def window_side(kernel_shape: tuple[int, ...], picture_shape: tuple[int, ...], factor: int = 1) -> int:
    """The side of windows that resolve the kernel's spectrum; 0 if the picture is too small for any."""
    side = min(
        64 * factor * max(2, math.ceil(max(kernel_shape) / 16)), 512, min(picture_shape[:2]) // 32 * 32
    )
    return side if side >= max(64, 2 * max(kernel_shape)) else 0


def middle_noise(windows: Float32, kernel: Float64) -> float:
    """The deviation of what the kernel cannot explain in square (windows, rows, columns); 0 if unknown.

    Fits power = amplitude |K|^2 f^slope + noise^2 by maximum likelihood.
    """
    if len(windows) == 0:
        return 0.0
    side = windows.shape[1]
    down, across = np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)
    frequency = np.hypot(down, across)
    response = _response_through_taper(kernel, side)
    bands = ((frequency > _BAND_START) & (frequency < end) for end in _BAND_ENDS)
    band = next((each for each in bands if np.mean(response[each] < _WIPED_OUT) > _LEAST_WIPED_SHARE), None)
    if band is None:
        return 0.0
    bins = np.flatnonzero(band)[:: math.ceil(np.count_nonzero(band) / _MOST_BINS)]
    power = _periodogram(windows).ravel()[bins]
    if not power.all():
        return 0.0
    shape = np.maximum(response.ravel()[bins], 1e-12) * frequency.ravel()[bins] ** _SPECTRUM_SLOPE
    angle = np.arctan2(down, across).ravel()[bins]
    return math.sqrt(_fit_variance(power, shape, np.rint(angle / np.pi * _SECTORS).astype(int) % _SECTORS))


def _fit_variance(power: Float64, shape: Float64, sector: Array) -> float:
    """Edges put their power into a few directions, so each sector has an amplitude of its own."""
    order = np.argsort(shape)
    quietest, loudest = order[: len(order) // 30], order[-len(order) // 10 :]
    signal, variance = shape * np.mean(power[loudest] / shape[loudest]), np.mean(power[quietest])
    for _ in range(_FIT_STEPS):
        precision = 1 / (signal + variance)
        # The cap keeps the peaks of a regular pattern from passing for noise.
        surprise = np.minimum(power * precision, 4) * precision
        signal *= (
            np.bincount(sector, surprise * signal)[sector] / np.bincount(sector, precision * signal)[sector]
        )
        variance *= surprise.sum() / precision.sum()
    return float(variance)


def effective_noise(white: float, middle: float, contrast: float) -> float:
    """The white noise that would do the same harm."""
    if middle <= _CHANCE_RATIO * white or white == 0:
        return white
    certainty = min(middle / white - _CHANCE_RATIO, _CERTAIN_AFTER) / _CERTAIN_AFTER
    # A faint excess is mostly kernel error, which is far larger at frequencies too low to measure it.
    harm = max(middle, math.sqrt(middle * _FAINT * contrast))
    return white + certainty * (harm - white)


def _periodogram(windows: Float32) -> Float64:
    side = windows.shape[1]
    taper = np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2
    taper = (side * np.outer(taper, taper) / (taper @ taper)).astype(np.float32)
    # Without a norm, NumPy would transform in double precision.
    spectra = np.fft.rfft2((windows - windows.mean(axis=(1, 2), keepdims=True)) * taper, norm="ortho")
    return np.asarray((spectra.real**2 + spectra.imag**2).mean(axis=0), np.float64)


def _response_through_taper(kernel: Float64, side: int) -> Float64:
    """|K|^2, smeared over neighbouring frequencies as the taper smears the picture's power."""
    spectrum = np.fft.fft(np.fft.fft(kernel, side)[:, np.arange(-1, side // 2 + 2)], side, axis=0)
    response = (spectrum.real**2 + spectrum.imag**2)[np.arange(-1, side + 1) % side]
    response = response[:-2] + 4 * response[1:-1] + response[2:]
    return np.asarray((response[:, :-2] + 4 * response[:, 1:-1] + response[:, 2:]) / 36)

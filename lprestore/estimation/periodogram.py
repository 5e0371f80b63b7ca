"""Periodograms of square windows under Hann's taper, and what a kernel's response looks like in them."""

import numpy as np

from lprestore.core.arrays import Array, Float32


def periodograms(windows: Float32) -> Float32:
    """The half spectrum's power for each of (..., rows, columns). White noise has its variance everywhere."""
    side = windows.shape[-1]
    taper = (np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2).astype(np.float32)
    taper = side * np.outer(taper, taper) / (taper @ taper)
    means = (windows * taper).sum(axis=(-2, -1), keepdims=True) / taper.sum()
    # Without a norm, NumPy would transform in double precision.
    spectra = np.fft.rfft2((windows - means) * taper, norm="ortho")
    return np.asarray(spectra.real**2 + spectra.imag**2)


def tapered_response(kernel: Array, side: int) -> Float32:
    """|K|^2, smeared over neighbouring frequencies as the taper smears the picture's power."""
    rows = np.fft.fft(side * kernel.astype(np.float32), side, norm="ortho")[..., np.arange(-1, side // 2 + 2)]
    spectrum = np.fft.fft(rows, side, axis=-2, norm="ortho")
    response = spectrum.real**2 + spectrum.imag**2
    response = np.roll(response, 1, -2) + 4 * response + np.roll(response, -1, -2)
    return np.asarray((response[..., :-2] + 4 * response[..., 1:-1] + response[..., 2:]) / 36)


def frequencies(side: int) -> tuple[Array, Array]:
    """The frequency of each bin of a periodogram, down and across, in cycles a pixel."""
    down, across = np.meshgrid(np.fft.fftfreq(side), np.fft.rfftfreq(side), indexing="ij")
    return down, across

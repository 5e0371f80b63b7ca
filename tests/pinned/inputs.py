"""The small files that the pinned runs read. NumPy and SciPy make them, never the code under test."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

SAMPLE_DATA = Path(__file__).resolve().parents[2] / "sample_data"


def write_inputs(folder):
    camera, astronaut = (
        np.asarray(Image.open(SAMPLE_DATA / f"pictures/{name}.png")) / 255 for name in ("camera", "astronaut")
    )
    shake = np.loadtxt(SAMPLE_DATA / "kernels/shake1.txt")
    arrays = _blurred(camera[90:180, 180:286], astronaut[60:136, 110:194], shake / shake.sum())
    for name, array in (arrays | _measured(camera[80:176:2, 170:298:2])).items():
        np.save(folder / f"{name}.npy", array.astype(np.float32))
    np.savez(folder / "train.npz", **_histograms(seed=1, count=30))
    np.savez(folder / "test.npz", **_histograms(seed=2, count=12))


def _blurred(gray, colour, kernel):
    inside = np.s_[8:-8, 8:-8]  # so that light comes from outside the frame

    def blur(picture, noise=0.01):
        weights = kernel if picture.ndim == 2 else kernel[..., None]
        soft = ndimage.convolve(picture, weights, mode="wrap")
        return soft + noise * np.random.RandomState(0).standard_normal(picture.shape)

    light = np.where(colour <= 0.04045, colour / 12.92, ((colour + 0.055) / 1.055) ** 2.4)
    light = blur(light, 0.002).clip(0)
    holed, hot = blur(gray)[inside], blur(gray)[inside]
    holed[30:33, 40:44] = np.nan
    hot[10::17, 12::19] = 1
    return {
        "kernel": kernel,
        "cornered": np.fft.ifftshift(np.pad(kernel, 6)),
        "lifted": np.pad(kernel, 6) + 0.01,
        "gray": gray[inside],
        "colour": colour[inside],
        "blurred": blur(gray)[inside],
        "wrapped": blur(gray[inside]),
        "holed": holed,
        "hot": hot,
        "blurred-colour": blur(colour)[inside],
        "srgb": np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)[inside],
    }


def _measured(picture):
    """A picture of 3 x 4 blocks, and flat measurements named by the pixels' and the blocks' order."""
    matrix = np.random.RandomState(0).standard_normal((90, 256)) / 16
    arrays = {"small": picture, "matrix": matrix}
    for pixels, pixel_axes in (("row", "ij"), ("column", "ji")):
        for blocks, block_axes in (("row", "da"), ("column", "ad")):
            flat = np.einsum(f"diaj->{block_axes}{pixel_axes}", picture.reshape(3, 16, 4, 16)).reshape(12, -1)
            arrays[f"{pixels}-{blocks}"] = (flat @ matrix.T).ravel()
    return arrays


def _histograms(seed, count):
    shared = np.random.RandomState(0)
    codebook, profiles = shared.rand(24, 2), shared.gamma(1, 4, (3, 24))
    labels = np.arange(count) % 3
    return {"X": np.random.RandomState(seed).poisson(profiles[labels]), "y": labels, "codebook": codebook}

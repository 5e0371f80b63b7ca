"""The simulated camera: lights, a blur, a lens, noise, a tone curve, sharpening and JPEG."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from lprestore.core.arrays import Array, Float32
from lprestore.deconvolution.merging.versions import brightness_of
from training import blurs
from training.scenes import Scenes

BLURS = {"shake": 0.66, "motion": 0.07, "defocus": 0.11, "depth": 0.1, "softness": 0.06}
"""The kinds of blur that are to be undone, and how often each occurs."""
SHARP = {"sharp": 0.5, "portrait": 0.5}
"""The pictures that are to be left alone. In a portrait something is in focus, and the rest is soft."""

_RIM = 12


@dataclass(frozen=True)
class Shot:
    picture: Array
    """(rows, columns, channels) of bytes."""
    truth: Array
    """The same camera's picture without the blur and the noise, in bytes."""
    kind: str
    kernels: Float32
    """A grid of them, whose nodes span the frame from edge to edge."""
    lens: float
    """The deviation of the lens's own blur, in pixels, which `kernels` leave out."""


def shots(
    scenes: Scenes, random: Generator, shape: tuple[int, int], kinds: dict[str, float], gray: bool = False
) -> Iterator[Shot]:
    """Of one scene, each by another camera."""
    outer = shape[0] + 2 * _RIM, shape[1] + 2 * _RIM

    def drawn() -> Float32:
        scene = scenes.draw(random, outer)
        return brightness_of(scene)[..., None] if gray else scene

    scene, subject = drawn(), cache(drawn)
    while True:
        kind = str(random.choice(list(kinds), p=np.array(list(kinds.values())) / sum(kinds.values())))
        # A quarter are blurred in their stored values, as linear files, scans and the papers' pictures are.
        camera = _Linear(random) if random.random() < 0.27 else _Camera(random)
        light, kernels = camera.light(scene), _kernels(random, kind, outer)
        if kind == "portrait" or (kind == "shake" and random.random() < 0.15):
            light, depths = _shallow_focus(random, light, camera.light(subject()))
            kernels = depths if kind == "portrait" else kernels
        light = camera.with_glare(light)
        seen, inside = (
            light if kind in SHARP else blurs.blurred(light, kernels),
            np.s_[_RIM:-_RIM, _RIM:-_RIM],
        )
        picture = camera.stored(camera.developed(_smoothed(seen, camera.lens)[inside], noisy=True))
        truth = _bytes(camera.developed(_smoothed(light, 0.7 * camera.lens)[inside], noisy=False))
        yield Shot(picture, truth, kind, kernels, camera.lens)


def _kernels(random: Generator, kind: str, shape: tuple[int, int]) -> Float32:
    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** random.random())

    if kind in ("shake", "motion"):
        extent = between(4, 16) if random.random() < 0.4 else between(11, max(min(shape) / 4.8, 30))
        return blurs.shake(random, shape, extent, kind == "motion")
    if kind == "defocus":
        return blurs.defocus(random, np.array([[between(2, 11)]]))
    if kind == "depth":
        return blurs.defocus(random, blurs.depth_radii(random, between(3.5, 10)))
    return blurs.softness(between(1.2, 3.5)) if kind == "softness" else np.ones((1, 1, 1, 1), np.float32)


def _shallow_focus(random: Generator, light: Float32, subject: Float32) -> tuple[Float32, Float32]:
    """A sharp subject before a soft background, or a scene that recedes from focus; and its kernels."""
    shape, widest = (len(light), light.shape[1]), 1.5 * 7 ** random.random()
    if random.random() < 0.4:
        depths = blurs.depth_radii(random, 1)
        depths = np.abs(depths - random.uniform(depths.min(), np.median(depths)))
        depths = (depths - np.quantile(depths, random.uniform(0.2, 0.5))).clip(0)
        kernels = blurs.defocus(random, widest * depths / (depths.max() + 1e-6))
        return blurs.blurred(light, kernels), kernels
    disk, cover = blurs.defocus(random, np.array([[widest]])), _subject(random, shape)
    soft, nodes = blurs.blurred(light, disk), ndimage.zoom(cover, np.divide(7, shape), order=1) > 0.5
    point = np.pad([[np.float32(1)]], disk.shape[-1] // 2)
    return soft + cover[..., None] * (subject - soft), np.where(nodes[..., None, None], point, disk)


def _subject(random: Generator, shape: tuple[int, int]) -> Float32:
    """How far a blob near the middle covers each pixel. It takes a seventh to a half of the frame."""
    y, x = np.mgrid[-1:1:9j, -1:1:9j] - random.normal(0, 0.22, (2, 1, 1))
    distance = np.hypot(y * random.uniform(0.6, 1.2), x) + random.normal(0, 0.1, y.shape)
    distance = np.asarray(Image.fromarray(distance.astype(np.float32)).resize(shape[::-1]))
    return _smoothed(
        (distance < np.quantile(distance[::8, ::8], random.uniform(0.14, 0.5))).astype("f4"), 0.6
    )


class _Linear:
    """Stored values are proportional to light, and the noise is white."""

    def __init__(self, random: Generator) -> None:
        self._random, self.lens = random, random.uniform(0, 0.5) * random.integers(2)
        self._noise = 0.01 if random.random() < 0.3 else 0.0015 * 12 ** random.random()
        self._quality = int(random.integers(80, 99)) if random.random() < 0.2 else None
        self._power = random.uniform(1, 2.2) if random.random() < 0.3 else 1.0

    def light(self, scene: Float32) -> Float32:
        return scene**self._power

    def with_glare(self, light: Float32) -> Float32:
        """A lens scatters some light widely. A sharp picture has that too, so it is to be kept."""
        if self._random.random() < 0.55:
            return light
        near, far = (2 * int(self._random.uniform(*span)) + 1 for span in ((1.5, 5), (5, 20)))
        halo = ndimage.uniform_filter(ndimage.uniform_filter(light, (near, near, 1)), (near, near, 1))
        veil = ndimage.uniform_filter(ndimage.uniform_filter(halo, (far, far, 1)), (far, far, 1))
        shares = 0.2 * self._random.random(2, np.float32) ** 2
        return np.asarray(light + shares[0] * (halo - light) + shares[1] * (veil - light)).clip(0)

    def developed(self, light: Float32, noisy: bool) -> Float32:
        return light + noisy * self._noise * self._random.standard_normal(light.shape, np.float32)

    def stored(self, values: Float32) -> Array:
        if self._quality is None:
            return _bytes(values)
        file = io.BytesIO()
        Image.fromarray(_bytes(values).squeeze()).save(file, "JPEG", quality=self._quality)
        return np.asarray(Image.open(file)).reshape(values.shape)


class _Camera(_Linear):
    """At full size the lens is soft and the noise is correlated. Reducing the picture hides both."""

    def __init__(self, random: Generator) -> None:
        self._random, is_full_size = random, random.random() < 0.3
        self.lens = random.uniform(0.55, 1.1) if is_full_size else random.uniform(0, 0.6)
        self._grain = random.uniform(0.5, 1.2) if is_full_size else random.uniform(0, 0.7)
        self._photon_noise = 0.002 * 14 ** random.random()
        self._noise = 0.01 * random.uniform(0.3, 1.2) if random.random() < 0.15 else 0.0
        self._contrast = random.uniform(0, 0.7) * (random.random() < 0.75)
        self._shoulder = random.uniform(0, 1.5) * (random.random() < 0.5)
        self._sharpening = random.uniform(0, 1) * (random.random() < 0.6), random.uniform(0.7, 1.6)
        self._quality = int(random.integers(72, 99)) if random.random() < 0.7 else None

    def light(self, scene: Float32) -> Float32:
        """The light that this camera would develop to `scene`, and often some that is brighter than white."""
        random, levels = self._random, np.linspace(0, 1, 1024, dtype=np.float32) ** 2
        light = np.interp(np.arange(256) / 255, self._tone(levels), levels).astype("f4")[_bytes(scene)]
        if random.random() < 0.5:
            light *= 1 + random.uniform(0, 5) * np.clip((light - 0.7) / 0.3, 0, 1) ** 2
        if random.random() < 0.3:
            return light * np.float32(0.02 * 40 ** random.random()) + _lamps(random, light.shape)
        return light * np.float32(2 ** random.normal(0, 0.5))

    def developed(self, light: Float32, noisy: bool) -> Float32:
        if noisy:
            grain = _smoothed(self._random.standard_normal(light.shape, np.float32), self._grain)
            light = light + self._photon_noise / grain.std() * np.sqrt(light.clip(0) + 0.01) * grain
        values, (amount, radius) = self._tone(light.clip(0, 1)), self._sharpening
        if amount:
            values = values + amount * (values - _smoothed(values, radius))
        return super().developed(values, noisy) if self._noise else values

    def _tone(self, light: Float32) -> Float32:
        """A shoulder, the sRGB curve and a contrast curve."""
        light = light * (1 + self._shoulder) / (1 + self._shoulder * light)
        values = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
        return np.asarray(values + self._contrast * (values**2 * (3 - 2 * values) - values), np.float32)


def _lamps(random: Generator, shape: tuple[int, ...]) -> Float32:
    """Points, tubes and windows, of up to hundreds of times white."""
    lamps = np.zeros(shape, np.float32)
    for _ in range(random.poisson(shape[0] * shape[1] * 1.5e-5 * 50 ** random.random()) + 1):
        top, left = random.integers(shape[:2])
        rows, columns = (1, 1) if random.random() < 0.7 else (30 ** random.random(2)).astype(int)
        colour = random.uniform(0.05 if random.random() < 0.2 else 0.5, 1, shape[2])
        lamps[top : top + rows, left : left + columns] += colour * max(
            10 ** random.uniform(0.6, 2.7) / (rows * columns) ** 0.6, 0.8
        )
    glow = random.uniform(0, 0.04) * random.integers(2)
    return _smoothed(lamps, 0.7) + (glow and glow * _smoothed(lamps, random.uniform(2, 5)))


def _smoothed(picture: Float32, deviation: float) -> Float32:
    return (
        ndimage.gaussian_filter(picture, deviation, axes=(0, 1), truncate=3) if deviation > 0.25 else picture
    )


def _bytes(values: Array) -> Array:
    return np.rint(255 * values.clip(0, 1)).astype(np.uint8)

"""Drawn scenes of things that people make. They are sharp, but full of soft shading and long straight edges.

A search for a kernel takes such shading for a haze, and such edges for a cross, so the networks must know.
"""

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from lprestore.core.arrays import Array, Float32


def room(random: Generator, palette: Array, grain: Float32) -> Image.Image:
    """Panels within panels, as doors, shelves and windows are, in perspective and under uneven light.

    `palette` is (colours, 3) of bytes, and `grain` is a detail of the picture's shape to lay on the panels.
    """
    rows, columns = (3 * length // 2 for length in grain.shape)
    canvas = np.empty((rows, columns, 3), np.float32)
    canvas[:] = palette[random.integers(len(palette))]
    least, softness = 6 * 8 ** random.random(), random.uniform(0.3, 1)

    def paint(panel: Float32, depth: int) -> None:
        if random.random() < 0.45:
            panel += random.uniform(0.2, 1) * (palette[random.integers(len(palette))] - panel)
        panel *= np.float32(np.exp(random.normal(0, 0.18)))
        for side in panel, panel[::-1], panel.swapaxes(0, 1), panel.swapaxes(0, 1)[::-1]:
            if random.random() < softness:  # a shadow in a corner, a bevel or a gleam
                inward = np.arange(len(side)) / (1.5 * 20 ** random.random())
                side *= (1 + np.clip(random.normal(-0.12, 0.25), -0.7, 1) * np.exp(-inward))[:, None, None]
            if random.random() < 0.25:  # a gap or a frame
                side[: random.integers(1, 6)] *= np.float32(np.exp(random.normal(-0.4, 0.6)))
        if min(panel.shape[:2]) < least or random.random() < 0.09 * (depth - 1):
            return
        along = panel if random.random() < len(panel) / sum(panel.shape[:2]) else panel.swapaxes(0, 1)
        count = random.integers(2, 5)
        shares = np.arange(1, count) / count if random.random() < 0.5 else np.sort(random.random(count - 1))
        for part in np.split(along, (shares * len(along)).astype(int)):
            if len(part):
                paint(part, depth + 1)

    paint(canvas, 0)
    corners = np.array([[0, 0], [0, 1], [1, 1], [1, 0]]) * 0.8 + 0.1
    corners = (corners + random.uniform(-0.1, 0.1, (4, 2)) * random.random() ** 2) * (columns, rows)
    seen = Image.fromarray(canvas.clip(0, 255).astype(np.uint8)).transform(
        (columns, rows), Image.Transform.QUAD, corners.ravel().tolist(), Image.Resampling.BICUBIC
    )
    seen = seen.resize(grain.shape[::-1], Image.Resampling.LANCZOS)
    lighting = np.exp(smooth_noise(random, grain.shape, 5) * random.uniform(0, 0.45) + grain)
    return Image.fromarray(np.clip(seen * lighting[..., None], 0, 255).astype(np.uint8))


def glossy_things(random: Generator, palette: Array, grain: Float32) -> Image.Image:
    """Rounded things before a plain backdrop, as faces, fruit and cars are: sharp only at their outlines."""
    shape = grain.shape
    backdrop = palette[random.integers(len(palette))] if random.random() < 0.6 else random.uniform(0, 255)
    canvas = backdrop * np.exp(0.12 * smooth_noise(random, shape, 3))[..., None] * np.ones(3, np.float32)
    for _ in range(random.integers(1, 6)):
        height = smooth_noise(random, shape, random.integers(3, 9))
        height -= np.quantile(height[::8, ::8], random.uniform(0.5, 0.9))
        cover = np.clip(0.5 + height / (np.hypot(*np.gradient(height)) + 1e-6), 0, 1)[..., None]
        relief = np.sqrt(height.clip(0)) + 0.15 * smooth_noise(random, shape, random.integers(6, 30))
        shading = np.exp(random.normal(0, 0.5) * (relief - 0.5) + grain)[..., None]
        gleam = smooth_noise(random, shape, random.integers(6, 25)) - random.uniform(1, 2.5)
        gleam = 130 * np.clip(gleam * 10 ** random.random(), 0, 1)[..., None]
        shadow = ndimage.gaussian_filter(cover, random.uniform(2, 9), axes=(0, 1), truncate=3)
        canvas *= 1 - random.uniform(0, 0.6) * np.roll(shadow, random.integers(-6, 7, 2), (0, 1))
        canvas += cover * (palette[random.integers(len(palette))] * shading + gleam - canvas)
    return Image.fromarray(canvas.clip(0, 255).astype(np.uint8))


def smooth_noise(random: Generator, shape: tuple[int, ...], knots: int | np.integer) -> Float32:
    values = Image.fromarray(random.standard_normal((knots, knots), np.float32))
    return np.array(values.resize((shape[1], shape[0]), Image.Resampling.LANCZOS))

"""The blurs of the simulated camera. Each is a grid of kernels whose nodes span the whole frame."""

import math

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from lprestore.core.arrays import Array, Float32
from lprestore.psf.shapes import disk, gaussian

_MOMENTS = 240
_MOST_NODES = 7


def shake(random: Generator, shape: tuple[int, ...], extent: float, is_straight: bool = False) -> Float32:
    """A hand-held camera's path: shift and roll, a wide lens's perspective, and a rolling shutter."""
    down, across, roll = _path(random, is_straight)
    down, across = extent / max(np.ptp(down), np.ptp(across)) * np.array([down, across])
    # How far the roll moves a corner, as a share of the shift. A long lens, or a crop, shows little of it.
    unevenness = 0 if is_straight else random.choice([0, 0.3, 1.2], p=[0.35, 0.45, 0.2]) * random.random()
    roll = roll / np.ptp(roll) * unevenness * min(extent, 25)
    perspective, shutter = min(unevenness, 0.3) * random.random(), min(unevenness, 0.25) * random.random()
    nodes = min(math.ceil(unevenness * extent) + 1, _MOST_NODES)
    paths = []
    for y in np.linspace(-1, 1, nodes) * shape[0] / math.hypot(*shape[:2]):
        start = round(shutter * _MOMENTS * (y + 1) / 2)
        exposed = slice(start, start + round(_MOMENTS * (1 - shutter)))
        for x in np.linspace(-1, 1, nodes) * shape[1] / math.hypot(*shape[:2]):
            outward = perspective * (down * y + across * x)
            path = np.array([down + roll * x + outward * y, across - roll * y + outward * x])[:, exposed]
            paths.append(path - path.mean(axis=1, keepdims=True))
    reach = math.ceil(np.abs(paths).max()) + 1
    shares = np.maximum(1 - np.abs(np.array(paths)[:, :, None] - np.arange(-reach, reach + 1)[:, None]), 0)
    kernels = shares[:, 0] @ shares[:, 1].swapaxes(1, 2) / shares.shape[-1]
    return np.asarray(kernels.reshape(nodes, nodes, *kernels.shape[1:]), np.float32)


def _path(random: Generator, is_straight: bool) -> Array:
    """Down, across and roll at each moment: a drift, a wander and a tremor, at an uneven pace."""

    def wander(smoothness: float, count: int = 3) -> Array:
        steps = ndimage.gaussian_filter1d(random.normal(size=(count, 3 * _MOMENTS)), smoothness * _MOMENTS)
        return np.asarray(steps[:, _MOMENTS:-_MOMENTS] / steps.std())

    drift = random.normal(size=(3, 1))
    if is_straight:
        return np.cumsum(drift + 0.02 * 8 ** random.random() * wander(0.2), axis=1)
    velocity = drift * random.uniform(0, 1.5) + wander(0.04 * 8 ** random.random())
    velocity += random.uniform(0, 0.6) * wander(0.02)
    velocity *= np.exp(random.uniform(0, 0.9) * wander(0.1, 1))
    if random.random() < 0.25:  # the hand rests for a while, which leaves a sharp picture with a trail
        velocity[
            :, np.roll(np.arange(_MOMENTS) < random.uniform(0.2, 0.55) * _MOMENTS, random.integers(_MOMENTS))
        ] *= 0.05
    return np.cumsum(velocity, axis=1)


def defocus(random: Generator, radii: Array) -> Float32:
    """A disk for each of a grid of radii. Half of the lenses round its rim, or brighten it."""
    rim, spherical = (random.uniform(0, 0.25), random.uniform(-0.6, 0.6)) if random.random() < 0.5 else (0, 0)
    reach = math.ceil(radii.max() * (1 + 2 * rim)) + 1
    squares = np.add.outer(*[np.arange(-reach, reach + 1) ** 2] * 2)
    kernels = []
    for radius in np.maximum(radii.ravel(), 0.5):
        kernel = disk(radius)
        kernel = np.pad(kernel, reach - len(kernel) // 2) * (
            1 + spherical * np.minimum(squares / radius**2, 1)
        )
        kernel = ndimage.gaussian_filter(kernel, rim * radius, mode="constant")
        kernels.append(kernel / kernel.sum())
    return np.array(kernels, np.float32).reshape(*radii.shape, *squares.shape)


def depth_radii(random: Generator, widest: float) -> Array:
    """A tilted or layered scene, of which little or nothing is in focus."""
    y, x = np.mgrid[-1:1:6j, -1:1:6j]
    depth = (
        random.normal() * y + random.normal() * x + ndimage.gaussian_filter(random.normal(size=y.shape), 1)
    )
    depth = (depth - depth.min()) / np.ptp(depth)
    if random.random() < 0.4:
        depth = (depth > random.uniform(0.25, 0.45)).astype(float)
    nearest = random.uniform(0, 0.6)
    return np.asarray(widest * (nearest + (1 - nearest) * depth))


def softness(deviation: float) -> Float32:
    return gaussian(deviation).astype(np.float32)[None, None]


def blurred(light: Float32, grid: Float32) -> Float32:
    """(rows, columns, channels) under a grid of kernels. Each node's kernel fades into its neighbours'."""
    reach = grid.shape[-1] // 2
    padded = np.pad(np.moveaxis(light, -1, 0), [(0, 0), (reach, reach), (reach, reach)], "symmetric")
    down, across = (
        node_weights(length, nodes) for length, nodes in zip(light.shape, grid.shape[:2], strict=False)
    )
    out = np.zeros((light.shape[2], *light.shape[:2]), np.float32)
    for row, column in np.ndindex(grid.shape[:2]):
        (top, bottom), (left, right) = (
            np.flatnonzero(e)[[0, -1]] + [0, 1] for e in (down[row], across[column])
        )
        piece = padded[:, top : bottom + 2 * reach, left : right + 2 * reach]
        shape = [fft.next_fast_len(length, True) for length in piece.shape[1:]]
        piece = fft.irfft2(fft.rfft2(piece, shape) * fft.rfft2(grid[row, column], shape), shape)
        weights = np.outer(down[row, top:bottom], across[column, left:right])
        out[:, top:bottom, left:right] += (
            weights * piece[:, 2 * reach :, 2 * reach :][:, : bottom - top, : right - left]
        )
    return np.moveaxis(out, 0, -1)


def node_weights(length: int, nodes: int) -> Float32:
    """(nodes, pixels) along one axis."""
    distances = np.abs(np.linspace(0, nodes - 1, length) - np.arange(nodes)[:, None])
    return np.asarray(np.maximum(1 - distances, 0), np.float32)

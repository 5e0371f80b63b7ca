"""Kernels named by their shape: gaussian:SIGMA, disk:RADIUS and motion:LENGTH,ANGLE."""

import math
import re

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError, SettingError, suggest
from lprestore.files.limits import check_kernel_size

FORMS = {"gaussian": "gaussian:SIGMA", "disk": "disk:RADIUS", "motion": "motion:LENGTH,ANGLE"}

# Two letters at least, so that a Windows drive is no shape.
_SHAPE = re.compile(r"\s*([a-z]{2,})\s*(?::([^/\\]*))?", re.IGNORECASE)
_GAUSSIAN_REACH = 4
_SAMPLES_A_PIXEL = 64


def looks_like_shape(text: str) -> bool:
    shape = _SHAPE.fullmatch(text)
    return shape is not None and (shape[2] is not None or shape[1].lower() in FORMS)


def shape_kernel(text: str) -> Float64:
    """The kernel, odd-sized and with a sum of 1. Sizes are in pixels, and angles in degrees anticlockwise."""
    name, _, arguments = (part.strip().lower() for part in text.partition(":"))
    if name not in FORMS:
        raise SettingError(f"the kernel {text!r} is neither a file nor a shape; {suggest(name, FORMS)}")
    try:
        numbers = [float(each) for each in arguments.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != FORMS[name].count(",") + 1 or not all(map(math.isfinite, numbers)) or numbers[0] <= 0:
        raise SettingError(
            f"the kernel {text!r} must be written {FORMS[name]}, with a size above 0 and decimal points"
        )
    size = max(numbers[0], 1e-3)
    try:
        check_kernel_size([size * {"gaussian": 2 * _GAUSSIAN_REACH, "disk": 2, "motion": 1}[name] + 3] * 2)
    except InputError as error:
        raise SettingError(f"{text}: {error}") from None
    kernel = (
        _motion(size, numbers[1]) if name == "motion" else {"gaussian": _gaussian, "disk": _disk}[name](size)
    )
    return np.asarray(kernel / kernel.sum())


def _gaussian(sigma: float) -> Float64:
    radius = int(_GAUSSIAN_REACH * sigma + 0.5)
    profile = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return np.outer(profile, profile)


def _disk(radius: float) -> Float64:
    """Each entry is the area of its pixel that the disk covers."""
    reach = math.ceil(radius - 0.5)
    edges = np.clip(np.arange(-reach - 0.5, reach + 1), -radius, radius)
    x, y = np.abs(edges), np.abs(edges)[:, None]

    def under_arc(end: Float64) -> Float64:
        return (end * np.sqrt(radius * radius - end * end) + radius * radius * np.arcsin(end / radius)) / 2

    # The disk's area between the centre and each pixel corner: a rectangle until the arc cuts in.
    straight = np.minimum(x, np.minimum(np.sqrt(radius * radius - y * y), radius))
    corners = (straight * y + under_arc(x) - under_arc(straight)) * np.outer(np.sign(edges), np.sign(edges))
    areas = np.diff(np.diff(corners, axis=0), axis=1)
    return np.where(areas > 1e-9 * areas.max(), areas, 0.0)


def _motion(length: float, angle: float) -> Float64:
    """A line one pixel wide. Along an axis, an odd whole length gives that many equal entries."""
    count = math.ceil(length) * _SAMPLES_A_PIXEL
    along = ((np.arange(count) + 0.5) / count - 0.5) * length
    turn = math.radians(angle % 180)
    rows, columns = -along * round(math.sin(turn), 12), along * round(math.cos(turn), 12)
    steep = abs(rows[0]) > abs(columns[0])
    major, minor = (rows, columns) if steep else (columns, rows)
    # Each moment lights one pixel along the line, and is shared between two across it.
    steps, below = np.rint(major).astype(int), np.floor(minor).astype(int)
    reach = math.ceil(abs(minor[0]))
    kernel = np.zeros((2 * reach + 2, 2 * abs(steps[0]) + 1))
    np.add.at(kernel, (below + reach, steps + abs(steps[0])), 1 - (minor - below))
    np.add.at(kernel, (below + reach + 1, steps + abs(steps[0])), minor - below)
    return kernel[:-1].T if steep else kernel[:-1]

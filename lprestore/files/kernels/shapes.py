"""Kernels named by their shape, such as disk:RADIUS."""

import math
import re

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError, SettingError, suggest
from lprestore.files.limits import check_kernel_size
from lprestore.psf import shapes

# Each as it is written, how many numbers it takes, and how far it reaches in units of its size.
_SHAPES = {
    "gaussian": ("gaussian:SIGMA", (1, 2, 3), shapes.GAUSSIAN_REACH),
    "disk": ("disk:RADIUS", (1,), 1),
    "motion": ("motion:LENGTH,ANGLE", (2,), 0.5),
    "moffat": ("moffat:FWHM[,BETA]", (1, 2), shapes.MOFFAT_REACH),
    "airy": ("airy:RADIUS", (1,), shapes.AIRY_REACH),
}
FORMS = ", ".join(form for form, _, _ in _SHAPES.values())
# Two letters at least, so that a Windows drive is no shape.
_SHAPE = re.compile(r"\s*([a-z]{2,})\s*(?::([^/\\]*))?", re.IGNORECASE)
_LEAST_SIZE = 1e-3


def looks_like_shape(text: str) -> bool:
    shape = _SHAPE.fullmatch(text)
    return shape is not None and (shape[2] is not None or shape[1].lower() in _SHAPES)


def shape_kernel(text: str) -> Float64:
    """The kernel, odd-sized and with a sum of 1. It is (z, y, x) for gaussian:X,Y,Z, and otherwise 2-D."""
    name, _, arguments = (part.strip().lower() for part in text.partition(":"))
    if name not in _SHAPES:
        raise SettingError(f"the kernel {text!r} is neither a file nor a shape; {suggest(name, _SHAPES)}")
    form, counts, reach = _SHAPES[name]
    try:
        numbers = [float(each) for each in arguments.split(",")]
    except ValueError:
        numbers = []
    count = len(numbers) if name == "gaussian" else 1
    sizes, others = numbers[:count][::-1], numbers[count:]
    if len(numbers) not in counts or not all(map(math.isfinite, numbers)) or min(sizes) <= 0:
        form += ", gaussian:X,Y or gaussian:X,Y,Z" if name == "gaussian" else ""
        raise SettingError(
            f"the kernel {text!r} must be written {form}, with a size above 0 and decimal points"
        )
    if name == "moffat" and others and others[0] <= 1:
        raise SettingError(f"the kernel {text!r} needs a BETA above 1; from 2.5 to 5 is usual")
    sizes = [max(size, _LEAST_SIZE) for size in sizes]
    try:
        check_kernel_size([2 * reach * size + 3 for size in (sizes * 2 if count == 1 else sizes)])
    except InputError as error:
        raise SettingError(f"{text}: {error}") from None
    kernel: Float64 = getattr(shapes, name)(*sizes, *others)
    return kernel

"""Measurements, with all that their recovery needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lprestore.core.arrays import LARGEST_VALUE, Array, largest_size
from lprestore.core.errors import InputError
from lprestore.operators import DOMAINS
from lprestore.operators.sampling.base import SamplingOperator, Size, operator_named


@dataclass(frozen=True, eq=False)
class Measurements:
    """`values = operator.forward(picture)`, plus noise."""

    operator: SamplingOperator
    values: Array
    """(channels, *operator.layout), in the picture's units."""
    shape: tuple[int, ...]
    """The picture's (rows, columns) or (rows, columns, channels)."""
    dtype: np.dtype
    """The picture's type."""
    scale: float | None
    """The pixel value that counts as 1; None where it is not known."""
    noise: float
    """The deviation of each value's noise (of its real and of its imaginary part), as a share of `scale`."""
    non_negative: bool = False
    """Whether the picture is known to have no value below 0, as light and magnitudes have none."""
    phase: Array | None = None
    """Where calibration has found it, a complex picture's smooth phase, as factors of size 1."""

    def __post_init__(self) -> None:
        check_shape(self.shape)
        if self.values.shape != (expected := (self.channels, *self.operator.layout)):
            raise InputError(
                f"the measurements have shape {self.values.shape}, but the picture's shape and the way "
                f"it was measured call for {expected}"
            )
        kinds = "biufc" if self.operator.COMPLEX else "biuf"
        largest_size(self.values, "the measurements", kinds)
        is_complex = self.dtype.kind == "c"
        if self.dtype.kind not in kinds or is_complex == getattr(self.operator, "real", True):
            raise InputError(f"a picture measured in this way cannot have the type {self.dtype}")
        if is_complex and self.channels > 1:
            raise InputError("a complex picture must have one channel; measure each by itself")
        if not (self.scale is None or 1 / LARGEST_VALUE <= self.scale <= LARGEST_VALUE):
            raise InputError(f"the scale must be from 1e-100 to 1e100, not {self.scale}")
        if not 0 <= self.noise <= LARGEST_VALUE:
            raise InputError(f"the noise must be finite and not negative, not {self.noise}")

    @property
    def domain(self) -> str:
        return next(name for name in DOMAINS if isinstance(self.operator, operator_named(name)))

    @property
    def size(self) -> Size:
        return self.shape[0], self.shape[1]

    @property
    def channels(self) -> int:
        return math.prod(self.shape[2:])

    @property
    def rate(self) -> float:
        """Measurements a pixel."""
        return self.operator.rate

    @property
    def matrix(self) -> Any:
        """This, `block` and `mask` are the operator's, or None where it has none."""
        return getattr(self.operator, "matrix", None)

    @property
    def block(self) -> Any:
        return getattr(self.operator, "block", None)

    @property
    def mask(self) -> Any:
        return getattr(self.operator, "mask", None)


class Slices:
    """Pictures that are recovered one by one. Each is prepared only when its turn comes."""

    note = ""
    """The end of the result's description."""

    def __init__(
        self, prepare: Callable[[int], Measurements], stack: tuple[int, ...], shape: tuple[int, ...]
    ):
        """`stack` has the lengths of the axes that count the pictures, and `shape` is each one's."""
        self._prepare, self.stack, self.shape = prepare, stack, shape
        self.result_shape, self.counting = (*stack, *shape), list(range(len(stack)))
        """The whole result's shape, and those of its axes that count slices and are not of a volume."""

    @classmethod
    def of(cls, measurements: Measurements) -> Self:
        return cls(lambda _: measurements, (), measurements.shape)

    def prepare(self, index: int) -> Measurements:
        return self._prepare(index)

    def assemble(self, images: list[Array]) -> Array:
        return np.stack(images).reshape(*self.stack, *self.shape)


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3) or min(shape) < 1 or math.prod(shape[2:]) > 4:
        raise InputError(
            f"the shape must be (rows, columns) or (rows, columns, up to 4 channels), not {shape}"
        )


def planes_of(pixels: Array) -> Array:
    """From (rows, columns) or (rows, columns, channels) to (channels, rows, columns)."""
    return np.moveaxis(np.atleast_3d(pixels), -1, 0)

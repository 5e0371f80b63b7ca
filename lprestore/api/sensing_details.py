"""What goes with measurements: masks, patterns and sensitivities, each as an array or a file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, Mask, real_array
from lprestore.core.errors import InputError, SettingError
from lprestore.files.limits import MAX_PIXELS, check_pixels
from lprestore.files.measurements import instruments
from lprestore.files.measurements.cfl import cfl_pair, names_cfl, read_cfl
from lprestore.files.pictures.masks import read_mask
from lprestore.files.reading import split_choice
from lprestore.operators.sampling.block_matrices import check_matrix
from lprestore.settings.kinds import OrNone
from lprestore.settings.schema import key_of, parsed
from lprestore.settings.sensing import SCALE, SHAPE

ArrayOrFile = ArrayLike | str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Details:
    """What the user says of measurements that are not from `cs-sample`."""

    matrix: ArrayOrFile | None = None
    shape: Sequence[int] | None = None
    order: str | None = None
    block_order: str | None = None
    scale: float | None = None
    pattern: str | None = None
    mask: ArrayOrFile | None = None
    invert_mask: bool = False
    sensitivities: ArrayOrFile | None = None
    axes: str | None = None
    max_pixels: int = MAX_PIXELS

    def allow(self, what: str, *names: str) -> None:
        for name in (field.name for field in fields(self) if field.name not in (*names, "max_pixels")):
            if (value := getattr(self, name)) is not None and value is not False:
                raise SettingError(f"the input is {what}, for which {key_of(name)} has no meaning; drop it")
        if self.invert_mask and self.mask is None:
            raise SettingError("invert-mask needs a mask")

    def loaded_mask(self) -> Mask | None:
        return None if self.mask is None else load_mask(self.mask, self.max_pixels) ^ self.invert_mask

    def checked_shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = parsed(SHAPE, "shape", self.shape)
        check_pixels(shape[0], shape[1], 1, self.max_pixels)
        return shape

    @property
    def white(self) -> float | None:
        white: float | None = parsed(OrNone(SCALE), "scale", self.scale)
        return white


def load_mask(mask: ArrayOrFile, max_pixels: int) -> Mask:
    if not isinstance(mask, str | PathLike):
        values = np.abs(numbers(mask, "the mask")) > 0
    else:
        values = read_cfl(mask) != 0 if names_cfl(mask) else read_mask(mask, max_pixels)
    return np.atleast_2d(values.squeeze()) if values.ndim > 2 else values


def load_patterns(matrix: ArrayOrFile, max_pixels: int) -> Array:
    """A checked matrix, or a stack of patterns."""
    if isinstance(matrix, str | PathLike):
        patterns = instruments.read_patterns(matrix, max_pixels)
    else:
        patterns = real_array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, "the matrix")
    if patterns.ndim != 3:
        with named(matrix):
            check_matrix(patterns)
    return patterns


def load_sensitivities(maps: ArrayOrFile) -> Array:
    if isinstance(maps, str | PathLike):
        return instruments.read_sensitivities(maps)
    return numbers(maps, "the sensitivities")


def load_values(source: ArrayOrFile) -> Array:
    if isinstance(source, str | PathLike):
        return instruments.read_values(source)
    return real_array(source, "the measurements")


def numbers(values: ArrayLike, name: str) -> Array:
    """As `real_array`, but they may be complex."""
    try:
        return np.asarray(values) if np.iscomplexobj(values) else real_array(values, name)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers") from error


@contextmanager
def named(source: ArrayOrFile, *others: object) -> Iterator[None]:
    """Errors inside name the source if it is a file, unless they name it or one of the `others` already."""
    try:
        yield
    except InputError as error:
        files = [split_choice(each)[0] for each in (source, *others) if isinstance(each, str | PathLike)]
        halves = [half for file in files if names_cfl(file) for half in cfl_pair(file)]
        names = tuple(f"{file}{mark}" for file in (*files, *halves) for mark in ":,")
        if not isinstance(source, str | PathLike) or str(error).startswith(names):
            raise
        raise type(error)(f"{files[0]}: {error}") from None

"""Telling what `cs-recover` or `cs-sample` was given, as arrays or files, and bringing it to one form."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, Mask, picture_array, real_array
from lprestore.core.errors import InputError, SettingError
from lprestore.core.threads import blas_limit
from lprestore.files.arrays import read_arrays
from lprestore.files.limits import MAX_PIXELS, check_pixels
from lprestore.files.measurements import instruments
from lprestore.files.measurements.cfl import cfl_pair, names_cfl, read_cfl
from lprestore.files.measurements.measurement_file import holds_measurements, measurements_in
from lprestore.files.measurements.scans import is_hdf5, read_scan
from lprestore.files.pictures import picture_io
from lprestore.files.pictures.masks import mask_for, read_mask
from lprestore.files.pictures.picture import Picture
from lprestore.files.reading import first_bytes, reading, split_choice
from lprestore.operators import DOMAINS
from lprestore.operators.sampling.base import SamplingPlan, check_mask
from lprestore.operators.sampling.blocks import check_matrix, stack_as_matrix
from lprestore.sensing.acquisition import check_pattern, check_sampling, sample
from lprestore.sensing.bare import from_bare, from_hadamard
from lprestore.sensing.inpainting import holed_slices
from lprestore.sensing.kspace import KspaceSlices, Scan
from lprestore.sensing.kspace_axes import coils_first
from lprestore.sensing.measurements import Measurements, Slices
from lprestore.settings.kinds import OrNone
from lprestore.settings.schema import key_of, parsed
from lprestore.settings.sensing import AXES, ORDER, PATTERN, SCALE, SHAPE, SampleConfig

ArrayOrFile = ArrayLike | str | PathLike[str]
Source = Measurements | ArrayOrFile
OwnArrays = Mapping[str, ArrayOrFile | None]


@dataclass(frozen=True)
class Details:
    """What the user says of measurements that are not from `cs-sample`."""

    matrix: ArrayOrFile | None = None
    shape: Sequence[int] | None = None
    order: str | None = None
    block_order: str | None = None
    scale: float | None = None
    pattern: str | None = None
    mask: ArrayOrFile | None = None
    sensitivities: ArrayOrFile | None = None
    axes: str | None = None
    invert_mask: bool = False
    max_pixels: int = MAX_PIXELS

    def allow(self, what: str, *names: str) -> None:
        for name in (field.name for field in fields(self) if field.name not in (*names, "max_pixels")):
            if (value := getattr(self, name)) is not None and value is not False:
                raise SettingError(f"the input is {what}, for which {key_of(name)} has no meaning; drop it")
        if self.invert_mask and self.mask is None:
            raise SettingError("invert-mask needs a mask")

    def loaded_mask(self) -> Mask | None:
        return None if self.mask is None else load_mask(self.mask, self.max_pixels, self.invert_mask)

    def checked_shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = parsed(SHAPE, "shape", self.shape)
        check_pixels(shape[0], shape[1], 1, self.max_pixels)
        return shape

    @property
    def white(self) -> float | None:
        white: float | None = parsed(OrNone(SCALE), "scale", self.scale)
        return white


def load_mask(mask: ArrayOrFile, max_pixels: int, invert: bool = False) -> Mask:
    if not isinstance(mask, str | PathLike):
        values = (np.abs(numbers(mask, "the mask")) > 0) ^ invert
    else:
        values = (read_cfl(mask) != 0) ^ invert if names_cfl(mask) else read_mask(mask, max_pixels, invert)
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


@dataclass(frozen=True)
class Input:
    slices: Slices
    picture: Picture | None = None
    """The picture whose holes are filled, if it came from a file."""
    fills_transparent: bool = False
    is_kspace: bool = False
    """A scanner's units have no white, and programs scale the transform differently."""
    bart_axes: Sequence[int] | None = None
    """For a .cfl, the dimension that each axis of the result came from."""


def load_input(source: Source, domain: str, details: Details) -> Input:
    """`domain` may be "auto"."""
    if isinstance(source, Measurements):
        return _as_sampled(source, domain, details)
    if domain == "hadamard" and details.shape is not None:
        return _hadamard(source, details)
    if domain in ("auto", "blocks") and (details.matrix is not None or details.shape is not None):
        return _bare(source, details)
    with named(source, details.mask, details.sensitivities):
        arrays: Mapping[str, Array] = {}
        if not isinstance(source, str | PathLike):
            arrays = {"array": numbers(source, "the measurements")}
        elif names_cfl(source) or is_hdf5(source):
            return _kspace(source, details)
        elif instruments.holds_arrays(source):
            instruments.check_kspace_size(source, details.max_pixels)
            arrays = read_arrays(split_choice(source)[0])
        if holds_measurements(arrays):
            return _as_sampled(measurements_in(arrays, details.max_pixels), domain, details)
        is_complex = any(each.dtype.kind == "c" for each in arrays.values())
        if domain in ("fourier", "coils") or (domain == "auto" and is_complex):
            return _kspace(source, details)
        if domain == "pixels" or (domain == "auto" and (details.mask is not None or _is_picture(source))):
            return _holed(source, details)
        raise InputError(
            "this is no measurement file from cs-sample, nor k-space; for bare measurements give "
            "--matrix and --shape, or --domain hadamard and --shape, and for a picture with holes --mask"
        )


def _as_sampled(measurements: Measurements, domain: str, details: Details) -> Input:
    details.allow("what cs-sample took, and holds all that is needed")
    if domain not in ("auto", measurements.domain):
        raise SettingError(f"these measurements are of the domain {measurements.domain}, not {domain}")
    return Input(Slices.of(measurements))


def _bare(source: ArrayOrFile, details: Details) -> Input:
    details.allow("bare measurements with a matrix", "matrix", "shape", "order", "block_order", "scale")
    patterns = None if details.matrix is None else load_patterns(details.matrix, details.max_pixels)
    if patterns is None or (details.shape is None and patterns.ndim != 3):
        raise SettingError(
            "bare measurements need both a matrix and a shape, or the domain hadamard and a shape; "
            "those from cs-sample take neither"
        )
    values, order = load_values(source), parsed(ORDER, "order", details.order or "row")
    block_order = parsed(ORDER, "block-order", details.block_order or order)
    shape = None if details.shape is None else details.checked_shape()
    with named(source):
        if patterns.ndim == 3:
            counted_last = values.size % len(patterns) or patterns.shape[2] == values.size != len(patterns)
            stack = np.moveaxis(patterns, 2, 0) if counted_last else patterns
            shape, order = shape or stack.shape[1:], "row"
            patterns = stack_as_matrix(stack, (shape[0], shape[1]))
        return Input(Slices.of(from_bare(values, patterns, shape or (), order, block_order, details.white)))


def _hadamard(source: ArrayOrFile, details: Details) -> Input:
    details.allow("Hadamard sums", "shape", "pattern", "matrix", "mask", "invert_mask", "order", "scale")
    pattern = parsed(OrNone(PATTERN), "pattern", details.pattern)
    if sum(each is not None for each in (pattern, details.matrix, details.mask)) != 1 or pattern == "random":
        orderings = ", ".join(name for name in DOMAINS["hadamard"].patterns if name != "random")
        raise SettingError(
            f"say which Hadamard patterns were shown, by one of: a pattern ({orderings}), a matrix that "
            "lists their rows in Sylvester's matrix, or a mask of their sequencies"
        )
    check_pattern("hadamard", pattern or "auto")
    rows, columns, *_ = details.checked_shape()
    plan = SamplingPlan(
        size=(rows, columns),
        random=np.random.RandomState(0),
        pattern=pattern or "",
        mask=details.loaded_mask(),
        matrix=None if details.matrix is None else load_values(details.matrix),
        order=parsed(ORDER, "order", details.order or "row"),
    )
    with named(source):
        return Input(Slices.of(from_hadamard(load_values(source), plan, details.white)))


def _kspace(source: ArrayOrFile, details: Details) -> Input:
    details.allow("k-space", "mask", "invert_mask", "sensitivities", "axes", "scale")
    limit = details.max_pixels
    scan = read_scan(source, limit) if isinstance(source, str | PathLike) else Scan(np.asarray(source))
    kspace, letters = scan.kspace, parsed(OrNone(AXES), "axes", details.axes) or scan.letters
    if kspace.dtype.kind == "f" and kspace.ndim > 2 and kspace.shape[-1] == 2:
        kspace = kspace[..., 0] + 1j * kspace[..., 1]
    if kspace.dtype.kind != "c":
        raise InputError(
            f"k-space is complex, and this is {kspace.dtype}; to measure a picture, use cs-sample"
        )
    maps = None if details.sensitivities is None else load_sensitivities(details.sensitivities)
    mask = details.loaded_mask()
    if _is_cfl(source) and isinstance(details.mask, str | PathLike) and names_cfl(details.mask):
        mask = (read_cfl(details.mask) != 0) ^ details.invert_mask  # its dimensions say which axes it is of
    slices = KspaceSlices(replace(scan, kspace=kspace, letters=letters), mask, maps, details.white)
    check_pixels(slices.shape[0], slices.shape[1], math.prod(slices.stack), limit)
    return Input(slices, is_kspace=True, bart_axes=slices.result_axes if _is_cfl(source) else None)


def _holed(source: ArrayOrFile, details: Details) -> Input:
    details.allow("a picture with holes", "mask", "invert_mask", "scale")
    if not isinstance(source, str | PathLike):
        pixels, valid = picture_array(source), details.loaded_mask()
        if valid is not None and valid.shape != pixels.shape:
            check_mask(valid, (len(pixels), pixels.shape[1]))
        given = np.atleast_3d(True if valid is None else valid)[None]
        return Input(holed_slices(np.atleast_3d(pixels)[None], given, pixels.shape, details.white))
    picture = picture_io.read_picture(source, details.max_pixels)
    if isinstance(details.mask, str | PathLike):
        valid = mask_for(picture, details.mask, details.max_pixels, details.invert_mask)
    elif (valid := details.loaded_mask()) is not None:
        check_mask(valid, (picture.frames.shape[1], picture.frames.shape[2]))
        valid = valid[None, :, :, None]
    elif (valid := picture.valid) is None:
        raise InputError("this picture marks no pixel as missing; give --mask, non-zero where it is valid")
    valid = valid if picture.blank is None else valid & ~picture.blank
    shape = picture.frames.shape[1:] if picture.frames.shape[3] > 1 else picture.frames.shape[1:3]
    return Input(holed_slices(picture.frames, valid, shape, details.white), picture, details.mask is None)


def _is_cfl(source: ArrayOrFile) -> bool:
    return isinstance(source, str | PathLike) and names_cfl(source)


def _is_picture(source: ArrayOrFile) -> bool:
    if not isinstance(source, str | PathLike) or instruments.holds_arrays(source):
        return False
    with reading(path := split_choice(source)[0]):
        return picture_io.holds_picture(first_bytes(path))


def sample_picture(
    image: ArrayLike, settings: SampleConfig, own: OwnArrays, max_pixels: int = MAX_PIXELS
) -> Measurements:
    """`cs_sample` for complete settings. `own` has any `matrix`, `mask` and `sensitivities`."""
    given = {name: each for name, each in own.items() if each is not None}
    check_sampling(settings, given)
    pixels = numbers(image, "the picture")
    size = len(picture_array(pixels.real)), pixels.shape[1]
    arrays: dict[str, Array] = {}
    if "mask" in given:
        arrays["mask"] = load_mask(given["mask"], max_pixels)
    if "sensitivities" in given:
        arrays["sensitivities"] = coils_first(load_sensitivities(given["sensitivities"]), size)
    if "matrix" in given and settings["domain"] != "blocks":
        arrays["matrix"] = load_values(given["matrix"])
    elif "matrix" in given:
        arrays["matrix"] = patterns = load_patterns(given["matrix"], max_pixels)
        if patterns.ndim == 3:
            counted_last = patterns.shape[:2] == size != patterns.shape[1:]
            stack = np.moveaxis(patterns, 2, 0) if counted_last else patterns
            arrays["matrix"], settings = stack_as_matrix(stack, size), settings | {"order": "row"}
    with blas_limit(1), named(given.get("mask", given.get("matrix", pixels))):
        return sample(pixels, settings, arrays)

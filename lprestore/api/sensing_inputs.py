"""Telling what `cs-recover` was given, and bringing it to the one form that recovery takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np

from lprestore.api.sensing_details import (
    ArrayOrFile,
    Details,
    load_patterns,
    load_sensitivities,
    load_values,
    named,
    numbers,
)
from lprestore.core.arrays import Array, picture_array
from lprestore.core.errors import InputError, SettingError
from lprestore.files.arrays import read_arrays
from lprestore.files.limits import check_pixels
from lprestore.files.measurements import instruments
from lprestore.files.measurements.cfl import names_cfl
from lprestore.files.measurements.measurement_file import holds_measurements, measurements_in
from lprestore.files.pictures import picture_io
from lprestore.files.pictures.masks import mask_for
from lprestore.files.pictures.picture import Picture
from lprestore.files.reading import first_bytes, reading, split_choice
from lprestore.operators import DOMAINS
from lprestore.operators.sampling.base import SamplingPlan, check_mask
from lprestore.operators.sampling.block_matrices import stack_as_matrix
from lprestore.sensing.acquisition import check_pattern
from lprestore.sensing.bare import from_bare, from_hadamard
from lprestore.sensing.holes import holed_slices
from lprestore.sensing.kspace import slices_of
from lprestore.sensing.kspace_axes import axes_of
from lprestore.sensing.measurements import Measurements, Slices
from lprestore.settings.kinds import OrNone
from lprestore.settings.schema import parsed
from lprestore.settings.sensing import AXES, ORDER, PATTERN

Source = Measurements | ArrayOrFile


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
        elif not names_cfl(source) and instruments.holds_arrays(source):
            arrays = read_arrays(split_choice(source)[0])
        if holds_measurements(arrays):
            return _as_sampled(measurements_in(arrays, details.max_pixels), domain, details)
        is_complex = _is_cfl(source) or any(each.dtype.kind == "c" for each in arrays.values())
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
    kspace = instruments.read_complex(source) if isinstance(source, str | PathLike) else np.asarray(source)
    if kspace.dtype.kind == "f" and kspace.ndim > 2 and kspace.shape[-1] == 2:
        kspace = kspace[..., 0] + 1j * kspace[..., 1]
    if kspace.dtype.kind != "c":
        raise InputError(
            f"k-space is complex, and this is {kspace.dtype}; to measure a picture, use cs-sample"
        )
    axes = axes_of(kspace, parsed(OrNone(AXES), "axes", details.axes), _is_cfl(source))
    maps = None if details.sensitivities is None else load_sensitivities(details.sensitivities)
    slices = slices_of(kspace, axes, details.loaded_mask(), maps, details.white)
    check_pixels(slices.shape[0], slices.shape[1], 1, details.max_pixels)
    return Input(slices, is_kspace=True, bart_axes=axes.picture_axes() if _is_cfl(source) else None)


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
        valid = mask_for(picture, details.mask, details.max_pixels) ^ details.invert_mask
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

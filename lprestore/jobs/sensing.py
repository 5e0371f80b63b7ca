"""Sampling one picture file, and recovering one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, SettingError, warn
from lprestore.core.intensity import scale_of
from lprestore.core.iteration import Progress, Watch
from lprestore.files.arrays import read_array
from lprestore.files.measurements import instruments
from lprestore.files.measurements.cfl import cfl_pair, is_cfl_name, names_cfl, write_cfl
from lprestore.files.measurements.measurement_file import write_measurements
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.picture_io import check_picture_fits, read_picture, write_picture
from lprestore.files.reading import naming
from lprestore.pipeline.sensing_inputs import Input, sample_picture
from lprestore.reports.metrics import Reference
from lprestore.sensing.measurements import Measurements
from lprestore.sensing.recovery import Recovered, recover
from lprestore.settings.sensing import RecoverSettings, SampleConfig

# BART keeps its dimensions 3 and 4 for coils and sets of sensitivities.
_BART_DIMENSIONS = 0, 1, 2, *range(5, 16)


def files_of(*names: str | Path | None) -> list[Path | None]:
    """Each, and the other half of any .cfl pair."""
    return [Path(each) for name in names if name for each in (cfl_pair(name) if names_cfl(name) else [name])]


def sample_file(
    source: Path, output: Path, settings: SampleConfig, own: Mapping[str, str | None], max_pixels: int
) -> Measurements:
    pixels = instruments.read_if_complex(source)
    if pixels is None:
        picture = read_picture(source, max_pixels)
        if picture.alpha is not None:
            warn(f"{source}: the alpha channel is not measured")
        if len(picture.frames) > 1:
            raise InputError(
                f"{source}: is a stack of {len(picture.frames)} planes; save the one to measure by itself"
            )
        pixels = picture.frames[0, :, :, 0] if picture.frames.shape[3] == 1 else picture.frames[0]
    measurements = sample_picture(pixels, settings, own, max_pixels)
    if is_cfl_name(output):
        _write_kspace(output, measurements)
    else:
        write_measurements(output, measurements)
    return measurements


def recover_to_file(
    loaded: Input,
    output: Path,
    settings: RecoverSettings,
    reference: Path | None,
    max_pixels: int,
    progress: Progress,
) -> tuple[dict[str, Any], str]:
    """Returns the report's entry, but for its input, and what the input was taken for."""
    blank = np.broadcast_to(np.uint8(0), loaded.slices.result_shape)
    if is_cfl_name(output) and math.prod(loaded.slices.shape[2:]) > 1:
        raise SettingError(f"{output}: .cfl cannot hold colour; write .tif or .npy")
    if not is_cfl_name(output):
        check_picture_fits(output, _as_picture(blank, loaded))
    truth = _reference(reference, blank, loaded, max_pixels) if reference else None
    result = recover(loaded.slices, settings, Watch(progress))
    entry = {
        "output": output,
        "domain": result.domain,
        "solver": settings["solver"],
        "p": result.p,
        "rate": result.rate,
        "noise": result.noise,
        "scale": result.scale,
        "energy": result.energy,
        "iterations": result.iterations,
        "seconds": result.seconds,
        "clipped": result.clipped + _write(output, result, loaded),
        **(_scores(truth, result, loaded) if truth is not None else {}),
    }
    return entry, result.description


def _bart_dimensions(loaded: Input) -> Sequence[int]:
    """For each axis of the result: those of the input, or else space first."""
    counting = loaded.slices.counting
    spatial = [axis for axis in range(len(loaded.slices.stack) + 2) if axis not in counting]
    return loaded.bart_axes or [_BART_DIMENSIONS[place] for place in np.argsort(spatial + counting)]


def _write(output: Path, result: Recovered, loaded: Input) -> int:
    image, rank = result.image, len(loaded.slices.stack) + 2
    if is_cfl_name(output):
        write_cfl(output, image.reshape(image.shape[:rank]), _bart_dimensions(loaded))
    elif output.suffix.lower() == ".npy" and (image.dtype.kind == "c" or loaded.is_kspace):
        instruments.write_complex(output, image)
    else:
        shown = _magnitude(image, loaded)
        white = float(shown.max()) or 1 if loaded.is_kspace and result.scale != 1 else result.scale
        return write_picture(output, _as_picture(shown, loaded), white)
    return 0


def _write_kspace(output: Path, taken: Measurements) -> None:
    if not taken.operator.COMPLEX or taken.channels > 1:
        raise SettingError(f"{output}: .cfl holds a gray picture's k-space and nothing else; write .npz")
    values = taken.values.reshape(-1, taken.values.shape[-1])
    kspace = np.zeros((len(values), *taken.size), np.complex64)
    kspace[:, taken.mask] = values
    write_cfl(output, kspace, (3, 0, 1))


def _magnitude(image: Array, loaded: Input) -> Array:
    return np.abs(image) if image.dtype.kind == "c" or loaded.is_kspace else image


def _as_picture(image: Array, loaded: Input) -> Picture:
    """Any slices are its pages, wherever the k-space had them."""
    counting, depth = loaded.slices.counting, len(loaded.slices.stack)
    image = np.moveaxis(image, counting, range(len(counting)))
    stack, shape = image.shape[:depth], image.shape[depth:]
    frames = image.reshape(-1, *shape[:2], math.prod(shape[2:]))
    if like := loaded.picture:
        # Where transparency alone marked the holes, it would hide what fills them.
        alpha = None if loaded.fills_transparent else like.alpha
        return replace(like, frames=frames, alpha=alpha, blank=None, flagged=None)
    if not stack:
        return Picture.of(image)
    return Picture(frames, None, Metadata(axes="Q" * (len(stack) - 1) + "ZYX", stack=stack))


def _stacked(image: Array, loaded: Input) -> Array:
    """Any slices one below the other, to be scored as one picture."""
    frames = _as_picture(image, loaded).frames
    return frames.reshape(-1, *frames.shape[2:])


def _reference(path: Path, blank: Array, loaded: Input, max_pixels: int) -> Array:
    """An array may have the axes of the result, as its .npy or .cfl would, or those of a picture file."""
    values = instruments.read_if_complex(path)
    if values is None and loaded.is_kspace and instruments.holds_arrays(path):
        values = read_array(path).squeeze()
    if values is not None and names_cfl(path) and values.ndim == blank.ndim:
        values = values.transpose(np.argsort(np.argsort(_bart_dimensions(loaded))))
    if values is not None and values.shape == blank.shape:
        return _stacked(np.abs(values), loaded)
    frames = read_picture(path, max_pixels).frames if values is None else np.abs(values)[..., None]
    if (planes := math.prod(frames.shape[:-3])) != (count := len(_as_picture(blank, loaded).frames)):
        raise InputError(f"{path}: has {planes} plane(s), but the result has {count}; they must match")
    truth = frames.reshape(-1, *frames.shape[-2:])
    with naming(path):
        Reference(truth).check_shape(_stacked(blank, loaded).shape)
    return truth


def _scores(truth: Array, result: Recovered, loaded: Input) -> dict[str, float]:
    image = _stacked(_magnitude(result.image, loaded), loaded)
    if not loaded.is_kspace:
        return Reference(truth).scores(image, result.scale)
    flat, known = image.ravel().astype(np.float64), np.nan_to_num(truth.ravel().astype(np.float64))
    best_gain = flat @ known / (flat @ flat or 1)
    return Reference(truth).scores(image * best_gain, scale_of(truth))

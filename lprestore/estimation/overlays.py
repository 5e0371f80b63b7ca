"""What was drawn on a photograph after the blur: bars, margins and lines of text such as a date stamp.

Their edges are sharper than the blur allows, so they would ring, and would hide the blur from a search.
"""

import math

import numpy as np

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.intensity import scale_of
from lprestore.estimation.holes import has_zero_fill, missing_pixels

Box = tuple[slice, slice]

_SAMPLES = 512
# A bar's lines are this flat, as a share of white. JPEG's ripples reach one block into it.
_FLAT, _RIPPLES, _RIPPLE_SHARE = 0.012, 9, 0.08
# Its edge is a step of at least this height, and this many times the steps in the picture beside it.
_LEAST_STEP, _STEP_RATIO = 0.02, 3.5
_STAMP_SIDE, _STAMP_BAND = 1600, 0.22
_LEAST_CURVATURE, _CURVATURE_RATIO = 0.2, 2.5
_LEAST_STROKES, _TALLEST_TEXT, _LEAST_GAP = 6, 0.1, 19


def margins(frames: Array) -> Mask | None:
    """(planes, rows, columns, 1), true in the bars of (planes, rows, columns, channels). None without any.

    Bars of exact zeros are left to `has_zero_fill`, which knows them in any shape.
    """
    white, drawn = _rough_white(frames[0]), None
    for index, pixels in enumerate(frames):
        rows, columns = inside = _inside_margins(pixels, white)
        before, after = rows.start or columns.start, (rows.stop, columns.stop) != pixels.shape[:2]
        if (before and pixels[0, 0].any()) or (after and pixels[-1, -1].any()):
            drawn = np.zeros((*frames.shape[:3], 1), bool) if drawn is None else drawn
            drawn[index] = True
            drawn[index][inside] = False
    return drawn


def overlays(pixels: Array) -> tuple[Box, Mask | None]:
    """The part inside the bars; and (rows, columns, 1), true in bars, stamps and a fill of zeros, or None."""
    white = _rough_white(pixels)
    inside = _inside_margins(pixels, white)
    shown = pixels[inside]
    stamps = _text_stamps(shown, white)
    fill = missing_pixels(shown, None, True) if has_zero_fill(shown, None) else None
    if shown.shape == pixels.shape and not stamps and fill is None:
        return inside, None
    drawn = np.ones((*pixels.shape[:2], 1), bool)
    drawn[inside] = False if fill is None else fill[..., :1]
    for box in stamps:
        drawn[inside][box] = True
    return inside, drawn


def _rough_white(pixels: Array) -> float:
    return scale_of(pixels[:: math.ceil(len(pixels) / 32), :: math.ceil(pixels.shape[1] / 32)])


def _inside_margins(pixels: Array, white: float) -> Box:
    """The part of (rows, columns, channels) that flat bars along its sides leave. Only a sample is read."""
    top, bottom = (_bar_depth(pixels[::way], white) for way in (1, -1))
    rows = slice(top, len(pixels) - bottom)
    left, right = (_bar_depth(pixels[rows].swapaxes(0, 1)[::way], white) for way in (1, -1))
    return rows, slice(left, pixels.shape[1] - right)


def _bar_depth(lines: Array, white: float) -> int:
    sample = lines[: 2 * len(lines) // 5, :: math.ceil(lines.shape[1] / _SAMPLES)]
    if len(sample) < 2 * _RIPPLES:
        return 0
    first, inner = sample[[0, _RIPPLES]].astype(np.float32) / np.float32(white)
    # A thin frame lies wholly within JPEG's ripples, which grow with the height of its edge.
    tolerance = max(_FLAT, _RIPPLE_SHARE * float(np.median(np.abs(first - inner))))
    if not first.std(axis=0).max() < tolerance:
        return 0
    values = sample.astype(np.float32) / np.float32(white)
    departures = np.sqrt(np.square(values - first.mean(axis=0)).mean(axis=(1, 2)))
    if not (flat := int(np.argmax(~(departures < tolerance)))):
        return 0
    steps = np.abs(np.diff(values[flat - 1 : flat + 2 * _RIPPLES], axis=0)).mean(axis=(1, 2))
    edge = int(steps[:_RIPPLES].argmax())
    # Resizing spreads the edge over two lines, but a blur spreads it further.
    beyond = steps[edge + 2 : edge + 5]
    is_drawn = len(beyond) and steps[edge] > max(
        _LEAST_STEP, _STEP_RATIO * beyond.max(), _STEP_RATIO * steps[: max(edge - 1, 0)].max(initial=0)
    )
    # One more line goes with it, which may be part bar.
    return flat + edge + 1 if is_drawn else 0


def _text_stamps(pixels: Array, white: float) -> list[Box]:
    """Lines of strokes near the top or the bottom that are far sharper than anything between them."""
    from scipy import ndimage

    step = math.ceil(max(pixels.shape[:2]) / _STAMP_SIDE)
    band = int(_STAMP_BAND * len(pixels) / step)
    if band < _RIPPLES or pixels.shape[1] < _RIPPLES * step:
        return []
    curvature = _curvature(
        np.einsum("ijc->ij", pixels[::step, ::step], dtype="f4", casting="unsafe") / (white * pixels.shape[2])
    )
    strokes = curvature > max(
        _LEAST_CURVATURE, _CURVATURE_RATIO * float(np.quantile(curvature[band:-band:2], 0.998))
    )
    strokes[band:-band] = False
    if not strokes.any():
        return []
    gap = max(max(strokes.shape) // 30, _LEAST_GAP)
    boxes = []
    for around in ndimage.find_objects(ndimage.label(ndimage.maximum_filter(strokes, (3, gap)))[0]):
        height, width = (line := strokes[around]).shape
        crossings = np.median(np.count_nonzero(line[:, 1:] > line[:, :-1], axis=1))
        if (
            _RIPPLES <= height + 2 <= _TALLEST_TEXT * max(strokes.shape)
            and width > 2 * height
            and crossings >= _LEAST_STROKES
        ):
            top, bottom, left = around[0].start, around[0].stop, around[1].start
            first, last = left + np.flatnonzero(line.any(axis=0))[[0, -1]]
            rows = slice(max(top - 2, 0) * step, (bottom + 2) * step)
            boxes.append((rows, slice(max(first - 3, 0) * step, (last + 4) * step)))
    return boxes


def _curvature(plane: Float32) -> Float32:
    """The size of the second difference along the rows, which upright strokes make large."""
    return np.asarray(np.pad(np.nan_to_num(np.abs(np.diff(plane, 2)), posinf=0), [(0, 0), (1, 1)]))

"""Showing a volume: as sections before and after for `deblur --figure`, and as projections for a page."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import printable
from lprestore.core.paging import release
from lprestore.reports.style import COLOURS, encode, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SEARCH_SIDE = 128
_PANEL_INCHES = 3.0
_PSF_GAMMA = 1 / 3


def projections(volume: Array, spacing: Sequence[float] | None) -> Array:
    """The brightest values of (z, rows, columns, channels) along z, above those along y, drawn to scale."""
    from_above, from_side = np.fmax.reduce(volume, axis=0), np.fmax.reduce(volume, axis=1)
    from_side = np.repeat(from_side, min(max(round(_stretch(spacing)), 1), 10), axis=0)
    return np.concatenate([from_above, np.full_like(from_above[:1], from_above.max()), from_side])


@dataclass(frozen=True)
class Channel:
    name: str
    before: Array
    """(z, rows, columns); it may be on disk."""
    after: Array
    psf: Float64


def draw_sections(
    channels: Sequence[Channel], spacing: Sequence[float] | None, caption: str, file_format: str
) -> bytes:
    """For each channel, an XY and an XZ section through its brightest part, and through its PSF."""
    planes, rows, columns = channels[0].before.shape
    heights = [min(max(side / columns, 0.25), 1.5) for side in (rows, planes * _stretch(spacing))]
    inches = len(channels) * (sum(heights) * _PANEL_INCHES + 0.7) + 0.3
    with new_figure(2.8 * _PANEL_INCHES, inches) as figure:
        ratios = heights * len(channels)
        grid = figure.subplots(len(ratios), 3, height_ratios=ratios, width_ratios=(1, 1, 0.6))
        for channel, (above, beside) in zip(channels, grid.reshape(-1, 2, 3), strict=True):
            place = _brightest(channel.before)
            shades = (np.maximum(channel.psf, 0) / channel.psf.max()) ** _PSF_GAMMA
            panels = {
                "before": (channel.before, place),
                "after": (channel.after, place),
                "PSF, cube root": (shades, (len(shades) // 2, shades.shape[1] // 2)),
            }
            for index, (title, (volume, at)) in enumerate(panels.items()):
                low, high = _draw(above[index], beside[index], volume, at, _stretch(spacing))
                shown = f"\nblack {low:.6g}, white {high:.6g}" if volume is not shades else ""
                heading = f"{printable(channel.name)} {title}, XY{shown}".strip()
                above[index].set_title(heading, parse_math=False)
            for index in range(2):
                above[index].axhline(place[1], xmax=0.04, color=COLOURS[1])
                beside[index].axhline(place[0], xmax=0.04, color=COLOURS[1])
                beside[index].set_title("XZ")
        figure.suptitle(textwrap.fill(printable(caption), 120), fontsize=9, parse_math=False)
        return encode(figure, file_format)


def _draw(
    above: "Axes", beside: "Axes", volume: Array, at: tuple[int, int], stretch: float
) -> tuple[float, float]:
    """Returns the values shown as black and as white. Restoring gathers light, so each volume has its own."""
    sections = [np.array(each, np.float32) for each in (volume[at[0]], volume[:, at[1]])]
    values = np.concatenate([each[np.isfinite(each)] for each in sections])
    low, high = np.quantile(values, [0.001, 0.9995]).tolist() if values.size else (0.0, 1.0)
    for axes, section, aspect in zip((above, beside), sections, (1, stretch), strict=True):
        axes.imshow(section, cmap="gray", vmin=low, vmax=high, aspect=aspect)
        axes.set_axis_off()
    return float(f"{low:.3g}"), float(f"{high:.3g}")


def _brightest(volume: Array) -> tuple[int, int]:
    """The plane and the row of the brightest part that is larger than a hot pixel."""
    from scipy import ndimage

    step = math.ceil(max(volume.shape[1:]) / _SEARCH_SIDE)
    sample = np.empty(volume[:, ::step, ::step].shape, np.float32)
    for plane, source in zip(sample, volume, strict=True):
        plane[:] = np.nan_to_num(source[::step, ::step], posinf=0, neginf=0)
        release(volume)
    smoothed = ndimage.gaussian_filter(sample - sample.min(), 2, mode="constant")
    z, row, _ = np.unravel_index(smoothed.argmax(), sample.shape)
    return int(z), int(row) * step


def _stretch(spacing: Sequence[float] | None) -> float:
    return spacing[0] / spacing[-1] if spacing else 1.0

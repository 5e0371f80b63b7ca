"""`deblur --figure`: the picture before and after, a detail of each, and the kernels."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import printable
from lprestore.operators.convolution.varying import VaryingBlur, trimmed
from lprestore.reports.style import COLOURS, encode, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OVERVIEW_SIDE = 1000
_DETAIL_SHARE, _LARGEST_DETAIL = 0.3, 480
_PANEL_INCHES = 3.0
_KERNELS_A_SIDE = 5


@dataclass(frozen=True)
class BeforeAfter:
    before: Array
    """(rows, columns, 1 or 3); it may be on disk."""
    after: Array
    kernels: Sequence[Array] | VaryingBlur
    """One, or one for each channel."""
    caption: str
    white: float | None = None
    """The value that a photograph shows as white. Without one, the shades span the values."""
    is_light: bool = False
    """The values are linear light, and need a display's curve."""

    def draw(self, file_format: str) -> bytes:
        height, width = self.before.shape[:2]
        step = math.ceil(max(height, width) / _OVERVIEW_SIDE)
        thinned = (each[::step, ::step].astype(np.float32) for each in (self.before, self.after))
        overviews = [np.nan_to_num(each, posinf=0, neginf=0) for each in thinned]
        low, high = (0, self.white) if self.white else np.quantile(overviews, [0.001, 0.999])
        rows, columns = _most_changed(overviews, step, (height, width))
        aspect = min(max(height / width, 0.4), 1.5)
        with new_figure(2.8 * _PANEL_INCHES, 2 * aspect * _PANEL_INCHES + 0.8) as figure:
            grid = figure.add_gridspec(2, 3, width_ratios=(1, 1, 0.8))
            for index, (title, picture) in enumerate({"before": self.before, "after": self.after}.items()):
                whole, detail = (figure.add_subplot(grid[row, index]) for row in range(2))
                for axes, part in (whole, overviews[index]), (detail, picture[rows, columns]):
                    shades = np.clip((part.astype(np.float64) - low) / (high - low or 1), 0, 1)
                    _show(axes, shades ** (1 / 2.2) if self.is_light else shades)
                whole.set_title(title)
                detail.set_title(f"{title}, detail")
                xs, ys = (np.array([each.start, each.stop]) / step - 0.5 for each in (columns, rows))
                whole.plot(xs[[0, 1, 1, 0, 0]], ys[[0, 0, 1, 1, 0]], color=COLOURS[1], linewidth=0.6)
            self._draw_kernels(figure.add_subplot(grid[:, 2]))
            figure.suptitle(textwrap.fill(printable(self.caption), 120), fontsize=9, parse_math=False)
            return encode(figure, file_format)

    def _draw_kernels(self, axes: "Axes") -> None:
        if isinstance(self.kernels, VaryingBlur):
            shape = self.kernels.picture_shape
            counts = (max(round(_KERNELS_A_SIDE * length / max(shape)), 1) for length in shape)
            places = ((np.arange(n) + 0.5) * length / n for n, length in zip(counts, shape, strict=True))
            shown = self.kernels.kernels[self.kernels.cells_at(*places)]
            grid = [[trimmed(kernel) for kernel in row] for row in shown]
            title = "kernels over the frame"
        else:
            grid = [[kernel] for kernel in self.kernels]
            title = "kernel" if len(grid) == 1 else "each channel's kernel"
        side = max(max(*kernel.shape, 5) for row in grid for kernel in row) | 1
        _show(axes, np.block([[_framed(kernel, side) for kernel in row] for row in grid])[..., None])
        axes.set_title(f"{title}\n{side} x {side} pixels")


def _most_changed(overviews: list[Array], step: int, shape: tuple[int, int]) -> tuple[slice, ...]:
    from scipy import ndimage

    share = min(_DETAIL_SHARE, _LARGEST_DETAIL / max(shape))
    sides = [min(max(round(share * length), 32), length) for length in shape]
    change = np.abs(overviews[1] - overviews[0]).sum(axis=2)
    change = ndimage.uniform_filter(change, [max(side // step, 1) for side in sides], mode="constant")
    centre = np.unravel_index(change.argmax(), change.shape)
    wanted = (int(at) * step - side // 2 for at, side in zip(centre, sides, strict=True))
    starts = (min(max(at, 0), n - side) for at, side, n in zip(wanted, sides, shape, strict=True))
    return tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))


def _framed(kernel: Array, side: int) -> Array:
    """The square root shows a faint tail too."""
    margins = [(side // 2 - length // 2, side // 2 - (length - 1) // 2) for length in kernel.shape]
    shades = np.sqrt(np.maximum(kernel, 0) / kernel.max())
    return np.pad(np.pad(shades, margins), (0, 1), constant_values=np.nan)


def _show(axes: "Axes", shades: Array) -> None:
    axes.imshow(shades if shades.shape[2] == 3 else shades[..., 0], cmap="gray", vmin=0, vmax=1)
    axes.set_axis_off()

"""From a caller's kernel, as an array, a file or a shape, to prepared PSFs at the picture's pixel size."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, Self, SupportsIndex, cast

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Float64, real_array
from lprestore.core.errors import InputError, extent, warn
from lprestore.files.limits import KERNEL_PIXELS
from lprestore.files.pictures.metadata import PixelSize
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.psf.preparation import prepare_kernel, resampled, resampled_side
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import complete, declared

OneKernel = ArrayLike | str | PathLike[str]
KernelLike = OneKernel | Sequence[OneKernel]

MOST_CHANNELS = 4
"""In the last axis of an array. A longer one is the columns."""

_ADVISED = "noise", "linear", "robust", "noise_model"
_SAME_SIZE = 0.02
_LOPSIDED = 0.2
# Pixel sizes further apart than this are a mistake in a unit, or a header's placeholder.
_PLAUSIBLE_RATIO = 16


@dataclass(frozen=True)
class Psf:
    values: Float64
    """Prepared: (rows, columns) or (z, rows, columns)."""
    pixel_size: PixelSize | None = None
    name: str = "the kernel"
    varying: VaryingBlur | None = None
    """Where the blur varies over the frame, and `values` is only typical of it."""
    advice: DeblurSettings = field(default_factory=DeblurSettings)
    """Settings that were chosen along with it."""
    row_order: str = ""
    has_named_axes: bool = False

    @classmethod
    def of(cls, blur: Float64 | VaryingBlur, advice: DeblurSettings) -> Self:
        if isinstance(blur, VaryingBlur):
            return cls(blur.typical, varying=blur, advice=advice)
        return cls(blur, advice=advice)

    def advised(self, settings: DeblurSettings) -> DeblurSettings:
        """The advice fills in what the user left at its default."""
        defaults, given = declared(DeblurSettings), dict(settings)
        taken = {name: value for name, value in self.advice.items() if given[name] == defaults[name].default}
        return settings | cast(DeblurSettings, taken)

    def may_be_channels(self, count: int) -> bool:
        return len(self.values) == count > 1 and not self.has_named_axes

    def in_row_order(self, wanted: str) -> Self:
        """Turned upside down, about its origin, if its FITS file and the picture's state opposite orders."""
        if "BOTTOM-UP" not in (wanted, self.row_order) or wanted == self.row_order:
            return self
        odd = np.insert(self.values, [self.values.shape[-2]] * (1 - self.values.shape[-2] % 2), 0, axis=-2)
        if wanted and self.row_order:
            warn(f"{self.name} has the row order {self.row_order} and the picture {wanted}, so it is flipped")
            return replace(self, values=np.flip(odd, -2))
        if self.name != "the kernel" and np.abs(odd - np.flip(odd, -2)).sum() > _LOPSIDED:
            warn(f"of {self.name} and the picture, only one states its row order; rows count as stored")
        return self

    def at_pixel_size(self, wanted: PixelSize | None, oversampling: float | str) -> Float64:
        """Resampled by `oversampling`; or where that is "auto", by the two pixel sizes if both are known."""
        if not isinstance(oversampling, str):
            return self._resampled([1.0, oversampling, oversampling][-self.values.ndim :])
        own = self.pixel_size
        if own is None or wanted is None or own.unit != wanted.unit:
            return self.values
        pairs = [(own.z, wanted.z), (own.y, wanted.y), (own.x, wanted.x)][-self.values.ndim :]
        ratios = [theirs / ours if ours and theirs else 1.0 for ours, theirs in pairs]
        steps = [1.0 if abs(ratio - 1) < _SAME_SIZE else ratio for ratio in ratios]
        if set(steps) == {1.0}:
            return self.values
        ours, theirs = (extent([size for size in sizes if size]) for sizes in zip(*pairs, strict=True))
        found = f"{self.name} has pixels of {ours} {own.unit} and the picture of {theirs}"
        if max(*steps, 1 / min(steps)) > _PLAUSIBLE_RATIO:
            warn(f"{found}, which cannot both be right; the kernel is used as it is")
            return self.values
        warn(f"{found}, so the kernel is resampled; --kernel-oversampling 1 uses it as it is")
        return self._resampled(steps)

    def _resampled(self, steps: Sequence[float]) -> Float64:
        sides = list(map(resampled_side, self.values.shape, steps))
        if np.prod(sides, dtype=float) > KERNEL_PIXELS:
            raise InputError(
                f"resampled, {self.name} would be {extent(sides)}, past the limit of {KERNEL_PIXELS:,} "
                "pixels; crop it, or check the pixel sizes"
            )
        return resampled(self.values, steps)


class VaryingKernel(np.ndarray):
    """A result's `.kernel` where the blur varies: a typical one, which carries the rest back to `deblur`."""

    psf: Psf | None = None

    @classmethod
    def of(cls, typical: Float64, psf: Psf) -> Self:
        kernel = typical.view(cls)
        kernel.psf = psf
        return kernel

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return np.ndarray.view, (np.asarray(self), type(self)), {"psf": self.psf}

    def __setstate__(self, state: Any) -> None:
        self.psf = state["psf"]


def load_psfs(kernel: KernelLike, settings: DeblurSettings, channels: int = 0) -> list[Psf]:
    """One PSF, or one for each channel, checked and corrected as the settings say.

    An array's last axis counts channels if it is `channels` long.
    """
    corrections = settings["recentre_kernel"], settings["remove_kernel_offset"]
    if isinstance(kernel, VaryingKernel) and kernel.psf:
        return [kernel.psf]
    if isinstance(kernel, str | PathLike):
        from lprestore.files.kernels.kernel_io import read_psfs
        from lprestore.files.kernels.varying_blurs import read_varying
        from lprestore.files.reading import naming, split_choice

        if stored := read_varying(kernel):
            with naming(kernel):
                checked = dict(complete(DeblurSettings, stored[1]))
            return [Psf.of(stored[0], cast(DeblurSettings, {name: checked[name] for name in _ADVISED}))]
        arrays, stated = read_psfs(kernel)
        facts: dict[str, Any] = {"row_order": stated.row_order, "has_named_axes": "Z" in stated.axes}
        with naming(split_choice(kernel)[0]):
            prepared = (prepare_kernel(each, *corrections) for each in arrays)
            return [Psf(each, stated.pixel_size, str(kernel), **facts) for each in prepared]
    if isinstance(kernel, list | tuple) and kernel and all(map(_is_whole_kernel, kernel)):
        return [psf for each in kernel for psf in load_psfs(each, settings)]
    values = real_array(kernel, "the kernel")  # type: ignore[arg-type]
    if values.ndim > 2 and values.shape[-1] == channels <= MOST_CHANNELS:
        values = np.moveaxis(values, -1, 0)
    elif values.ndim != 4:
        values = values[None]
    squeezed = (each[0] if each.shape[:-2] == (1,) else each for each in values)
    return [Psf(prepare_kernel(each, *corrections)) for each in squeezed]


def _is_whole_kernel(item: object) -> bool:
    """As against a row of one that is written as nested lists."""
    return isinstance(item, str | PathLike) or (isinstance(item, np.ndarray) and item.ndim > 1)

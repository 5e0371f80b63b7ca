"""Which axis of a k-space array is which. Programs disagree, and only BART's format says.

The letters are y and x for a slice's frequencies, z for a third axis of frequencies, c for the coils, and s
for anything else that is counted: slices, echoes or times.
"""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError

_BART_COILS = 3


@dataclass(frozen=True)
class Axes:
    """A letter for each axis of `shape`."""

    letters: str
    shape: tuple[int, ...]

    def picture_axes(self) -> list[int]:
        """Those that the result keeps, in its order: any that count slices, then rows and columns."""
        counting = [
            axis for axis, letter in enumerate(self.letters) if letter == "s" and self.shape[axis] > 1
        ]
        return counting + [self.letters.index(letter) for letter in "zyx" if letter in self.letters]

    def arranged(self, array: Array) -> Array:
        """As (*slices, coils, rows, columns). `array` has these axes, of which some may have length 1."""
        *counting, rows, columns = self.picture_axes()
        coils = [axis for axis, letter in enumerate(self.letters) if letter == "c"]
        moved = np.moveaxis(array, [*counting, *coils, rows, columns], range(len(counting) + len(coils) + 2))
        return moved.reshape(*moved.shape[: len(counting)], -1, array.shape[rows], array.shape[columns])

    def arranged_maps(self, maps: Array) -> Array:
        """Sensitivities as (*slices, coils, rows, columns); one set may serve every slice."""
        one_set = [
            1 if letter in "sz" else side for letter, side in zip(self.letters, self.shape, strict=True)
        ]
        one_volume = [
            1 if letter == "s" else side for letter, side in zip(self.letters, self.shape, strict=True)
        ]
        for shape in (self.shape, one_volume, one_set):
            if maps.squeeze().shape == tuple(side for side in shape if side > 1):
                return self.arranged(np.broadcast_to(maps.reshape(shape), self.shape))
        wanted = self.arranged(np.broadcast_to(0, self.shape)).shape
        return np.broadcast_to(coils_first(maps, wanted[-2:], wanted[-3]), wanted)


def coils_first(maps: Array, size: tuple[int, ...], coils: int | None = None) -> Array:
    """One slice's sensitivities as (coils, rows, columns), whether the coils came first or last."""
    squeezed = maps.squeeze()
    for each in (squeezed[None], squeezed, np.moveaxis(np.atleast_3d(squeezed), -1, 0)):
        if each.shape[1:] == size and coils in (None, len(each)):
            return each
    raise InputError(
        f"the sensitivities have shape {squeezed.shape}, but must be ({coils or 'coils'}, {size[0]}, "
        f"{size[1]}), or have the coils last"
    )


def axes_of(kspace: Array, letters: str | None, from_bart: bool) -> Axes:
    """`letters`, from the user, name the axes that are longer than 1, or all."""
    long = [axis for axis, side in enumerate(kspace.shape) if side > 1]
    if letters is None:
        letters = _as_bart(kspace.shape) if from_bart else _guessed(kspace.squeeze())
    if len(letters) != kspace.ndim:
        if len(letters) != len(long):
            raise InputError(f"the axes {letters} do not fit k-space of shape {kspace.squeeze().shape}")
        letters = "".join(letters[long.index(axis)] if axis in long else "s" for axis in range(kspace.ndim))
    return Axes(_with_z_fully_sampled(letters, kspace) if "z" in letters else letters, kspace.shape)


def _as_bart(shape: tuple[int, ...]) -> str:
    spatial = sum(side > 1 for side in shape[:_BART_COILS])
    if spatial < 2:
        raise InputError(f"its first three dimensions are {shape[:3]}; k-space needs two of them above 1")
    names = iter("zyx"[-spatial:])
    frequencies = "".join(next(names) if side > 1 else "s" for side in shape[:_BART_COILS])
    return (frequencies + "c").ljust(len(shape), "s")[: len(shape)]


def _guessed(kspace: Array) -> str:
    """The frequencies come first or last, where the sides are longer. All coils share one mask."""
    if not 2 <= kspace.ndim <= 4:
        raise InputError(
            f"k-space of shape {kspace.shape} is past guessing; name its axes, as in --axes scyx"
        )
    others = "s" * (kspace.ndim - 2)
    letters = others + "yx" if min(kspace.shape[-2:]) >= min(kspace.shape[:2]) else "yx" + others
    for axis in reversed(range(kspace.ndim)):
        if letters[axis] == "s" and _is_sampled_alike(kspace, axis):
            return f"{letters[:axis]}c{letters[axis + 1 :]}"
    return letters


def _with_z_fully_sampled(letters: str, kspace: Array) -> str:
    """A volume falls into slices along an axis that is measured whole, as the readout is."""
    spatial = [letters.index(letter) for letter in "zyx"]
    if (whole := next((axis for axis in spatial if _is_sampled_alike(kspace, axis)), None)) is None:
        raise InputError(
            "this k-space has three axes of frequencies, none of them fully sampled, so it does not fall "
            "into slices; if one of them counts slices, name it s in --axes"
        )
    names = dict(zip([whole, *(axis for axis in spatial if axis != whole)], "zyx", strict=True))
    return "".join(names.get(axis, letter) for axis, letter in enumerate(letters))


def _is_sampled_alike(kspace: Array, axis: int) -> bool:
    """Nearly: a measured value may by chance be zero, and a dead coil is all zero."""
    measured = np.moveaxis(kspace != 0, axis, 0)
    live = measured[measured.reshape(len(measured), -1).any(axis=1)]
    return bool(np.count_nonzero(live) >= 0.98 * len(live) * np.count_nonzero(live.any(axis=0)))

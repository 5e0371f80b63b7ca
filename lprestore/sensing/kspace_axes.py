"""Which axis of a k-space array is which. Programs disagree, and only BART's format says.

The letters are y and x for a slice's frequencies, z for a third axis of frequencies, c for the coils, and s
for anything else that is counted: slices, echoes or times.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError, warn
from lprestore.operators.sampling.fourier import centred_mask
from lprestore.sensing.calibration import shows_one_object

_BART_COILS = 3
# Along an axis of frequencies, the strongest plane has this many times the median one's power.
_LEAST_PEAK = 20


@dataclass(frozen=True)
class Axes:
    """A letter for each axis of `shape`."""

    letters: str
    shape: tuple[int, ...]

    @property
    def frequencies(self) -> list[int]:
        return [axis for axis, letter in enumerate(self.letters) if letter in "zyx"]

    def picture_axes(self) -> list[int]:
        """Those that the result keeps, in the order of the work: any that count slices, rows, columns."""
        counting = [axis for axis, kind in enumerate(self.letters) if kind == "s" and self.shape[axis] > 1]
        return counting + [self.letters.index(letter) for letter in "zyx" if letter in self.letters]

    def arranged(self, array: Array) -> Array:
        """As (*slices, coils, rows, columns). `array` has these axes, of which some may have length 1."""
        *counting, rows, columns = self.picture_axes()
        coils = [axis for axis, letter in enumerate(self.letters) if letter == "c"]
        moved = np.moveaxis(array, [*counting, *coils, rows, columns], range(len(counting) + len(coils) + 2))
        return moved.reshape(*moved.shape[: len(counting)], -1, array.shape[rows], array.shape[columns])

    def split_for(self, *kspaces: Array | None) -> "Axes":
        """With z for an axis that is measured whole, along which a volume falls into slices."""
        if "z" not in self.letters:
            return self
        spatial = [self.letters.index(letter) for letter in "zyx"]
        given = [each for each in kspaces if each is not None]
        for whole in spatial:
            if all(_is_sampled_alike(each, whole) for each in given):
                names = dict(zip([whole, *(axis for axis in spatial if axis != whole)], "zyx", strict=True))
                return Axes("".join(names.get(*each) for each in enumerate(self.letters)), self.shape)
        raise InputError(
            "this k-space has three axes of frequencies, none of them fully sampled, so it does not fall "
            "into slices; if one of them counts slices, name it s in --axes"
        )

    def spread_mask(self, mask: Mask) -> Mask:
        """A mask of lines, of a plane or of more, shaped to broadcast. In doubt it is of the last axes."""
        if (plane := np.atleast_2d(mask.squeeze())).ndim == 2:
            mask = centred_mask(plane, plane.shape).reshape(mask.shape)
        long = [axis for axis, side in enumerate(self.shape) if side > 1]
        for each in mask, mask.squeeze():
            for pool in self.frequencies, sorted(self.picture_axes()), long, range(len(self.shape)):
                for chosen in reversed(list(combinations(pool, each.ndim))):
                    paired = zip(each.shape, chosen, strict=True)
                    if all(side in (1, self.shape[axis]) for side, axis in paired):
                        return np.expand_dims(each, [n for n in range(len(self.shape)) if n not in chosen])
        sides = tuple(self.shape[axis] for axis in self.frequencies)
        remedy = "transpose the mask" if plane.shape[::-1] == sides else "give one of that shape, or of lines"
        raise InputError(f"the mask has shape {mask.squeeze().shape}, but the frequencies {sides}; {remedy}")

    def arranged_maps(self, maps: Array) -> Array:
        """Sensitivities as (*slices, coils, rows, columns); one set may serve every slice."""
        one_set = [1 if kind in "sz" else side for kind, side in zip(self.letters, self.shape, strict=True)]
        one_volume = [1 if kind == "s" else side for kind, side in zip(self.letters, self.shape, strict=True)]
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


def axes_of(kspace: Array, letters: str | None, has_maps: bool) -> Axes:
    """`letters` name the axes that are longer than 1, or all. Without them, the axes are guessed."""
    long = [axis for axis, side in enumerate(kspace.shape) if side > 1]
    letters = letters or _guessed(kspace.squeeze(), has_maps)
    if len(letters) != kspace.ndim:
        if len(letters) != len(long):
            raise InputError(f"the axes {letters} do not fit k-space of shape {kspace.squeeze().shape}")
        letters = "".join(letters[long.index(axis)] if axis in long else "s" for axis in range(kspace.ndim))
    return Axes(letters, kspace.shape)


def bart_letters(shape: tuple[int, ...]) -> str:
    spatial = sum(side > 1 for side in shape[:_BART_COILS])
    if spatial < 2:
        raise InputError(f"its first three dimensions are {shape[:3]}; k-space needs two of them above 1")
    names = iter("zyx"[-spatial:])
    frequencies = "".join(next(names) if side > 1 else "s" for side in shape[:_BART_COILS])
    return (frequencies + "c").ljust(len(shape), "s")[: len(shape)]


def _guessed(kspace: Array, has_maps: bool) -> str:
    """The frequencies come first or last, where the sides are longer. All coils share one mask."""
    if not 2 <= kspace.ndim <= 4:
        raise InputError(
            f"k-space of shape {kspace.shape} is past guessing; name its axes, as in --axes scyx"
        )
    others = "s" * (kspace.ndim - 2)
    letters = others + "yx" if min(kspace.shape[-2:]) >= min(kspace.shape[:2]) else "yx" + others
    for axis in range(kspace.ndim):
        if letters[axis] == "s" and "z" not in letters and _peaks_in_the_middle(kspace, axis):
            letters = f"{letters[:axis]}z{letters[axis + 1 :]}"
    alike = [n for n in reversed(range(kspace.ndim)) if letters[n] == "s" and _is_sampled_alike(kspace, n)]
    for axis in alike:
        with_coils = f"{letters[:axis]}c{letters[axis + 1 :]}"
        if has_maps or "z" in letters or shows_one_object(Axes(with_coils, kspace.shape).arranged(kspace)):
            return with_coils
    if alike:
        warn(f"no axis shows one object through several coils, so the axes are taken for --axes {letters}")
    return letters


def _peaks_in_the_middle(kspace: Array, axis: int) -> bool:
    """As along an axis of frequencies. One loud coil has no strong neighbours."""
    powers = np.array([np.square(np.abs(each), dtype=float).sum() for each in np.moveaxis(kspace, axis, 0)])
    peak, count, typical = int(powers.argmax()), len(powers), np.median(powers[powers > 0])
    if count < 8 or abs(peak - count // 2) > count // 4:
        return False
    return bool(powers[peak] > _LEAST_PEAK * typical and powers[[peak - 1, peak + 1]].max() > 3 * typical)


def _is_sampled_alike(kspace: Array, axis: int) -> bool:
    """Nearly: a measured value may by chance be zero, and a dead coil is all zero."""
    measured = np.moveaxis(kspace != 0, axis, 0)
    live = measured[measured.reshape(len(measured), -1).any(axis=1)]
    return bool(np.count_nonzero(live) >= 0.98 * len(live) * np.count_nonzero(live.any(axis=0)))

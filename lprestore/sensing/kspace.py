"""From a scanner's Cartesian k-space, with zeros where nothing was measured, to each slice's measurements."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Mask, largest_size
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import scale_for
from lprestore.operators.fft.plans import fast_size
from lprestore.operators.sampling.coils import ScannerCoils
from lprestore.operators.sampling.fourier import FourierSampling, middle
from lprestore.sensing import calibration
from lprestore.sensing import kspace_origin as origin
from lprestore.sensing.calibration import LEAST_CENTRE, Calibration, full_centre, noise_floor, whitening
from lprestore.sensing.kspace_axes import Axes, axes_of
from lprestore.sensing.measurements import Measurements, Slices

# More coils are mixed down to this many, which hold nearly all of the signal.
_MOST_COILS = 12
# Zero-filled, a picture that is nowhere negative rings below zero by less than this share of its peak.
_RINGING = 0.2
# From this side on, the transforms are most of the work, and three times as slow at an awkward size.
_WORTH_PADDING = 100


@dataclass(frozen=True)
class Scan:
    """K-space as it was stored, and whatever its file says of it."""

    kspace: Array
    letters: str | None = None
    """Its axes, as `kspace_axes` names them."""
    noise: Array | None = None
    """(coils, samples), taken with no signal."""
    calibration: Array | None = None
    """Lines of another contrast, laid out like `kspace`, from which only the sensitivities may be taken."""
    shown: tuple[float, ...] = ()
    """For the last axes, the share of the field of view that is no oversampling."""


class KspaceSlices(Slices):
    def __init__(self, scan: Scan, mask: Mask | None, maps: Array | None, scale: float | None) -> None:
        """A `mask` leaves out more than the zeros do. `maps` are the sensitivities, if they are known."""
        if not 1e-30 < (peak := largest_size(scan.kspace, "the k-space", "c")) < 1e30:
            raise InputError(
                "the k-space is all zero" if peak == 0 else f"the k-space reaches {peak:g}; scale it"
            )
        kspace = origin.without_rounding(scan.kspace, peak)
        axes = axes_of(kspace, scan.letters, maps is not None)
        origin.check_cartesian(kspace, axes.frequencies)
        kspace, was_in_corner = origin.from_corner(kspace, axes.frequencies)
        if mask is not None and not (kspace := kspace * axes.spread_mask(mask)).any():
            raise InputError("the mask is empty wherever the k-space is measured; it must be non-zero there")
        self._rolls = {}
        for axis in axes.frequencies:
            may_pad = maps is None and not scan.shown
            kspace, self._rolls[axis] = origin.with_echo_centred(kspace, axis, may_pad)
        if kspace.shape != axes.shape:
            self.note = f"; the partial echo is padded to {' x '.join(map(str, kspace.squeeze().shape))}"
        self._axes = axes = Axes(axes.letters, kspace.shape).split_for(kspace, scan.calibration)
        self._maps, self._noise = None if maps is None else axes.arranged_maps(maps), scan.noise
        self._data, self._measured = _in_slices(kspace, axes)
        self.stack, self.shape = self._data.shape[:-3], self._data.shape[-2:]
        self._calibration = None
        if scan.calibration is not None:
            self._calibration = _in_slices(scan.calibration, axes)
        peaks, projection = self._zero_filled()
        if maps is None and self._calibration is None and origin.is_quartered(projection):
            warn("the picture came out in quarters, as a missing fftshift leaves it, and is put together")
            for axis in axes.frequencies:
                kspace = origin.with_origin_moved(kspace, axis, -1 if was_in_corner else 1)
            self._data = _in_slices(kspace, axes)[0]
            peaks = self._zero_filled()[0]
        self._white, self.brightest = scale or scale_for(np.float32, 0, max(peaks)), int(np.argmax(peaks))
        shares = (1.0,) * (kspace.ndim - len(scan.shown)) + scan.shown
        self.result_axes = sorted(axes.picture_axes())
        """The axes of the k-space that the result keeps."""
        self.result_shape = tuple(max(round(kspace.shape[n] * shares[n]), 1) for n in self.result_axes)
        self.counting = [place for place, axis in enumerate(self.result_axes) if axes.letters[axis] == "s"]

    def prepare(self, index: int) -> Measurements:
        place = np.unravel_index(index, self.stack)
        kspace, mask = self._data[place], self._measured[place]
        if not mask.any():
            raise InputError(f"nothing of slice {index + 1} is measured; zeros count as unmeasured")
        if self._maps is None and len(kspace) == 1:
            return _with_one_coil(kspace, mask, self._white)
        source, sampled = (each[place] for each in self._calibration or (self._data, self._measured))
        maps = None if self._maps is None else self._maps[place]
        mixing = whitening(kspace, mask, self._noise)
        if len(kspace) > _MOST_COILS:
            mixing = calibration.principal_coils(mixing @ kspace[:, mask])[:_MOST_COILS] @ mixing
        mixing, centre = mixing.astype(np.complex64), full_centre(sampled)
        kspace, phase, padded = _mixed(mixing, kspace), None, mask
        if min(centre) >= LEAST_CENTRE:
            calibrated = Calibration(_mixed(mixing, middle(source, centre)))
            noise = min(calibrated.noise, calibration.outer_deviation(kspace, mask))
            if maps is None:
                padded = np.zeros([fast_size(n) if n > _WORTH_PADDING else n for n in mask.shape], bool)
                middle(padded, mask.shape)[:] = mask
                maps, phase = calibrated.sensitivities(padded.shape, np.linalg.pinv(mixing))
        elif maps is not None:
            noise = noise_floor(kspace, mask)
        else:
            raise InputError(
                f"there are {len(source)} coils, but only {centre[0]} x {centre[1]} frequencies of the "
                f"centre are fully sampled, and calibration needs {LEAST_CENTRE} x {LEAST_CENTRE}; give "
                "--sensitivities, or name the axes with --axes if these are no coils"
            )
        size, maps = maps.shape[1:], _mixed(mixing, maps)
        operator = ScannerCoils(size=size, mask=padded, sensitivities=maps, real=False, stored=mask.size)
        values, dtype = kspace[None, :, mask], np.dtype(np.complex64)
        return Measurements(operator, values, size, dtype, self._white, noise / self._white, phase=phase)

    def assemble(self, images: list[Array]) -> Array:
        """In the order of the k-space's own axes, and without oversampling."""
        image = super().assemble([_as_stored(each, self.shape) for each in images])
        image = image.transpose(np.argsort(self._axes.picture_axes()))
        for place, axis in enumerate(self.result_axes):
            if roll := self._rolls.get(axis):
                image = origin.with_phase_ramp(image, place, roll)
        starts = (side // 2 - kept // 2 for side, kept in zip(image.shape, self.result_shape, strict=True))
        return image[*(slice(at, at + kept) for at, kept in zip(starts, self.result_shape, strict=True))]

    def _zero_filled(self) -> tuple[list[float], Array]:
        """Of the coils' root sum of squares: each slice's peak, and the sum of the slices."""
        peaks, projection = [], np.zeros(self.shape)
        for place in np.ndindex(self.stack):
            views = np.abs(origin.centred_inverse(self._data[place], (1, 2)))
            picture = np.sqrt(np.square(views, dtype=np.float64).sum(axis=0))
            peaks.append(float(picture.max()))
            projection += picture
        return peaks, projection


def _in_slices(kspace: Array, axes: Axes) -> tuple[Array, Mask]:
    """(*slices, coils, rows, columns), and where each slice is measured. A volume is taken to its slices."""
    data = axes.arranged(kspace)
    measured = np.asarray(data.any(axis=-3))
    if "z" not in axes.letters:
        return data, measured
    in_any = np.broadcast_to(measured.any(axis=-3, keepdims=True), measured.shape)
    return origin.centred_inverse(data, (-4,)), in_any


def _as_stored(picture: Array, size: tuple[int, ...]) -> Array:
    """Without the padding of its k-space. Two sets' pictures become their root sum of squares."""
    if picture.shape == size:
        return picture
    sets = np.reshape(picture, (len(picture) // size[0], -1, picture.shape[1]))
    spectra = origin.centred_inverse(sets.conj(), (1, 2)).conj()
    sets = origin.centred_inverse(middle(spectra, (size[0], size[1])), (1, 2))
    return np.asarray(np.linalg.norm(sets, axis=0) * np.exp(1j * np.angle(sets[0])))


def _mixed(mixing: Array, coils: Array) -> Array:
    return np.tensordot(mixing, coils, 1).astype(np.complex64, copy=False)


def _with_one_coil(kspace: Array, mask: Mask, white: float) -> Measurements:
    asymmetry = calibration.asymmetry_if_real(kspace[0], mask)
    operator = FourierSampling(size=mask.shape, mask=mask, real=asymmetry is not None)
    rough = operator.rough_inverse(kspace[:, mask])
    noise = (noise_floor(kspace, mask) if asymmetry is None else asymmetry) / white
    non_negative = operator.real and bool(rough.min() > -_RINGING * rough.max())
    return Measurements(operator, kspace[:, mask], mask.shape, rough.dtype, white, noise, non_negative)

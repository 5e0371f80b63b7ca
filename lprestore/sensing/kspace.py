"""From a scanner's Cartesian k-space, with zeros where nothing was measured, to each slice's measurements."""

import math

import numpy as np

from lprestore.core.arrays import Array, Mask, largest_size
from lprestore.core.errors import InputError
from lprestore.core.intensity import scale_for
from lprestore.operators.coils import Coils
from lprestore.operators.fourier import Fourier
from lprestore.operators.fourier_masks import centred_mask
from lprestore.sensing.calibration import LEAST_CENTRE, Calibration, full_centre, principal_coils
from lprestore.sensing.kspace_axes import Axes
from lprestore.sensing.kspace_origin import centred, zero_filled
from lprestore.sensing.measurements import Measurements, Slices

# More coils are mixed down to this many, which hold nearly all of the signal.
_MOST_COILS = 12
_OUTER_SHARE = 0.2
# Zero-filled, a picture that is nowhere negative rings below zero by less than this share of its peak.
_RINGING = 0.2


def slices_of(
    kspace: Array, axes: Axes, mask: Mask | None, maps: Array | None, scale: float | None
) -> Slices:
    """A `mask` leaves out more than the zeros do. `maps` are the sensitivities, if they are known."""
    if not 1e-30 < (peak := largest_size(kspace, "the k-space", "c")) < 1e30:
        raise InputError(
            "the k-space is all zero" if peak == 0 else f"the k-space reaches {peak:g}; scale it"
        )
    data, is_volume = axes.arranged(kspace).astype(np.complex64), "z" in axes.letters
    stack, (coils, rows, columns) = data.shape[:-3], data.shape[-3:]
    data, measured = centred(data, is_volume, may_move_picture=maps is None)
    if mask is not None:
        measured = measured & centred_mask(mask.squeeze(), (rows, columns))
    data, measured = data.reshape(-1, coils, rows, columns), measured.reshape(-1, rows, columns)
    for number, each in enumerate(measured, 1):
        _check_slice(each, f"slice {number}" if stack else "the k-space", coils if maps is None else 1)
    all_maps = None if maps is None else axes.arranged_maps(maps)
    brightest = max(float(zero_filled(each * kept).max()) for each, kept in zip(data, measured, strict=True))
    white = scale or scale_for(np.float32, 0, brightest)

    def prepare(index: int) -> Measurements:
        if all_maps is not None:
            return _with_coils(data[index], measured[index], all_maps[np.unravel_index(index, stack)], white)
        if coils > 1:
            return _with_coils(data[index], measured[index], None, white)
        return _with_one_coil(data[index], measured[index], white)

    return Slices(prepare, stack, (rows, columns))


def _check_slice(measured: Mask, name: str, unknown_coils: int) -> None:
    if not measured.any():
        raise InputError(f"nothing of {name} is measured; zeros count as unmeasured")
    if unknown_coils > 1 and min(centre := full_centre(measured)) < LEAST_CENTRE:
        raise InputError(
            f"{name} has {unknown_coils} coils, but only {centre[0]} x {centre[1]} frequencies of its centre "
            f"are fully sampled, and calibration needs {LEAST_CENTRE} x {LEAST_CENTRE}; give "
            "--sensitivities, or name the axes with --axes if these are no coils"
        )


def _with_coils(kspace: Array, mask: Mask, maps: Array | None, white: float) -> Measurements:
    if len(kspace) > _MOST_COILS:
        mixing = principal_coils(kspace[:, mask])[:_MOST_COILS].astype(np.complex64)
        kspace, maps = (
            np.tensordot(mixing, kspace, 1),
            None if maps is None else np.tensordot(mixing, maps, 1),
        )
    calibration, noise = _calibrated(kspace, mask)
    maps, phase = calibration.sensitivities() if calibration and maps is None else (maps, None)
    if maps is None or not maps.any():
        raise InputError("no sensitivities can be found for this k-space; give --sensitivities")
    operator = Coils(size=mask.shape, mask=mask, sensitivities=maps.astype(np.complex64), real=False)
    return Measurements(
        operator=operator,
        values=kspace[None, :, mask],
        shape=mask.shape,
        dtype=np.dtype(np.complex64),
        scale=white,
        noise=noise / white,
        phase=phase,
    )


def _with_one_coil(kspace: Array, mask: Mask, white: float) -> Measurements:
    asymmetry = _asymmetry_if_real(kspace[0], mask)
    operator = Fourier(size=mask.shape, mask=mask, real=asymmetry is not None)
    rough = operator.rough_inverse(kspace[:, mask])
    return Measurements(
        operator=operator,
        values=kspace[:, mask],
        shape=mask.shape,
        dtype=rough.dtype,
        scale=white,
        noise=(_calibrated(kspace, mask)[1] if asymmetry is None else asymmetry) / white,
        non_negative=operator.real and bool(rough.min() > -_RINGING * rough.max()),
    )


def _calibrated(kspace: Array, mask: Mask) -> tuple[Calibration | None, float]:
    """The calibration, if there is a centre for one, and the noise."""
    outer = _outer_deviation(kspace, mask)
    if min(centre := full_centre(mask)) < LEAST_CENTRE:
        return None, outer
    calibration = Calibration(kspace, centre)
    return calibration, min(outer, calibration.noise)


def _outer_deviation(kspace: Array, mask: Mask) -> float:
    """Of the highest frequencies measured: the noise is no more than this, and in a scan seldom much less."""
    radii = np.hypot.outer(*(np.fft.fftshift(np.fft.fftfreq(side)) for side in mask.shape))[mask]
    outer = kspace[:, mask][:, radii >= np.quantile(radii, 1 - _OUTER_SHARE)]
    return float(np.median(np.abs(outer))) / math.sqrt(2 * math.log(2))


def _asymmetry_if_real(kspace: Array, mask: Mask) -> float | None:
    """The noise, if opposite frequencies are conjugates but for noise, as a real picture's are; else None."""
    opposite = np.ix_(*((2 * (side // 2) - np.arange(side)) % side for side in mask.shape))
    paired = mask & mask[opposite]
    values = kspace[paired].astype(np.complex128)
    if len(values) < 32:
        return None
    errors = np.square(np.abs(values - kspace[opposite][paired].conj()))
    strongest = np.argsort(np.abs(values))[-max(16, len(values) // 50) :]
    signal, error = np.square(np.abs(values[strongest])).mean(), errors[strongest].mean()
    if error < 1e-10 * signal:
        return 0.0
    # A phase would show most where the signal is strongest; noise is the same everywhere.
    return math.sqrt(errors.mean()) / 2 if error < min(1.5 * errors.mean(), 0.01 * signal) else None

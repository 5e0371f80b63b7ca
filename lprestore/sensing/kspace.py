"""From a scanner's Cartesian k-space, with zeros where nothing was measured, to each slice's measurements."""

import numpy as np

from lprestore.core.arrays import Array, Mask, largest_size
from lprestore.core.errors import InputError
from lprestore.core.intensity import scale_for
from lprestore.operators.sampling.coils import Coils
from lprestore.operators.sampling.fourier import FourierSampling
from lprestore.operators.sampling.fourier_masks import centred_mask
from lprestore.sensing.calibration import LEAST_CENTRE, Calibration, full_centre, principal_coils
from lprestore.sensing.kspace_axes import Axes
from lprestore.sensing.kspace_noise import asymmetry_if_real, noise_floor, outer_deviation
from lprestore.sensing.kspace_origin import centred, zero_filled
from lprestore.sensing.measurements import Measurements, Slices

# More coils are mixed down to this many, which hold nearly all of the signal.
_MOST_COILS = 12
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
    centre = full_centre(mask)
    calibration = Calibration(kspace, centre) if min(centre) >= LEAST_CENTRE else None
    noise = (
        min(calibration.noise, outer_deviation(kspace, mask)) if calibration else noise_floor(kspace, mask)
    )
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
    asymmetry = asymmetry_if_real(kspace[0], mask)
    operator = FourierSampling(size=mask.shape, mask=mask, real=asymmetry is not None)
    rough = operator.rough_inverse(kspace[:, mask])
    return Measurements(
        operator=operator,
        values=kspace[:, mask],
        shape=mask.shape,
        dtype=rough.dtype,
        scale=white,
        noise=(noise_floor(kspace, mask) if asymmetry is None else asymmetry) / white,
        non_negative=operator.real and bool(rough.min() > -_RINGING * rough.max()),
    )

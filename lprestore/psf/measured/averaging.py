"""The PSF that a field's points share.

The field is taken for a sum of shifted, scaled copies of one PSF. Each round fits every point's place and
brightness to the PSF so far, subtracts all the copies, and adds the aligned mean of what is left round the
good points, as Stetson's DAOPHOT (1987) does. So the wings of neighbours may overlap, or leave the field.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.errors import InputError
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.stopping import stop_if_asked
from lprestore.psf.measured import detection
from lprestore.psf.measured.detection import Field, Point, Rejection, stamp
from lprestore.psf.preparation import level_and_noise

_ROUNDS, _JUDGING_ROUND = 7, 2
_OUTLYING_DEVIATIONS = 4
_MISFIT_RATIO, _LEAST_MISFIT = 3, 0.05
_LEAST_FOR_OUTLIERS = 5
_LANCZOS_LOBES = 4
_SIGNIFICANT_DEVIATIONS = 4
_SMOOTHINGS = (0.8, 1.6)
_RING_PIXELS = 1.5
MOST_PIXELS = 1 << 28


@dataclass
class _Copy:
    """One point's share of the field."""

    point: Point
    seen: Mask
    brightness: float
    shift: Float64
    model: Float64
    """What is subtracted from the field for it."""
    misfit: float = 0.0


def _average(
    field: Field, points: list[Point], reach: tuple[int, ...], watch: Watch
) -> tuple[Float64, list[Point]]:
    """The PSF with a sum of 1, and the points again: those that it fits badly now are rejected."""
    good = np.array([point.peak.pixel for point in points if point.rejection is None])
    matters = [(np.abs(good - point.peak.pixel) <= 2 * np.array(reach)).all(axis=1).any() for point in points]
    usable, residual, rim = field.known & ~field.clipped, field.light.copy(), detection.dark_rim(reach)
    relevant = (point for point, near in zip(points, matters, strict=True) if near)
    copies = [_first_guess(field, usable, point, reach) for point in relevant]
    middle = detection.core_reach(field)
    core = stamp(np.ones([2 * each + 1 for each in middle], bool), middle, reach)
    # Where stamps overlap, each would make up for the whole of an error that they share.
    damping = 1 / (1 + 0.5 * min(len(copies) * rim.size / residual.size, 8))
    psf, noise = _aligned_mean(residual, copies, reach, rim)
    for number in range(_ROUNDS):
        if watch.progress:
            watch.progress((number + 1) / (_ROUNDS + 1))
        for copy in copies:
            stop_if_asked()
            _refit(copy, psf, residual, reach, core)
        if number == _JUDGING_ROUND:
            _drop_misfits(copies)
        change, noise = _aligned_mean(residual, copies, reach, rim)
        psf = psf + damping * change
    psf = np.maximum(_denoised_wings(psf, noise), 0)
    others = [point for point, near in zip(points, matters, strict=True) if not near]
    return psf / float(psf.sum()), [copy.point for copy in copies] + others


def _first_guess(field: Field, usable: Mask, point: Point, reach: tuple[int, ...]) -> _Copy:
    """At the top of a parabola through the smoothed peak, on each axis."""
    pixel, shift = point.peak.pixel, np.zeros(len(reach))
    for axis, step in enumerate(np.eye(len(reach), dtype=int)):
        before, at, after = stamp(field.smoothed, pixel, tuple(step)).ravel()
        shift[axis] = (after - before) / (2 * max(2 * at - before - after, 1e-6 * at))
    seen = stamp(usable, pixel, reach)
    return _Copy(point, seen, point.peak.height, shift.clip(-0.5, 0.5), np.zeros(seen.shape))


def _refit(copy: _Copy, psf: Float64, residual: Float32, reach: tuple[int, ...], core: Mask) -> None:
    """One Gauss-Newton step in brightness, place and local background, over the core."""
    pixel, fitted = copy.point.peak.pixel, core & copy.seen
    own = (stamp(residual, pixel, reach) + copy.model)[fitted]
    placed = _shifted(psf, copy.shift)
    slopes = [_shifted(psf, copy.shift + 0.1 * step) - placed for step in np.eye(psf.ndim)]
    basis = np.stack([placed[fitted], *(10 * slope[fitted] for slope in slopes), np.ones(len(own))], axis=1)
    solution = np.linalg.lstsq(basis, own)[0]
    if solution[0] > 0:
        copy.brightness = float(solution[0])
        copy.shift = (copy.shift + (solution[1:-1] / solution[0]).clip(-0.5, 0.5)).clip(-1, 1)
        unexplained = np.linalg.norm(own - basis @ solution)
        copy.misfit = float(unexplained / np.linalg.norm(solution[0] * basis[:, 0]))
    model = copy.brightness * _shifted(psf, copy.shift)
    in_field, in_stamp = detection.overlap(pixel, reach, residual.shape)
    residual[in_field] += (copy.model - model)[in_stamp]
    copy.model = model


def _drop_misfits(copies: list[_Copy]) -> None:
    """Such as two beads that have stuck together."""
    good = [copy for copy in copies if copy.point.rejection is None]
    limit = max(_MISFIT_RATIO * float(np.median([copy.misfit for copy in good])), _LEAST_MISFIT)
    for copy in good:
        if copy.misfit > limit:
            copy.point = replace(copy.point, rejection=Rejection.MISSHAPEN)


def _aligned_mean(
    residual: Float32, copies: list[_Copy], reach: tuple[int, ...], rim: Mask
) -> tuple[Float64, float]:
    """The weighted mean of what is left round the good points, at unit brightness; and its noise."""
    stamps, deviations, seens = [], [], []
    for copy in (each for each in copies if each.point.rejection is None):
        left = stamp(residual, copy.point.peak.pixel, reach).astype(np.float64)
        level, noise = _background(left + copy.model, rim & copy.seen)
        stamps.append(_shifted((left - level) * copy.seen, -copy.shift) / copy.brightness)
        deviations.append(max(noise / copy.brightness, 1e-5))
        seens.append(copy.seen)
    values, seen = np.array(stamps), np.array(seens)
    # A point that is far brighter than the rest must not be the only one that counts.
    spreads = np.maximum(deviations, np.quantile(deviations, 0.2)).reshape(-1, *[1] * len(reach))
    if len(values) >= _LEAST_FOR_OUTLIERS:
        middle = np.nanmedian(np.where(seen | ~seen.any(axis=0), values, np.nan), axis=0)
        # Photon noise and the error of interpolation grow with the light.
        light = np.abs(middle + copies[0].model / copies[0].brightness)
        seen &= np.abs(values - middle) <= _OUTLYING_DEVIATIONS * spreads + 0.3 * light
    weights = seen / spreads**2
    mean = (weights * values).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-30)
    return mean, float((spreads**-2).sum() ** -0.5)


def _denoised_wings(psf: Float64, noise: float) -> Float64:
    """Smooth the faint parts, or average them in rings: noise that is cut off at 0 would pass for light."""
    quiet, lost, left = psf.copy(), np.ones(psf.shape, bool), noise
    for sigma in (*_SMOOTHINGS, None):
        lost &= np.minimum(quiet, ndimage.uniform_filter(quiet, 3)) < _SIGNIFICANT_DEVIATIONS * left
        if sigma:
            total, count = (ndimage.gaussian_filter(each * lost, sigma) for each in (psf, np.ones(psf.shape)))
            quiet[lost] = total[lost] / count[lost]
            left = noise / (2 * sigma * np.sqrt(np.pi)) ** (psf.ndim / 2)
    *planes, rows, columns = np.indices(psf.shape)
    rings = (np.hypot(rows - psf.shape[-2] // 2, columns - psf.shape[-1] // 2) / _RING_PIXELS).astype(int)
    labels = rings + (rings.max() + 1) * sum(planes)
    totals = np.bincount(labels.ravel(), np.where(lost, psf, quiet).ravel())
    means = totals / np.bincount(labels.ravel()).clip(1)
    return np.where(lost, means[labels], quiet)


@dataclass(frozen=True)
class MeasuredPsf:
    psf: Float64
    used: int
    dropped: Counter[Rejection]

    @property
    def usable_share(self) -> float:
        return (self.used + self.dropped[Rejection.SPARE]) / (self.used + self.dropped.total())

    @property
    def words(self) -> str:
        noun = ("bead" if self.psf.ndim == 3 else "star") + "s" * (self.used != 1)
        return f"{self.used} {noun} used" + (f"; left out: {_in_words(self.dropped)}" if self.dropped else "")


def measure_psf(
    pixels: Array,
    sides: tuple[int, ...] | None = None,
    valid: Mask | None = None,
    white: float | None = None,
    watch: Watch = UNWATCHED,
) -> MeasuredPsf:
    """From (rows, columns) or (z, rows, columns). `white` is where the camera clips, if that is known."""
    noun = "bead" if pixels.ndim == 3 else "star"
    if pixels.size > MOST_PIXELS:
        raise InputError(
            f"it has more than {MOST_PIXELS:,} pixels; crop it to a part with some tens of {noun}s"
        )
    known = np.isfinite(pixels) if valid is None else valid & np.isfinite(pixels)
    if not known.any() or min(pixels.shape[-2:]) < 5:
        raise InputError(f"it has too few pixels with data to show a {noun}")
    field = detection.detect(pixels, known, white)
    if not field.points:
        raise InputError(
            f"no {noun} stands clear of the noise; expose for longer, or give the optics instead"
        )
    reach = detection.stamp_reach(field) if sides is None else tuple(side // 2 for side in sides)
    points = detection.with_rejections(field, reach)
    if any(point.rejection is None for point in points):
        psf, points = _average(field, points, reach, watch)
        dropped = Counter(point.rejection for point in points if point.rejection)
        return MeasuredPsf(psf, len(points) - dropped.total(), dropped)
    rejections = Counter(point.rejection for point in points if point.rejection)
    raise InputError(
        f"no {noun} is usable: {_in_words(rejections)}; {rejections.most_common(1)[0][0].remedy}"
    )


def _in_words(rejections: Counter[Rejection]) -> str:
    return ", ".join(f"{count} {rejection.description}" for rejection, count in rejections.most_common())


def _background(box: Float64, rim: Mask) -> tuple[Float64, float]:
    """The sloping level that fits a stamp's rim, outliers apart, and the deviation about it."""
    rows, columns = np.indices(box.shape)[-2:]
    basis = np.stack([np.ones(box.shape), rows - rows.mean(), columns - columns.mean()], axis=-1)
    if not rim.any():
        return np.zeros(box.shape), 0.0
    level = np.zeros(box.shape)
    for _ in range(2):
        middle, noise = level_and_noise((box - level)[rim])
        kept = rim & (np.abs(box - level - middle) <= _OUTLYING_DEVIATIONS * (noise or box[rim].std()))
        level = basis @ np.linalg.lstsq(basis[kept], box[kept])[0]
    return level, float((box - level)[kept].std())


def _shifted(values: Float64, by: Float64) -> Float64:
    """Moved by a pixel or so along each axis, with Lanczos's windowed sinc."""
    for axis, distance in enumerate(by):
        places = np.arange(-_LANCZOS_LOBES - 1, _LANCZOS_LOBES + 2) - distance
        taps = np.sinc(places) * np.sinc(places / _LANCZOS_LOBES) * (np.abs(places) < _LANCZOS_LOBES)
        values = ndimage.convolve1d(values, taps / taps.sum(), axis, mode="nearest")
    return values

"""`--robust`: mend the observation, so that any method can then restore it without ringing."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Float32, Float64, Mask
from lprestore.core.iteration import Watch
from lprestore.deconvolution.boundary.extrapolation import fill_gaps
from lprestore.deconvolution.boundary.padding import PaddedPicture
from lprestore.deconvolution.estimation.outliers import clipped_pixels, neighbour_ranks, without_hot_pixels
from lprestore.deconvolution.estimation.tuning import Tuning
from lprestore.deconvolution.x_update import ConvolutionXUpdate
from lprestore.operators.differences import Quadratic
from lprestore.priors.gradient import pooled
from lprestore.shrinkage.shrinker import Shrinker
from lprestore.shrinkage.threshold import lam_for_threshold

_P = 0.5
_CLIPPED_ITERATIONS, _HOT_ITERATIONS = 60, 16
# The prior's weight against b's. A high one is what lets a highlight grow far past the ceiling quickly.
_WEIGHT = 0.2
_SMOOTHING = 6.0
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.5, 0.08
_ERROR_NOISES, _ERROR_SPREADS = 8.0, 2.0
_FORM = Quadratic(first=1.0, mixed=pooled.MIXED_WEIGHT)


def mend(frame: PaddedPicture, kernel: Float64, tuning: Tuning, watch: Watch) -> Float32 | None:
    """Replace the frame's hot pixels, and take out the light of whatever outshone the ceiling.

    Returns that light, unblurred, for adding to the result; or None if nothing was clipped.
    """
    planes, units = frame.planes, tuning.units
    units.unmix(planes)
    excess, changed = np.zeros_like(frame.inside(planes)), False
    for channel, plane in enumerate(planes):
        observed = frame.inside(plane)
        cleaned = without_hot_pixels(observed)
        clipped = clipped_pixels(cleaned, tuning.ceiling, tuning.noise)
        if clipped.any() or (cleaned != observed).any():
            piece = PaddedPicture(plane[None].copy(), frame.size, frame.periodic, frame.holes)
            mending = _Mending(piece, cleaned, clipped, kernel, tuning)
            for share in mending.steps():
                if watch.progress:
                    watch.progress((channel + share) / len(planes))
            observed[:], excess[channel] = mending.results()
            changed = True
    units.mix(planes)
    units.mix(excess)
    if changed:
        fill_gaps(planes, frame.size, kernel, tuning.noise_ratio)
    return excess if excess.any() else None


def _shrinker(threshold: float) -> Shrinker:
    return Shrinker("gisa", lam_for_threshold(threshold, _P), _P, 1)


class _Mending:
    """ADMM on b = k * x, for |b + e - y|^2 / 2 + lam_e |e|^p + lam |Gx|^p. A clipped y is a floor for b."""

    def __init__(
        self, frame: PaddedPicture, cleaned: Float32, clipped: Mask, kernel: Float64, tuning: Tuning
    ):
        self._frame, self._clipped, self._tuning = frame, clipped, tuning
        self._y = frame.planes[0]
        self._observed = frame.inside(self._y).copy()
        frame.inside(self._y)[:] = cleaned
        fill_gaps(frame.planes, frame.size, kernel, tuning.noise_ratio)
        self._data = ConvolutionXUpdate(frame, kernel)
        self._shrink_errors = _shrinker(_ERROR_NOISES * tuning.implied_noise)
        self._x, self._blurred = self._y.copy(), self._y.copy()
        # Near a highlight a large residual only means that its light is not found yet.
        self._may_err = (cleaned != self._observed) | ~ndimage.maximum_filter(clipped, kernel.shape)

    def steps(self) -> Iterator[float]:
        inside, tuning = self._frame.inside, self._tuning
        count = _CLIPPED_ITERATIONS if self._clipped.any() else _HOT_ITERATIONS
        thresholds = np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, count) * tuning.contrast
        # The share of the way from k * x to y that b goes.
        trust = ~self._frame.unobserved() / np.float32(1 + _SMOOTHING * tuning.noise_ratio / _WEIGHT)
        dual = np.zeros_like(self._y)
        for done, threshold in enumerate(thresholds):
            self._restore(_shrinker(threshold))
            if done >= count // 2:
                self._find_errors()
            ahead = self._blurred + dual
            dual = trust * (ahead - self._y)
            np.minimum(inside(dual), 0, out=inside(dual), where=self._clipped)
            self._data.observe(0, ahead - 2 * dual)
            yield (done + 1) / count

    def results(self) -> tuple[Float32, Float32]:
        """The mended observation less the blur of the light above the ceiling, and that light."""
        inside = self._frame.inside
        excess = np.maximum(self._x - np.float32(self._tuning.ceiling), 0) * self._clipped.any()
        mended = np.maximum(inside(self._y), inside(self._blurred), out=inside(self._y), where=self._clipped)
        return mended - inside(self._data.blur.forward(excess)), inside(excess)

    def _restore(self, shrinker: Shrinker) -> None:
        x, address, constants = self._x, shrinker.address, shrinker.constants
        self._data.solve(
            0, lambda top, strip: pooled.shrunk_adjoint(x, top, address, constants, strip), _FORM, _WEIGHT, x
        )
        self._data.blur.forward(x, out=self._blurred)

    def _find_errors(self) -> None:
        """e = shrink(y - k * x). Where it is not zero, the pixel tells nothing, and takes its prediction."""
        blurred = self._frame.inside(self._blurred)
        # What the neighbours' residuals have too, as a level or as a spread, is detail that x still lacks.
        low, middle, high = neighbour_ranks(self._observed - blurred)
        predicted = blurred + middle
        errors = self._shrink_errors(self._observed - predicted)
        errs = self._may_err & (np.abs(errors) > _ERROR_SPREADS * (high - low))
        self._frame.inside(self._y)[:] = np.where(errs, predicted, self._observed)

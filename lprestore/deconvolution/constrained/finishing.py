"""What is done to a solution before it is a picture: keeping its flux, and checking it against the data."""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.errors import warn
from lprestore.deconvolution.choosing.model import NoiseModel
from lprestore.deconvolution.constrained.observation import Observation
from lprestore.operators.convolution.smoothing import smooth

_SAMPLE = 1 << 17
# In variances of the noise. With the right PSF the residual has 1.
_POOR_FIT = 2.0
# A real microscope's PSF is never known so well.
_POOR_VOLUME_FIT = 6.0
_NOTABLE_SHARE = 0.01
_HIGHLIGHT_CEILINGS = 3.0
_RIM_PASSES, _RIM_WEIGHT, _SURROUND_PASSES = 2, 0.002, 4
_SURROUND_SHARE = 0.9
_MOST_STEPS = 400
_CLOSE_ENOUGH = 1e-3


def added_light(observation: Observation, x: Float32, blurred: Float32, noise: NoiseModel) -> float:
    """The amount to take off every value, to make up for the light that cutting x off at the floor adds."""
    observed = observation.observed()
    if not observed.any():
        return 0.0
    excess = float(np.mean(blurred - observation.y, where=observed, dtype=float))
    lines = observation.inside(x).reshape(-1, observation.size[-1])
    heights = np.maximum(lines[:: math.ceil(lines.size / _SAMPLE) | 1] - noise.floor, 0)
    cuts = noise.deviation * np.linspace(0, 1, 17) ** 2
    return float(np.interp(excess, [np.minimum(heights, cut).mean() for cut in cuts], cuts))


def warn_of_poor_fit(observation: Observation, blurred: Float32, noise: NoiseModel) -> None:
    """No positive light, blurred by a PSF that is too wide, gives the picture back."""
    part = np.s_[:, :: math.ceil(blurred.size / _SAMPLE) | 1]
    observed = observation.observed()[part]
    y, z = observation.y[part][observed], blurred[part][observed]
    if y.size < 1000 or (y - z).std() < _NOTABLE_SHARE * y.std():
        return
    variances = float(np.mean(np.square((y - z) / noise.deviations(np.maximum(z, (y + z) / 2)))))
    if variances > (_POOR_VOLUME_FIT if len(observation.size) > 2 else _POOR_FIT):
        warn(
            f"the result, blurred again, misses the picture by {math.sqrt(variances):.1f} times the noise, "
            "so its fine detail may be false; the PSF may be too wide or the background too high, and a "
            "larger --lambda is safer"
        )


def without_dark_rims(x: Float32, shape: tuple[int, ...], floor: float, ceiling: float) -> Float32:
    """Keep the pixels beside a saturated light as bright as their surround, since the data leave them open.

    `x` holds `shape` as (channels, lines, width).
    """
    lights = x.max(axis=0) > floor + _HIGHLIGHT_CEILINGS * (ceiling - floor)
    if not lights.any():
        return x
    rims = smooth(lights.astype(np.float32), shape, _RIM_PASSES) > _RIM_WEIGHT
    weights = smooth((~rims).astype(np.float32), shape, _SURROUND_PASSES)[rims] + np.float32(1e-9)
    result = x.copy()
    for plane in result:
        surround = (
            smooth(np.where(rims, np.float32(0), plane - floor), shape, _SURROUND_PASSES)[rims] / weights
        )
        plane[rims] = np.maximum(plane[rims], floor + _SURROUND_SHARE * surround)
    return result


def spill_over(x: Float32, top: float, span: float) -> int:
    """Pass what lies above `top` on to the neighbours, in place. Returns how many values were above it.

    `x` is (channels, ...) and contiguous. `span` is the height of `top` above the background.
    """
    values, sides = x.reshape(-1), x.shape
    places = np.flatnonzero(values > top)
    count, axes = len(places), [axis for axis in range(1, x.ndim) if sides[axis] > 1]
    for _ in range(_MOST_STEPS if axes else 0):
        excess = values[places] - np.float32(top)
        if not count or excess.max(initial=0) < _CLOSE_ENOUGH * span:
            break
        values[places] = top
        where = np.array(np.unravel_index(places, sides))
        steps = [sign * np.eye(x.ndim, dtype=int)[:, [axis]] for axis in axes for sign in (-1, 1)]
        neighbours = np.concatenate(
            [np.ravel_multi_index(tuple(where + step), sides, "clip") for step in steps]
        )
        np.add.at(values, neighbours, np.tile(excess / len(steps), len(steps)))
        places = np.unique(neighbours[values[neighbours] > top])
    values[places] = np.minimum(values[places], top)
    return count

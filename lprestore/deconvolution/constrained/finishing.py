"""What is done to a solution before it is a picture: keeping its flux, and checking it against the data."""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.errors import warn
from lprestore.deconvolution.constrained.model import ConstrainedModel, NoiseModel
from lprestore.deconvolution.constrained.observation import Observation
from lprestore.operators.convolution.smoothing import smooth
from lprestore.settings.deblur import DeblurSettings

_SAMPLE = 1 << 17
# With the right PSF the held-out score is 1. A poor one is above this, and above a share of the input's.
_POOR_SCORE, _POOR_SHARE = 2.0, 0.02
_NOTABLE_SHARE, _LEAST_CLIPPED = 0.01, 8
_HIGHLIGHT_CEILINGS = 3.0
_RIM_PASSES, _RIM_WEIGHT, _SURROUND_PASSES = 2, 0.002, 4
_SURROUND_SHARE = 0.9
_MOST_STEPS = 400
_CLOSE_ENOUGH = 1e-3


def warn_of_doubts(observation: Observation, settings: DeblurSettings, model: ConstrainedModel) -> None:
    """Name what in scientific data may make the result's detail false, and what helps."""
    y, (result, unrestored) = observation.inside(observation.y), model.held_out or (1, 1)
    is_poor, is_handled = result > max(_POOR_SCORE, _POOR_SHARE * unrestored), model.ceiling is not None
    clipped = np.count_nonzero(y == y.max()) if is_poor or is_handled else 0
    if lone := observation.lone_pixels:
        warn(
            f"{lone} hot pixel(s) or dead one(s) do not fit the PSF and are left out; --no-robust keeps them"
        )
    if model.diagnosis.stretched:
        warn(
            "the noise falls with the brightness, so the picture was stretched for viewing and no PSF fits "
            "it; restore the linear data, or give --linear if the curve is sRGB's"
        )
    elif clipped > (_NOTABLE_SHARE * y.size if is_handled else _LEAST_CLIPPED):
        remedy = "only a shorter exposure can tell it" if is_handled else "--robust allows for that"
        warn(f"{clipped / y.size:.2%} of the pixels are clipped, so their brightness is unknown; {remedy}")
    elif is_poor:
        is_set = {settings["lam"], settings["iterations"], settings["steps"]} != {"auto"}
        causes = {
            "--lambda, --iterations or --steps keeps it from fitting": is_set,
            "more hot pixels are left, which --robust finds": lone,
            "the PSF is too wide or of the wrong kind, and psf --from measures one": True,
        }
        warn(
            f"the result, blurred again, misses held-out data by {math.sqrt(result):.1f} times the noise, so "
            f"its fine detail may be false: {'; or '.join(cause for cause, holds in causes.items() if holds)}"
        )


def keep_flux_in_whole_numbers(planes: Float32, model: ConstrainedModel, top: float) -> None:
    """Spread the light that is above an integer type's `top`, and name what rounding will lose."""
    if count := _spill_over(planes, top, top - model.noise.floor):
        warn(
            f"{count} restored value(s) are too high for the output's type, so their light is spread to "
            "their neighbours; --dtype float32 keeps them sharp"
        )
    units = model.units
    values = planes.ravel()[:: math.ceil(planes.size / _SAMPLE) | 1] * np.float64(units.scale) + units.offset
    light, change = values.mean() - units.pixel_value(model.noise.floor), np.mean(np.rint(values) - values)
    # Rounding errs by 0.3 at each pixel, so this change is no chance.
    if light > 0 and abs(change) > max(2 * _NOTABLE_SHARE * light, 4 * 0.3 / math.sqrt(values.size)):
        warn(f"rounding changes the result's light by {change / light:+.0%}; --dtype float32 keeps it")


def with_observed_flux(observation: Observation, x: Float32, noise: NoiseModel) -> Float32:
    """Give x, blurred, the light of the data.

    Cutting x off at the floor adds light, which is taken off the values above it, all by one amount. Light
    that an unfinished solution lacks is added in proportion.
    """
    observed = observation.trusted()
    if not observed.any():
        return x
    excess = float(np.mean(observation.blurred(x) - observation.y, where=observed, dtype=float))
    if excess < 0:
        light = float(np.mean(observation.y, where=observed, dtype=float)) - noise.floor
        return x + np.float32(-excess / max(light + excess, -excess)) * (x - np.float32(noise.floor))
    lines = observation.inside(x).reshape(-1, observation.size[-1])
    heights = np.maximum(lines[:: math.ceil(lines.size / _SAMPLE) | 1] - noise.floor, 0)
    cuts = noise.deviation * np.linspace(0, 1, 17) ** 2
    cut = np.interp(excess, [np.minimum(heights, cut).mean() for cut in cuts], cuts)
    return np.asarray(np.maximum(x - np.float32(cut), np.float32(noise.floor)))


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
        outside = np.where(rims, np.float32(0), plane - floor)
        surround = smooth(outside, shape, _SURROUND_PASSES)[rims] / weights
        plane[rims] = np.maximum(plane[rims], floor + _SURROUND_SHARE * surround)
    return result


def _spill_over(x: Float32, top: float, span: float) -> int:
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
        beside = [np.ravel_multi_index(tuple(where + step), sides, "clip") for step in steps]
        neighbours = np.concatenate(beside)
        np.add.at(values, neighbours, np.tile(excess / len(steps), len(steps)))
        places = np.unique(neighbours[values[neighbours] > top])
    values[places] = np.minimum(values[places], top)
    return count

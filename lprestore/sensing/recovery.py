"""From measurements and complete settings to the picture."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.clock import solving_clock
from lprestore.core.errors import collected_warnings, warn
from lprestore.core.intensity import UNIT_PEAKS, USUAL_WHITES, to_type
from lprestore.core.iteration import UNWATCHED, Run, Watch, iterate_to_picture
from lprestore.core.threads import blas_limit, thread_limit
from lprestore.operators.sampling.blocks import BlockMatrix
from lprestore.operators.sampling.pixels import PixelMask
from lprestore.optimize.plug_and_play import DenoisingSchedule, PlugAndPlay, Stage
from lprestore.priors.base import PriorOptions, prior_named
from lprestore.priors.constraints import Bounded
from lprestore.sensing.data_consistency import BlockConsistency, DataConsistency, OperatorConsistency
from lprestore.sensing.inpainting import Holes
from lprestore.sensing.kspace import KspaceSlices
from lprestore.sensing.measurements import Measurements, Slices
from lprestore.sensing.validation import check_against_zero_filling
from lprestore.settings.sensing import RecoverSettings
from lprestore.shrinkage.shrinker import nearest_exponent, unit_shrinker

_OVERSHOOT = 1.2
# A misfit below this share of white is not worth a warning, even in a slice that holds little else.
_FAINT = 0.005
_AVERAGED_SHARE = 1 / 3
# With a costly x-update: for the non-local prior, and for the quick ones.
_COSTLY_ITERATIONS = 20, 10
# A complex picture has two planes, and gets about the time of one.
_COMPLEX_SHARE = 0.6


@dataclass(frozen=True, kw_only=True)
class Recovered(Run):
    image: Array
    """In the measured picture's shape, type and units."""
    p: float
    noise: float
    scale: float
    """The pixel value that counts as 1 for `noise` and `energy`."""
    clipped: int
    """How many values did not fit an integer type."""
    domain: str
    rate: float
    description: str
    """What the input was taken for."""


def recover(slices: Slices, settings: RecoverSettings, watch: Watch = UNWATCHED) -> Recovered:
    """Times, energies and counts are those of all slices together."""
    count = math.prod(slices.stack)
    results, description = [], ""
    warnings: list[str] = []
    # The products are small, and on one thread their rounding does not depend on the thread count.
    with thread_limit(settings["threads"]), blas_limit(1):
        for index in range(count):
            started = solving_clock()
            part = watch.part(index / count, (index + 1) / count)
            measurements = slices.prepare(index)
            with collected_warnings() as messages:
                results.append(_recover(measurements, settings, part, started))
            warnings = warnings or messages  # one slice's stand for all
            if isinstance(slices, KspaceSlices) and index == slices.brightest:
                description = results[-1].description
                check_against_zero_filling(measurements, lambda few: _recover(few, settings).image)
    for message in warnings:
        warn(message)
    description = (description or results[0].description) + slices.note
    image = slices.assemble([each.image for each in results])
    if not slices.stack:
        return replace(results[0], image=image, description=description)
    # A real slice takes more iterations than a complex one, whose last record then stands for the rest.
    longest = max((each.history for each in results), key=len)
    history = [
        {key: sum(each.history[: n + 1][-1].get(key, 0) for each in results) for key in record}
        | {"iteration": n + 1}
        for n, record in enumerate(longest)
    ]
    return replace(
        results[0],
        image=image,
        noise=sum(each.noise for each in results) / count,
        rate=sum(each.rate for each in results) / count,
        clipped=sum(each.clipped for each in results),
        energy=sum(each.energy for each in results),
        seconds=sum(each.seconds for each in results),
        history=history,
        description=f"{count} slices; in one of them, {description}",
    )


def _recover(
    measurements: Measurements, settings: RecoverSettings, watch: Watch = UNWATCHED, started: float = 0
) -> Recovered:
    """`watch.measure` is shown each iterate as a picture like the result."""
    kind, operator, p = prior_named(settings["prior"]), measurements.operator, settings["p"]
    if p == "auto":
        p = nearest_exponent(settings["solver"], max(kind.P, operator.LEAST_P))
    options = PriorOptions(
        blockwise=isinstance(operator, BlockMatrix),
        spread_aliasing=not isinstance(operator, BlockMatrix | PixelMask),
        seed=settings["seed"],
        patch=settings["patch"],
        group=settings["group"],
        search=settings["search"],
        stride=settings["stride"],
    )
    prior = kind(unit_shrinker(settings["solver"], p), options)
    noise = measurements.noise if settings["noise"] == "auto" else settings["noise"]
    holes = Holes(measurements) if isinstance(operator, PixelMask) and not noise else None
    update = BlockConsistency if isinstance(operator, BlockMatrix) else OperatorConsistency
    data: DataConsistency = update(holes.measurements if holes else measurements)
    scale = measurements.scale or _likely_white(data)
    iterations = settings["iterations"]
    if iterations == "auto" and operator.IS_COSTLY:
        iterations = _COSTLY_ITERATIONS[settings["prior"] != "nonlocal"]
    elif iterations == "auto":
        iterations = round(kind.ITERATIONS * (_COMPLEX_SHARE if measurements.dtype.kind == "c" else 1))
    schedule = recovery_schedule(data, iterations, noise, p, scale)
    bounded = prior if data.floor is None else Bounded(prior, data.floor)
    final = data.smooth_start(noise * scale)
    method = PlugAndPlay(data, bounded, schedule, final)

    def picture(planes: Float32) -> tuple[Array, int]:
        nonlocal final
        pixels = data.to_pixels(final := planes)
        return holes.filled(pixels) if holes else as_picture(pixels, measurements)

    run, image, clipped = iterate_to_picture(method, picture, watch, started)
    if isinstance(data, OperatorConsistency):
        data.check_fit(final, max(noise, _FAINT) * scale)
    return Recovered(
        image=image,
        p=p,
        noise=noise,
        scale=scale,
        clipped=clipped,
        domain=measurements.domain,
        rate=operator.rate,
        description=operator.describe(),
        **vars(run),
    )


def as_picture(pixels: Array, like: Measurements) -> tuple[Array, int]:
    """(rows, columns, channels) in the measured picture's shape and type, and the count of clipped values."""
    shaped = pixels.reshape(like.shape)
    return (shaped.astype(like.dtype), 0) if like.dtype.kind == "c" else to_type(shaped, like.dtype)


def _likely_white(data: DataConsistency) -> float:
    """1, or the top of a usual bit depth, whichever first holds a rough recovery; else its own peak."""
    rough = data.to_pixels(data.smooth_start(0.05 * data.unit * data.strength))
    peak = float(np.percentile(np.abs(rough), 99.5))
    dimmest, brightest = UNIT_PEAKS
    if peak == 0 or dimmest <= peak <= brightest:
        return 1.0
    return next((white for white in USUAL_WHITES if brightest < peak <= _OVERSHOOT * white), peak)


def recovery_schedule(
    data: DataConsistency, iterations: int, noise: float, p: float, scale: float
) -> DenoisingSchedule:
    """`noise` is a measurement's, as a share of `scale`.

    Every iteration's energy has the last one's lam, so that they can be compared.
    """
    noise = max(noise * scale / data.unit, data.least_noise * data.strength)
    last = math.hypot(data.levels[1], noise / data.strength)
    first = max(data.levels[0], 2 * last)
    levels = np.geomspace(last, first, iterations)[::-1].tolist()
    stages = [Stage(at, (data.noise_share * noise / at) ** 2, (last / at) ** (2 - p)) for at in levels]
    return DenoisingSchedule(
        stages,
        averaged=iterations - int(iterations * (1 - _AVERAGED_SHARE)),
        final_weight=(2 * noise / last) ** 2,
        energy_unit=(data.unit / scale) ** 2,
        relaxation=data.relaxation,
    )

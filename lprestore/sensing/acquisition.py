"""Taking measurements of a picture, in any domain."""

from collections.abc import Iterable, Mapping

import numpy as np

from lprestore.core.arrays import Array, nearest_known
from lprestore.core.errors import InputError, SettingError, warn
from lprestore.core.intensity import scale_of
from lprestore.operators import DOMAINS
from lprestore.operators.sampling.base import SamplingPlan, operator_named
from lprestore.sensing.measurements import Measurements, planes_of
from lprestore.settings.sensing import SampleConfig


def sample(pixels: Array, settings: SampleConfig, own: Mapping[str, Array]) -> Measurements:
    """Measure (rows, columns) or (rows, columns, channels). `own` holds what `check_sampling` let pass."""
    domain, is_complex = settings["domain"], pixels.dtype.kind == "c"
    kind = operator_named(domain)
    if is_complex and not kind.COMPLEX:
        raise InputError(f"the picture is complex, which the domain {domain} cannot measure; choose fourier")
    # Unlike a Generator's, this stream is the same in every version of NumPy.
    random = np.random.RandomState(settings["seed"])
    usual_pattern = next(iter(DOMAINS[domain].patterns), "")
    plan = SamplingPlan(
        size=(pixels.shape[0], pixels.shape[1]),
        random=random,
        real=not is_complex,
        rate=settings["rate"] or 0.0,
        pattern=usual_pattern if settings["pattern"] == "auto" else settings["pattern"],
        mask=own.get("mask"),
        matrix=own.get("matrix"),
        block=settings["block"],
        order=settings["order"],
        sensitivities=own.get("sensitivities"),
        binary=settings["binary"],
    )
    operator, scale = kind.planned(plan), scale_of(np.abs(pixels) if is_complex else pixels)
    planes = _finite(planes_of(pixels))
    values = operator.forward(planes)
    if noise := settings["noise"]:
        for part in (1, 1j) if kind.COMPLEX else (1,):
            values = values + part * random.normal(0, noise * scale, values.shape)
    dtype = pixels.dtype.newbyteorder("=")
    non_negative = not is_complex and bool(planes.min() >= 0)
    return Measurements(operator, values, pixels.shape, dtype, scale, noise, non_negative)


def check_sampling(settings: SampleConfig, own: Iterable[str]) -> None:
    """Refuse whatever the domain would pass over. `own` names the arrays that the user gave."""
    domain, given = settings["domain"], set(own)
    given |= {"block"} if settings["block"] else set()
    given |= {"binary"} if settings["binary"] else set()
    given |= {"order"} if settings["order"] != "row" else set()
    for name in sorted(given - set(DOMAINS[domain].takes)):
        takers = ", ".join(other for other, each in DOMAINS.items() if name in each.takes)
        raise SettingError(
            f"{name} is not for the domain {domain}; drop it, or choose a domain from {takers}"
        )
    if (settings["rate"] is not None) + len(given & {"mask", "matrix"}) != 1:
        others = "".join(f", or a {name}" for name in ("matrix", "mask") if name in DOMAINS[domain].takes)
        raise SettingError(f"give a rate, such as 0.25{others}, but only one of them")
    if settings["pattern"] != "auto" and settings["rate"] is None:
        raise SettingError("a pattern says how to spend a rate; drop it for your own mask or matrix")
    check_pattern(domain, settings["pattern"])


def check_pattern(domain: str, pattern: str) -> None:
    if pattern not in ("auto", *DOMAINS[domain].patterns):
        offered = ", ".join(DOMAINS[domain].patterns)
        remedy = f"choose from {offered}" if offered else "drop it"
        raise SettingError(f"the domain {domain} has no pattern {pattern}; {remedy}, or change the domain")


def _finite(planes: Array) -> Array:
    """A measurement mixes many pixels, so one NaN would spoil many measurements."""
    if planes.dtype.kind not in "fc" or not (holes := ~np.isfinite(planes).all(axis=0)).any():
        return planes
    if holes.all():
        raise InputError("every pixel is NaN or infinite")

    warn(f"{np.count_nonzero(holes)} pixel(s) are NaN or infinite, and take their nearest neighbour's value")
    rows, columns = nearest_known(np.asarray(holes))
    return planes[:, rows, columns]

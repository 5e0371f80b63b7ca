"""What the report says of the model and the run, for one plane or volume or for all of them."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.restore import Deblurred


def figures(results: Sequence[Deblurred], chosen: Sequence[Parameters]) -> dict[str, Any]:
    parts = [part for parameters in chosen for part in parameters.channels or [parameters]]
    reasons = (words for part in parts if part.model for words in part.model.diagnosis.reason.split(", "))
    apart = all(parameters.channels for parameters in chosen)
    return {
        **_model(parts),
        "energy": sum(result.energy for result in results),
        "iterations": max(result.iterations for result in results),
        "reason": ", ".join(dict.fromkeys(reasons)) or None,
        "prior": next((part.model.prior for part in parts if part.model), None),
        "zero_fill": any(part.zero_fill for part in parts) or None,
        "channels": list(map(_model, zip(*(each.channels for each in chosen), strict=True)))
        if apart
        else None,
    }


def _model(chosen: Sequence[Parameters]) -> dict[str, Any]:
    models = {each.model.diagnosis.noise_model for each in chosen if each.model} - {"gaussian"}
    return {
        "lambda": fmean(each.lam for each in chosen),
        "noise": fmean(each.noise for each in chosen),
        "noise_model": min(models, default="gaussian"),
        "gain": _mean(each.gain for each in chosen),
        "background": _mean(each.background for each in chosen),
    }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [each for each in values if each is not None]
    return fmean(known) if known else None

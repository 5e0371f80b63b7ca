"""Chooses a method's automatic settings from its exponents and the training set."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from lprestore.classification import robust, src
from lprestore.classification.coding import Coding, Dictionary, shrinker
from lprestore.classification.features import LBP_BINS
from lprestore.classification.riasr.admm import AdmmCoding
from lprestore.classification.riasr.apg import ApgCoding
from lprestore.classification.riasr.neighbours import NO_EDGES, Edges, codebook_edges, lbp_edges
from lprestore.core.arrays import Array, Float32
from lprestore.core.errors import InputError, SettingError, warn
from lprestore.settings.classify import ClassifierSettings
from lprestore.settings.common import Auto
from lprestore.settings.schema import declared, key_of

Value = TypeVar("Value")
Chosen = dict[str, float]

_UNUSED = {
    "src": ("q", "kappa", "riasr_solver"),
    "robust-src": ("kappa", "riasr_solver"),
    "riasr": ("p", "q", "lam"),
}
_MOSTLY_EMPTY = 0.25


def given(value: Value | Auto, automatic: Value) -> Value:
    return automatic if isinstance(value, str) else value


def check_settings(settings: ClassifierSettings, has_codebook: bool) -> None:
    """Refuse settings that are at odds, and warn of those that the method has no use for."""
    method, defaults = settings["method"], declared(ClassifierSettings)
    if method == "riasr" and settings["dims"] != "auto":
        raise SettingError("riasr needs whole histograms; leave out dims, or use the method src")
    unused = [key_of(name) for name in _UNUSED[method] if settings.get(name) != defaults[name].default]
    if has_codebook and method != "riasr":
        unused.append("a codebook")
    if unused:
        warn(f"the method {method} has no use for {' or '.join(unused)}")


def choose_coding(
    settings: ClassifierSettings, dictionary: Dictionary, codebook: Array | None
) -> tuple[Callable[[Float32], Coding], Chosen]:
    """What starts the method on a batch of samples, and the values of its settings by name."""
    solver, p = settings["solver"], given(settings["p"], 1.0)
    if settings["method"] == "riasr":
        edges, kappa = _edges(settings, dictionary.atoms.shape[1], codebook)
        most = given(settings["iterations"], 0) or None
        kind = ApgCoding if settings["riasr_solver"] == "apg" else AdmmCoding
        start = partial(kind, dictionary, solver=solver, edges=edges.scaled(kappa), iterations=most)
        return start, {"kappa": kappa} if len(edges.pairs) else {}
    shrinker(solver, 1.0, p)  # a solver that cannot take this exponent says so now
    if settings["method"] == "src":
        lam = given(settings["lam"], src.automatic_lam(dictionary, p, settings["sqrt"]))
        steps = given(settings["iterations"], 60)
        coding = partial(src.SrcCoding, dictionary, solver=solver, lam=lam, p=p, iterations=steps)
        return coding, {"p": p, "lam": lam}
    q = given(settings["q"], 0.5)
    shrinker(solver, 1.0, q)
    if np.count_nonzero(dictionary.atoms) < _MOSTLY_EMPTY * dictionary.atoms.size:
        warn(
            "most features are zero, so robust-src may take the rest for errors; try src with sqrt, or riasr"
        )
    lam = given(settings["lam"], robust.automatic_lam(dictionary, p, q))
    steps = given(settings["iterations"], 50)
    robustly = partial(robust.RobustCoding, dictionary, solver=solver, lam=lam, p=p, q=q, iterations=steps)
    return robustly, {"p": p, "q": q, "lam": lam}


def _edges(settings: ClassifierSettings, bins: int, codebook: Array | None) -> tuple[Edges, float]:
    """The neighbouring bins, and kappa."""
    if codebook is not None:
        if codebook.ndim != 2 or len(codebook) != bins or not codebook.size:
            raise InputError(
                f"the codebook needs a row for each of the {bins} bins, not shape {codebook.shape}"
            )
        if not np.isfinite(codebook).all():
            raise InputError("the codebook holds NaN or infinity")
        kappa = given(settings["kappa"], 2.0)
        return codebook_edges(codebook, kappa), kappa
    if settings["features"] == "lbp":
        return lbp_edges(bins // LBP_BINS), given(settings["kappa"], 1.0)
    if settings["kappa"] != "auto":
        warn("kappa has no effect without a codebook or LBP features, which say which bins are neighbours")
    return NO_EDGES, 1.0

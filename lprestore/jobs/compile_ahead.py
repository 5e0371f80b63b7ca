"""Compiling every loop now, by running each method on a small made-up input."""

from collections.abc import Callable
from itertools import product

import numpy as np

from lprestore.api.blind import estimate_kernel
from lprestore.api.classifier import SparseClassifier
from lprestore.api.deblur import deblur
from lprestore.api.sensing import cs_recover, cs_sample
from lprestore.api.shrink import shrink
from lprestore.core.arrays import Float32
from lprestore.core.errors import collected_warnings
from lprestore.priors import PRIORS
from lprestore.shrinkage import SOLVERS

_KERNEL = "gaussian:1"


def _scene(*shape: int) -> Float32:
    """Squares of random brightness, under a little noise."""
    random = np.random.default_rng(0)
    squares = random.uniform(0.2, 0.8, [-(-side // 8) for side in shape])
    spread = squares[np.ix_(*(np.arange(side) // 8 for side in shape))]
    return (spread + random.normal(0, 0.01, shape)).astype(np.float32)


def _shrinkage() -> None:
    for solver, dtype in product(SOLVERS, (np.float32, np.float64)):
        shrink(np.ones(2, dtype), 1, 0.5, solver)


def _known_kernel() -> None:
    for differences in ("pooled", "first"):
        deblur(_scene(128, 128, 3), _KERNEL, differences=differences, noise_model="gaussian", robust=False)


def _priors() -> None:
    for prior in PRIORS:
        deblur(_scene(32, 32), _KERNEL, prior=prior, robust=False)
        cs_recover(cs_sample(_scene(32, 32), 0.5, 16), prior=prior, iterations=2)


def _faults_and_photons() -> None:
    picture = np.minimum(_scene(48, 48), 0.6)
    picture[5::12, 5::12], picture[20, 20] = 0, np.nan
    deblur(picture, _KERNEL, robust=True)
    deblur(picture, _KERNEL, noise_model="poisson")
    deblur(_scene(12, 24, 24), "gaussian:1,1,1")


def _unknown_kernel() -> None:
    estimate_kernel(_scene(96, 96), 9)


def _classifiers() -> None:
    samples, labels = _scene(4, 16, 16), np.arange(4) // 2
    classifier = SparseClassifier(method="riasr", features="lbp", cells=1, iterations=2)
    classifier.fit(samples, labels).predict(samples[:2])


_STEPS: dict[str, Callable[[], None]] = {
    "the shrinkage solvers": _shrinkage,
    "deblurring with a known kernel": _known_kernel,
    "the priors, and compressed sensing": _priors,
    "photon counts, faults and volumes": _faults_and_photons,
    "finding a kernel": _unknown_kernel,
    "the classifiers": _classifiers,
}


def compile_everything(announce: Callable[[str], None]) -> None:
    for subject, run in _STEPS.items():
        announce(subject)
        with collected_warnings():  # they would be about the made-up input
            run()

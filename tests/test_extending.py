"""A new prior or data term is one class and one line in a table, as docs/architecture.md says."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.common import psnr
from lprestore import cs_recover, cs_sample, deblur
from lprestore.datafits import DATA_TERMS
from lprestore.priors import PRIORS
from lprestore.priors.base import Prior
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.kinds import Choice
from lprestore.settings.schema import declared
from tests.pictures import GRAY, SHAKE


class Median(Prior):
    P, ITERATIONS = 1.0, 10

    def prox(self, noisy, last, level):
        return ndimage.median_filter(noisy, (1, 3, 3))


@dataclass
class Laplace:
    y: np.ndarray
    scale: float

    @classmethod
    def fitted(cls, y, noise):
        return cls(y, noise.deviation)

    def prox(self, where, t, step, out):
        out[:] = t - np.clip(t - self.y[where], -step * self.scale, step * self.scale)

    def value(self, where, z):
        return self.scale * np.abs(z - self.y[where])


@pytest.fixture(autouse=True)
def _added(monkeypatch):
    monkeypatch.setitem(sys.modules, "added", SimpleNamespace(Median=Median, Laplace=Laplace))
    monkeypatch.setitem(PRIORS, "median", "added:Median")
    monkeypatch.setitem(DATA_TERMS, "laplace", "added:Laplace")
    # The choices were listed when the settings were imported.
    monkeypatch.setitem(vars(declared(DeblurSettings)["noise_model"]), "kind", Choice(("auto", *DATA_TERMS)))


def test_a_new_prior_deblurs_and_recovers():
    assert psnr(deblur(GRAY.blurred, SHAKE, prior="median").image, GRAY.truth) == pytest.approx(
        27.49, abs=0.04
    )
    recovered = cs_recover(cs_sample(GRAY.truth, 0.4), prior="median").image
    assert psnr(recovered, GRAY.truth) == pytest.approx(26.37, abs=0.04)


def test_a_new_data_term_deblurs():
    image = deblur(GRAY.blurred, SHAKE, noise_model="laplace").image
    assert psnr(image, GRAY.truth) == pytest.approx(29.15, abs=0.04)

import numpy as np
import pytest
from scipy.linalg import toeplitz

from lprestore.deconvolution.boundary.autoregression import likeliest_gap


@pytest.mark.parametrize("gap", [1, 3, 11])
def test_the_gap_is_the_conditional_mean(gap):
    random, order = np.random.RandomState(0), 4
    taps = np.poly(0.7 * np.exp(2j * np.pi * random.random_sample(order)))
    lags = np.fft.ifft(1 / abs(np.fft.fft(taps, 1024)) ** 2)[: 2 * order + gap]
    covariance, known = toeplitz(lags), np.r_[:order, order + gap : len(lags)]
    context = random.standard_normal(2 * order) + 1j * random.standard_normal(2 * order)
    mean = covariance[order:-order, known] @ np.linalg.solve(covariance[np.ix_(known, known)], context)
    assert np.allclose(likeliest_gap(lags[: order + 1, None], context[None, :, None], gap)[0, :, 0], mean)

"""A fill of zeros is told from darkness, wherever in a long picture it ends."""

import numpy as np
import pytest
from scipy import ndimage

from lprestore.estimation.holes import has_zero_fill


@pytest.mark.parametrize("end", [100, 510, 512, 1100])
def test_a_fill_ends_in_a_step_and_darkness_in_a_slope(end):
    filled = np.random.default_rng(0).normal(0.5, 0.002, (1200, 40, 1))
    filled[:end] = 0
    assert has_zero_fill(filled, None)
    assert has_zero_fill(filled.swapaxes(0, 1), np.ones((40, 1200, 1), bool))
    assert not has_zero_fill(ndimage.uniform_filter1d(filled, 15, axis=0), None)

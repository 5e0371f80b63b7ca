import numpy as np
import pytest
from scipy import ndimage

from lprestore.operators.convolution.smoothing import gaussian_smoothed


@pytest.mark.parametrize(("shape", "deviation"), [((37, 70), 1), ((70, 37), 5.3), ((3, 1), 8)])
def test_it_equals_scipys(shape, deviation):
    plane = np.random.RandomState(0).random_sample(shape).astype(np.float32)
    assert np.allclose(
        gaussian_smoothed(plane, deviation), ndimage.gaussian_filter(plane, deviation), atol=1e-6
    )

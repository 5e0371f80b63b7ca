import numpy as np
import pytest
from scipy import ndimage

from lprestore.blind.shake.shaping import centred, without_clutter


def test_a_faint_speck_does_not_push_a_kernel_off_centre():
    kernel = np.zeros((15, 15))
    kernel[5, 2:13], kernel[14, 7] = 1, 0.1
    result = centred(kernel, 15)
    assert ndimage.center_of_mass(result) == pytest.approx((len(result) // 2,) * 2)


def test_clutter_goes_from_a_small_pictures_kernel_and_stays_in_a_large_ones():
    path = np.pad(np.ones((1, 9)), [(7, 7), (3, 3)])
    cluttered = path + np.pad(np.full((5, 9), 0.03), [(8, 2), (3, 3)])
    small, large = (without_clutter(cluttered / cluttered.sum(), side**2) for side in (100, 1000))
    np.testing.assert_allclose(np.pad(small, (15 - len(small)) // 2), path / 9, atol=1e-6)
    assert np.count_nonzero(large > 0.001) > 40
    assert ndimage.center_of_mass(large) == pytest.approx((len(large) // 2,) * 2, abs=0.15)

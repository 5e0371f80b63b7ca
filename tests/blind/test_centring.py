import numpy as np
import pytest
from scipy import ndimage

from lprestore.blind.shake.shaping import centred


def test_a_faint_speck_does_not_push_a_kernel_off_centre():
    kernel = np.zeros((15, 15))
    kernel[5, 2:13], kernel[14, 7] = 1, 0.1
    result = centred(kernel, 15)
    assert ndimage.center_of_mass(result) == pytest.approx((len(result) // 2,) * 2)

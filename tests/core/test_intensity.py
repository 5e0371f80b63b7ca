import numpy as np
import pytest

from lprestore.core.intensity import finite_range, scale_for, to_type


@pytest.mark.parametrize(
    ("dtype", "low", "high", "scale"),
    [
        ("u1", 0, 3, 255),
        ("u2", 0, 4095, 4095),
        ("u2", 0, 4096, 16383),
        ("i2", -32000, 5, 65535),
        ("u4", 0, 10**6, 10**6),
        ("f4", -0.05, 1.1, 1),
        ("f8", -5, 4000, 4000),
        ("f8", 0, 1e-9, 1e-9),
        ("f4", 0, 0, 1),
    ],
)
def test_the_value_that_counts_as_one(dtype, low, high, scale):
    assert scale_for(dtype, low, high) == scale


def test_the_range_leaves_out_what_is_not_finite():
    assert finite_range(np.array([np.nan, -2, np.inf, 7])) == (-2, 7)
    assert finite_range(np.array([np.nan])) == (0, 0)


def test_integers_are_rounded_clipped_and_counted_and_floats_are_not():
    values = np.array([-3, -0.4, 1.6, 255.4, 300])
    pixels, clipped = to_type(values, "u1")
    assert (pixels.tolist(), clipped) == ([0, 0, 2, 255, 255], 2)
    pixels, clipped = to_type(values, "f8")
    assert (pixels.tolist(), clipped) == (values.tolist(), 0)


@pytest.mark.parametrize("dtype", ["i1", "u2", "i4", "u4", "i8", "u8"])
def test_no_integer_type_wraps(dtype):
    (low, high), clipped = to_type(np.float32([-1e30, 1e30]), dtype)
    assert (low, clipped) == (np.iinfo(dtype).min, 2)
    assert high == pytest.approx(np.iinfo(dtype).max, rel=1e-12)

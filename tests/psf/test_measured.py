"""Measuring a PSF from generated beads and stars."""

import numpy as np
import pytest

from benchmarks.cases.specimens import bead_at, point_field, star_at
from lprestore import InputError
from lprestore.psf.geometry import psf_widths, side_by_side
from lprestore.psf.measured.averaging import measure_psf
from lprestore.psf.measured.detection import Rejection


def error(psf, true):
    ours, theirs = side_by_side([psf, true / true.sum()], 0)
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def sky(stars, seed=0):
    """Each star is (row, column, peak) or (row, column, peak, sigma), on a sloping background."""
    rows, columns = np.mgrid[:160, :160]
    light = 300 + 0.5 * rows + np.random.RandomState(seed).randn(160, 160) * 5
    for row, column, peak, sigma in (each if len(each) == 4 else (*each, 1.4) for each in stars):
        light += peak * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * sigma**2))
    return np.clip(light, 0, 4095).astype(np.uint16)


GOOD = [(20 + 30.3 * (i // 4), 22 + 35.2 * (i % 4), 1000 + 200 * i) for i in range(8)]


def test_noisy_stars_give_their_slanted_psf():
    psf = measure_psf(point_field(star_at, (256, 256), 2000, seed=2)).psf
    assert error(psf, star_at(np.zeros(2))) < 0.02


def test_beads_whose_cones_overlap_give_their_psf():
    shape = 15, 21, 21
    field = point_field(lambda offset: bead_at(offset, shape), (20, 80, 80), 3000, seed=1, count=8)
    psf = measure_psf(field, shape).psf
    assert error(psf, bead_at(np.zeros(3), shape)) < 0.12


def test_each_kind_of_bad_star_is_left_out_and_counted():
    bad = [(90, 30, 40_000), (90, 70, 1500), (90, 76, 1200), (158, 100, 2000), (125, 120, 2500, 3.0)]
    field = sky(GOOD + bad)
    field[130, 40] = 3500  # a hot pixel is no star
    found = measure_psf(field)
    assert found.used == len(GOOD)
    assert found.dropped == {
        Rejection.CLIPPED: 1,
        Rejection.CROWDED: 2,
        Rejection.CUT_OFF: 1,
        Rejection.MISSHAPEN: 1,
    }
    assert psf_widths(found.psf) == pytest.approx([2.355 * 1.4] * 2, rel=0.01)


def test_a_star_with_missing_data_is_left_out():
    field = sky(GOOD).astype(np.float32)
    field[20, 24], field[100:] = np.nan, np.nan
    found = measure_psf(field)
    assert (found.used, set(found.dropped)) == (len(GOOD) - 1, {Rejection.CUT_OFF})


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (sky([]), "no star stands clear of the noise"),
        (np.ones((9, 40, 40)), "no bead stands clear"),
        (sky([(row, column, 50_000) for row, column, _ in GOOD]), "8 clipped; expose for less long"),
        (sky([(80, 80, 900), (80, 86, 900)]), "2 crowded"),
        (np.full((40, 40), np.nan), "too few pixels"),
    ],
)
def test_with_none_usable_the_reason_is_given(field, cause):
    with pytest.raises(InputError, match=cause):
        measure_psf(field)

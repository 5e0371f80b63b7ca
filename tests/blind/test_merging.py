"""The network that merges lp restorations: when it runs, and what it must never do."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import lprestore
from benchmarks.cases.protocols import degrade
from benchmarks.cases.shaken_sets import lamplit
from benchmarks.common import psnr
from lprestore.deconvolution.merging import merge, network, scale
from lprestore.deconvolution.merging.scale import block_means
from lprestore.psf.shapes import disk, motion
from tests.pictures import ASTRONAUT, CAMERA, COLOUR, GRAY, SHAKE, as_bytes


def test_a_layer_is_a_correlation():
    x = np.random.default_rng(0).normal(size=(7, 9, 32)).astype(np.float32)
    with np.load(network.WEIGHTS) as stored:
        weights, bias = stored["tail.weight"].astype(float), stored["tail.bias"]
    expected = [
        sum(ndimage.correlate(x[..., i], taps[i], mode="constant") for i in range(32)) for taps in weights
    ]
    np.testing.assert_allclose(network._convolved("tail", x), np.dstack(expected) + bias, atol=1e-4)


def test_it_lessens_the_harm_of_a_wrong_kernel():
    case = degrade("", CAMERA[60:230, 130:320], motion(13, 30), 0.005, 0)
    plain, merged = (
        psnr(lprestore.deblur(case.blurred, "motion:15,42", noise=0.012, network=on).image, case.truth)
        for on in (False, True)
    )
    assert merged > plain + 0.4


def test_the_solver_still_acts():
    one, other = (
        lprestore.deblur(GRAY.blurred, SHAKE, network=True, solver=each).image for each in ("gisa", "irls")
    )
    assert 30 < psnr(one, other.clip(0, 1)) < 55


@pytest.mark.parametrize(
    ("kernel", "settings"),
    [("disk:3", {}), (None, {"network": False}), (None, {"config": "gisa"}), (None, {"lam": 2e-4})],
)
def test_it_never_runs_unasked(monkeypatch, kernel, settings):
    monkeypatch.setattr(merge, "merged_change", lambda _: pytest.fail("the network ran"))
    case = degrade("", CAMERA[70:180, 180:290], disk(3), 0.005, 0)
    assert (
        psnr(lprestore.deblur(case.blurred, kernel, **settings).image, case.truth)
        > psnr(case.blurred, case.truth) + 2
    )


def test_it_is_refused_for_a_volume():
    with pytest.raises(lprestore.InputError, match="one 2-D kernel"):
        lprestore.deblur(np.ones((8, 16, 16)), "gaussian:1,1,1", network=True)


def test_a_clipped_light_gets_no_black_rim():
    case = lamplit("", 0.3 + 0.4 * ASTRONAUT[:200, 60:260], SHAKE, 0)
    rough = ndimage.gaussian_filter(SHAKE**2, 0.6)
    result = lprestore.deblur(case.blurred, rough / rough.sum(), network=True, noise=0.015).image.mean(axis=2)
    beside = ndimage.maximum_filter(case.blurred.max(axis=2) > 0.98, 13)
    assert result[beside].min() > 0.6 * case.truth.mean(axis=2)[beside].min()


def test_tiles_agree_with_the_whole_and_holes_stay_holes():
    holed = COLOUR.blurred.copy()
    holed[40:44, 50:60] = np.nan
    whole, tiled = (lprestore.deblur(holed, SHAKE, network=True, tile=side).image for side in ("auto", 40))
    np.testing.assert_array_equal(np.isnan(tiled), np.isnan(holed))
    assert np.nanmean((whole - tiled) ** 2) < 1e-4


def test_a_large_frame_is_restored_at_a_smaller_scale_without_a_shift(monkeypatch):
    monkeypatch.setattr(scale, "_FULL_HD", 0)
    strip = np.hstack([CAMERA[60:170], CAMERA[170:280]])
    sharp = np.asarray(Image.fromarray(strip.astype("f4")).resize((1501, 225), Image.Resampling.BICUBIC))
    case = degrade("", sharp, disk(7), 0.004, 0)
    whole, tiled = (
        lprestore.deblur(as_bytes(case.blurred), "disk:7", network=True, tile=side).image / 255
        for side in ("auto", 333)
    )
    scores = [
        psnr(np.roll(whole, shift, (0, 1)), case.truth)
        for shift in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
    ]
    assert scores[0] == max(scores) > psnr(case.blurred, case.truth) + 3
    assert psnr(tiled, whole) > 42


def test_block_means_mark_what_is_not_observed():
    pixels, valid = np.arange(35, dtype=np.uint8).reshape(5, 7, 1), np.ones((5, 7, 1), bool)
    valid[3, 5] = False
    np.testing.assert_allclose(
        100 * block_means(pixels, valid, 2, 0, 100)[..., 0], [[4, 6, 8], [18, 20, np.nan]], 1e-6
    )

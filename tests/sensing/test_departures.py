"""K-space that is not the textbook's. Any warning that a test does not expect fails it."""

import warnings

import numpy as np
import pytest

from benchmarks.common import psnr
from lprestore import InputError, InputWarning, cs_recover
from lprestore.sensing.calibration import whitening
from tests.kspace import INSIDE, LINES, MAPS, MASK, NOISE, OBJECT, PHASE, scan, spectrum_of
from tests.pictures import CAMERA

pytestmark = pytest.mark.filterwarnings("error")

VIEWS = MAPS * OBJECT * PHASE
COILS = scan(VIEWS, mask=LINES)
SLICES = np.stack([INSIDE * (0.2 + 0.8 * CAMERA[top : top + 48, 220:261]) for top in (60, 100, 140)])
BALL = np.linalg.norm(np.mgrid[-6:6, -8:8, -10:10].T / [5, 6, 8], axis=-1).T < 1
BALL = BALL * np.linspace(0.5, 1, 20)


def quickly(kspace, **more):
    return cs_recover(kspace, prior="dct", iterations=6, **more)


def score(result, truth=OBJECT):
    return pytest.approx(psnr(np.abs(result.image), truth), abs=0.05)


def volume_spectrum(volume):
    axes = -3, -2, -1
    return np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(volume, axes), axes=axes, norm="ortho"), axes)


@pytest.mark.parametrize("kept", [np.s_[12:], np.s_[:36]], ids=["late", "early"])
def test_a_partial_echo_gives_one_picture_stored_short_or_padded(kept):
    padded = np.zeros_like(COILS)
    padded[:, kept] = COILS[:, kept]
    expected = quickly(padded).image
    assert psnr(np.abs(expected), OBJECT) > psnr(np.linalg.norm(views_of(padded), axis=0), OBJECT) + 4
    assert np.allclose(quickly(COILS[:, kept]).image, expected, atol=1e-4)


def views_of(kspace):
    return np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace, (1, 2)), norm="ortho"), (1, 2))


def test_an_echo_that_is_padded_on_the_wrong_side_keeps_its_shape_and_its_phase_ramp():
    padded = np.pad(COILS[:, 12:], ((0, 0), (12, 0), (0, 0)))
    ramp = np.exp(-2j * np.pi * 12 * np.arange(-24, 24) / 48)[:, None]
    assert np.abs(quickly(np.roll(padded, -12, 1)).image - ramp * quickly(padded).image).mean() < 0.01


def test_rounding_errors_are_not_measurements():
    there_and_back = np.fft.fft2(np.fft.ifft2(COILS))
    assert np.count_nonzero(there_and_back) > 0.9 * COILS.size
    assert np.allclose(quickly(there_and_back).image, quickly(COILS).image, atol=1e-3)


@pytest.mark.parametrize(("pickup", "pinned"), [([0, 1, 0, 0], 36.93), ([0.5, -0.5j, 0.5, 0.5], 38.69)])
def test_loud_noise_in_one_coil_or_shared_by_all_is_whitened(pickup, pinned):
    hum = np.random.RandomState(2).normal(0, 20 * NOISE, (*MASK.shape, 2)) @ [1, 1j]
    assert score(quickly(COILS + LINES * np.multiply.outer(pickup, hum))) == pinned


def test_noise_that_is_loud_in_most_mixes_of_the_coils_is_whitened():
    random = np.random.RandomState(4)
    mixing = np.linalg.qr(random.randn(4, 4, 2) @ [1, 1j])[0] * [6, 5, 4, 2]
    noise = np.tensordot(mixing, random.randn(4, 200, 200, 2) @ [1, 1j], 1)
    sizes = np.linalg.svd(whitening(noise, np.ones((200, 200), bool), None) @ mixing, compute_uv=False)
    assert sizes / sizes.mean() == pytest.approx(1, abs=0.05)


def test_one_coil_with_a_far_higher_gain_is_no_peak_of_frequencies():
    gains = np.array([1, 1, 1, 1, 30, 1, 1, 1])[:, None, None]
    assert "8 coils" in quickly(gains * scan(np.concatenate([VIEWS, VIEWS * PHASE]), mask=LINES)).description


def test_a_dead_coil_changes_little():
    assert score(quickly(np.concatenate([COILS, 0 * COILS[:1]]))) == 43.22


@pytest.mark.parametrize("turned", [False, True])
def test_an_object_that_folds_over_gets_a_second_set_of_sensitivities(turned):
    folded = VIEWS[:, 9:39].copy()
    folded[:, -9:] += VIEWS[:, :9]
    folded[:, :9] += VIEWS[:, 39:]
    kspace = scan(folded, mask=((np.arange(30) % 2 == 1) | (abs(np.arange(30) - 15) < 7))[:, None])
    truth = np.linalg.norm(folded, axis=0)
    result = quickly(kspace.swapaxes(1, 2) if turned else kspace)
    assert "two sets" in result.description
    assert score(result, truth.T if turned else truth) == 41.87


@pytest.mark.parametrize("axis", [0, 2])
def test_slices_of_one_coil_are_not_merged_and_keep_their_axis(axis):
    kspace = np.moveaxis(scan(SLICES * PHASE), 0, axis)
    with pytest.warns(InputWarning, match="--axes " + ("yxs" if axis else "syx")):
        assert score(quickly(kspace), np.moveaxis(SLICES, 0, axis)) == 30.5


def test_coils_are_told_from_slices_in_either_order():
    kspace = scan(MAPS * (SLICES * PHASE)[:, None], mask=LINES)
    assert np.allclose(quickly(kspace.swapaxes(0, 1)).image, quickly(kspace, axes="scyx").image, atol=1e-4)


def test_a_volume_is_recognised_and_its_real_and_empty_slices_go_together():
    noise = np.random.RandomState(0).normal(0, 0.01, (*BALL.shape, 2)) @ [1, 1j]
    mask = np.random.RandomState(0).rand(12, 16) < 0.7
    mask[3:9, 5:11] = True
    result = cs_recover(volume_spectrum(BALL) + noise, mask=mask, prior="gradient")
    assert result.description.startswith("20 slices")
    assert score(result, BALL) == 33.23


def test_a_volume_that_lacks_a_shift_is_put_together_along_all_axes():
    with pytest.warns(InputWarning, match="fftshift"):
        image = quickly(np.fft.fftshift(np.fft.fftn(BALL, norm="ortho")), axes="zyx").image
    assert np.allclose(image, BALL, atol=0.03)


@pytest.mark.parametrize("shape", [(41,), (1, 41), (1, 1, 41), (48, 41), (4, 48, 41)])
def test_a_mask_of_lines_is_spread_over_the_readout(shape):
    image = quickly(scan(VIEWS, mask=1), mask=np.broadcast_to(LINES, shape)).image
    assert np.array_equal(image, quickly(COILS).image)


def test_motion_between_lines_is_noticed_on_those_held_out():
    jerks = np.exp(2j * np.pi * np.random.RandomState(0).rand(41))
    with pytest.warns(InputWarning) as caught:
        quickly(COILS * np.where(abs(np.arange(41) - 20) < 8, 1, jerks))
    assert "no better than zero filling" in str(caught[0].message)


@pytest.mark.parametrize("turns", [0, 3], ids=["radial", "spiral"])
@pytest.mark.parametrize("axes", [None, "cyx"])
def test_kspace_off_the_grid_is_refused(turns, axes):
    radii = np.linspace(0 if turns else -1, 1, 65)
    places = 20 * radii * np.exp(2j * np.pi * (turns * radii + np.arange(12)[:, None] / 12))
    readouts = spectrum_of(VIEWS)[
        :, 24 + np.rint(places.imag).astype(int), 20 + np.rint(places.real).astype(int)
    ]
    with pytest.raises(InputError, match="radial spokes or spiral"), warnings.catch_warnings(action="ignore"):
        quickly(readouts, axes=axes)


def test_a_picture_is_not_taken_for_kspace_in_silence():
    with pytest.warns(InputWarning, match="no peak"):
        quickly((OBJECT + 0.1) * PHASE)

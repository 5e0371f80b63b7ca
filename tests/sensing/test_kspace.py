import numpy as np
import pytest

from benchmarks.common import psnr
from lprestore import InputError, InputWarning, cs_recover
from lprestore.sensing.calibration import Calibration
from tests.kspace import INSIDE, MAPS, MASK, NOISE, OBJECT, PHASE, scan, spectrum_of
from tests.pictures import CAMERA

COILS = scan(MAPS * OBJECT * PHASE)


def quickly(kspace, **more):
    return cs_recover(kspace, prior="gradient", iterations=6, **more)


def test_calibration_finds_the_sensitivities_and_the_noise():
    calibration = Calibration(COILS[:, 17:31, 13:27])
    maps, _ = calibration.sensitivities(MASK.shape, np.eye(4))
    assert np.abs((maps.conj() * MAPS).sum(axis=0))[INSIDE].min() > 0.995
    assert calibration.noise == pytest.approx(NOISE, rel=0.15)


def test_coils_are_recovered_from_their_kspace_alone():
    assert psnr(np.abs(cs_recover(COILS, iterations=16).image), OBJECT) == pytest.approx(43.31, abs=0.05)


def test_a_scan_with_no_noise_is_no_worse_than_one_with_some():
    clean, noisy = (cs_recover(scan(MAPS * OBJECT * PHASE, noise), prior="dct").image for noise in (0, NOISE))
    assert psnr(np.abs(clean), OBJECT) > psnr(np.abs(noisy), OBJECT)


def test_given_sensitivities_set_the_phase_and_need_no_centre():
    sparse = np.random.RandomState(2).rand(*MASK.shape) < 0.6
    kspace = scan(MAPS * OBJECT * PHASE, mask=sparse)
    image = cs_recover(kspace, sensitivities=3 * np.moveaxis(MAPS, 0, 2), prior="dct").image
    assert np.abs(3 * image - OBJECT * PHASE).mean() < 0.01
    with pytest.raises(InputError, match=r"4 coils.*--sensitivities"):
        cs_recover(kspace)


def test_wrong_sensitivities_are_noticed():
    with pytest.warns(InputWarning) as caught:
        quickly(COILS, sensitivities=MAPS[::-1])
    held_out, misfit = (str(each.message) for each in caught)
    assert "no better than zero filling" in held_out
    assert "sensitivities may not belong" in held_out
    assert "unexplained" in misfit


def test_many_coils_are_mixed_down():
    mixing = np.linalg.qr(np.random.RandomState(0).randn(20, 4))[0]
    result = quickly(scan(np.tensordot(mixing, MAPS, 1) * OBJECT * PHASE))
    assert "12 coils" in result.description
    assert psnr(np.abs(result.image), OBJECT) == pytest.approx(42.37, abs=0.05)


def test_one_coil_keeps_its_phase():
    image = cs_recover(scan(OBJECT * PHASE), prior="dct").image
    assert -10 * np.log10(np.mean(np.abs(image - OBJECT * PHASE) ** 2)) == pytest.approx(33.19, abs=0.05)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_real_picture_and_its_noise_are_recognised(noise):
    result = quickly(scan(OBJECT, noise))
    assert result.image.dtype == np.float32
    assert result.noise == pytest.approx(noise, rel=0.1)


def test_every_layout_and_unit_gives_the_same_picture():
    expected = quickly(COILS).image
    for kspace, gain in [
        (np.moveaxis(COILS, 0, 2), 1),
        (COILS * 1e-9, 1e-9),
        (np.stack([COILS.real, COILS.imag], -1), 1),
        (COILS[None], 1),
    ]:
        assert np.allclose(quickly(kspace, domain="fourier").image / gain, expected, atol=2e-3)


@pytest.mark.parametrize("picture", [OBJECT, CAMERA[100:148, 220:261]], ids=["object", "photograph"])
def test_a_plain_fft2_is_understood_with_or_without_its_shift(picture):
    expected = quickly(MASK * spectrum_of(picture)).image
    plain = np.fft.ifftshift(MASK) * np.fft.fft2(picture, norm="ortho")
    assert np.allclose(quickly(plain).image, expected, atol=1e-3)
    with pytest.warns(InputWarning, match="fftshift"):
        assert np.allclose(quickly(np.fft.fftshift(plain)).image, expected, atol=1e-3)


def test_slices_are_recovered_one_by_one():
    slices = np.stack([scan(OBJECT * PHASE), scan(OBJECT[::-1] * PHASE)])
    image = quickly(slices, axes="syx").image
    assert image.shape == slices.shape
    assert np.allclose(image[1], quickly(slices[1]).image, atol=1e-4)


def test_a_volume_falls_into_slices_along_its_fully_sampled_axis():
    slices = np.stack([scan(gain * OBJECT * PHASE) for gain in (1, 0.5, 0.8)])
    volume = np.fft.fftshift(np.fft.fft(np.fft.ifftshift(slices, 0), axis=0, norm="ortho"), 0)
    expected = quickly(slices, axes="syx").image
    image = quickly(np.moveaxis(volume, 0, 2), axes="zyx").image
    assert np.allclose(image, np.moveaxis(expected, 0, 2), atol=1e-3)
    with pytest.raises(InputError, match="none of them fully sampled"):
        quickly(volume * (np.random.RandomState(0).rand(*volume.shape) < 0.5), axes="zyx")


@pytest.mark.parametrize(
    ("kspace", "more", "cause"),
    [
        (0 * COILS, {}, "all zero"),
        (COILS * np.nan, {}, "NaN"),
        (COILS, {"mask": MASK.T}, "transpose the mask"),
        (COILS, {"mask": 0 * MASK}, "the mask is empty"),
        (COILS, {"axes": "yx"}, "do not fit"),
        (COILS, {"axes": "ccyx"}, "a letter for each axis"),
        (COILS, {"sensitivities": MAPS[:3]}, r"must be \(4, 48, 41\)"),
        (COILS, {"order": "row"}, "order has no meaning"),
        (OBJECT, {"domain": "fourier"}, "use cs-sample"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_kspace_names_its_cause(kspace, more, cause):
    with pytest.raises(InputError, match=cause):
        cs_recover(kspace, **more)

import numpy as np
import pytest
from scipy.linalg import hadamard

from benchmarks.common import psnr
from lprestore import InputError, InputWarning, cs_recover, cs_sample
from lprestore.files.measurements.measurement_file import write_measurements
from lprestore.operators import DOMAINS
from lprestore.priors import PRIORS
from tests.kspace import OBJECT, PHASE
from tests.pictures import ASTRONAUT, CAMERA, as_bytes

PICTURE = CAMERA[100:164, 220:252]
COLOUR = as_bytes(ASTRONAUT[60:90, 120:155])
NEW_DOMAINS = [name for name in DOMAINS if name != "blocks"]


def score(measurements, truth=PICTURE, **settings):
    return psnr(cs_recover(measurements, **settings).image, truth)


@pytest.mark.parametrize(
    ("domain", "expected"), [("fourier", 36.15), ("coils", 41.60), ("pixels", 30.49), ("hadamard", 33.75)]
)
def test_each_domain_recovers(domain, expected):
    assert score(cs_sample(PICTURE, 0.25, domain=domain), iterations=16) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("domain", NEW_DOMAINS)
@pytest.mark.parametrize("prior", PRIORS)
def test_every_prior_beats_the_plain_inverse_in_colour(domain, prior):
    taken = cs_sample(COLOUR, 0.4, domain=domain)
    plain = np.moveaxis(taken.operator.back_projection(taken.values * 1.0), 0, 2)
    image = cs_recover(taken, prior=prior, iterations=12).image
    assert (image.shape, image.dtype) == (COLOUR.shape, COLOUR.dtype)
    assert psnr(image / 255, COLOUR / 255) > psnr(plain / 255, COLOUR / 255) + 0.5


@pytest.mark.parametrize("domain", NEW_DOMAINS)
def test_the_file_alone_gives_the_same_result(domain, tmp_path):
    picture = OBJECT * PHASE if domain == "coils" else PICTURE
    taken = cs_sample(picture, 0.3, domain=domain, noise=0.01, binary=domain == "hadamard")
    write_measurements(tmp_path / "m.npz", taken)
    with np.load(tmp_path / "m.npz", allow_pickle=False) as stored:
        assert (stored["version"], stored["domain"]) == (2, domain)
    first, again = (
        cs_recover(source, prior="dct", iterations=3, threads=threads).image
        for source, threads in [(taken, 1), (tmp_path / "m.npz", 3)]
    )
    assert first.dtype == picture.dtype
    assert np.array_equal(first, again)


@pytest.mark.parametrize(("domain", "noise"), [("fourier", 0.05), ("pixels", 0.05), ("hadamard", 2.0)])
def test_stated_noise_is_taken_into_account(domain, noise):
    noisy = cs_sample(PICTURE, 0.5, domain=domain, noise=noise)
    assert score(noisy, prior="dct") > score(noisy, prior="dct", noise=0) + 1


@pytest.mark.parametrize("domain", NEW_DOMAINS)
def test_units_and_offsets_do_not_matter(domain):
    def recovered(picture):
        return cs_recover(cs_sample(picture, 0.5, domain=domain), prior="gradient", iterations=5).image

    assert np.allclose(recovered(1e60 * PICTURE) / 1e60, recovered(PICTURE), atol=1e-3)
    assert np.allclose(recovered(np.full((9, 5), -7.0)), -7, rtol=0.02)
    assert not recovered(np.zeros((1, 8))).any()


def test_negative_values_survive():
    signed = PICTURE - 0.5
    image = cs_recover(cs_sample(signed, 0.25, domain="fourier"), prior="dct").image
    assert psnr(image + 0.5, PICTURE) == pytest.approx(35.26, abs=0.05)


def test_a_mean_that_was_not_measured_is_mentioned():
    with pytest.warns(InputWarning, match="mean"):
        cs_recover(cs_sample(PICTURE, domain="hadamard", matrix=range(1, 99)), prior="gradient", iterations=2)


def test_scratches_in_a_large_picture_are_filled_from_their_surroundings_alone():
    picture = as_bytes(np.tile(ASTRONAUT, (2, 2, 1))[:500, :470])
    valid = np.ones(picture.shape[:2], bool)
    valid[100:102, 40:90] = valid[0, 0] = valid[497:, 468:] = False
    image = cs_recover(np.where(valid[..., None], picture, 255), mask=valid, prior="dct", iterations=20).image
    assert np.array_equal(image[valid], picture[valid])
    assert psnr(image[~valid] / 255, picture[~valid] / 255) == pytest.approx(41.53, abs=0.05)


def test_nan_marks_a_hole_and_measured_floats_keep_every_bit():
    holed = PICTURE.copy()
    holed[20:23, 10:13] = np.nan
    image = cs_recover(holed, domain="pixels", prior="gradient").image
    assert np.array_equal(image[np.isfinite(holed)], PICTURE[np.isfinite(holed)])
    assert np.abs(image - PICTURE).max() < 0.2


@pytest.mark.parametrize("binary", [False, True])
def test_a_cameras_own_hadamard_sums(binary):
    truth = PICTURE[:32, :16]
    matrix = hadamard(512)[cs_sample(truth, 0.3, domain="hadamard", pattern="cake-cutting").operator.rows]
    sums = (matrix > 0 if binary else matrix) @ truth.ravel()
    own = {"domain": "hadamard", "shape": truth.shape, "prior": "dct"}
    assert score(sums, truth, pattern="cake-cutting", **own) == pytest.approx(32.40, abs=0.05)
    if not binary:
        with pytest.warns(InputWarning, match="first value"):
            cs_recover(sums[::-1], pattern="cake-cutting", iterations=1, **own)
    with pytest.raises(InputError, match="which Hadamard patterns"):
        cs_recover(sums, **own)


def test_more_patterns_than_pixels():
    truth, patterns = PICTURE[:8, :10], np.random.RandomState(0).rand(130, 8, 10) > 0.5
    sums = (patterns * truth).sum(axis=(1, 2))
    for stack in (patterns, np.moveaxis(patterns, 0, 2)):
        assert np.allclose(cs_recover(sums, matrix=stack, prior="dct", iterations=3).image, truth, atol=1e-4)
    with pytest.raises(InputError, match="transpose"):
        cs_recover(sums[:30], matrix=patterns[:30].reshape(30, 80).T, shape=(8, 10))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"domain": "fourier", "mask": np.ones((9, 9))}, "the mask is 9 x 9 but the data is 32 x 64"),
        ({"domain": "pixels", "mask": np.zeros((64, 32))}, "the mask is empty"),
        ({"mask": np.ones((64, 32))}, "choose a domain from fourier"),
        ({"domain": "pixels", "rate": 0.5, "mask": np.ones((64, 32))}, "only one"),
        ({"domain": "fourier", "rate": 0.5, "pattern": "zigzag"}, "choose from variable-density"),
        ({"domain": "fourier", "rate": 0.5, "block": 8}, "block is not for"),
        ({"domain": "fourier", "rate": 1e-6}, "no measurement"),
        ({"domain": "hadamard", "matrix": [0, 1, 1]}, "twice"),
        ({"domain": "hadamard", "matrix": [0, 2048]}, "from 0 to 2,047"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_sampling_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        cs_sample(PICTURE, **arguments)

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.common import psnr
from lprestore import InputError, cs_recover, cs_sample
from lprestore.optimize.plug_and_play import PlugAndPlay
from lprestore.priors.base import PriorOptions, prior_named
from lprestore.sensing.data_consistency import BlockConsistency
from lprestore.sensing.recovery import recovery_schedule
from lprestore.shrinkage import SOLVERS
from lprestore.shrinkage.shrinker import unit_shrinker
from tests.pictures import ASTRONAUT, CAMERA, as_bytes

PICTURE = CAMERA[100:164, 200:296]
TAKEN = cs_sample(PICTURE, 0.3)
RANDOM = np.random.RandomState(0)


def score(measurements, truth=PICTURE, **settings):
    return psnr(cs_recover(measurements, **settings).image, truth)


def test_measurements_are_orthonormal_rows_times_blocks():
    assert np.allclose(TAKEN.matrix @ TAKEN.matrix.T, np.eye(round(0.3 * 1024)), atol=1e-5)
    assert np.allclose(TAKEN.values[0, 1, 2], TAKEN.matrix @ PICTURE[32:, 64:].ravel(), atol=1e-4)


def test_every_prior_recovers_and_the_non_local_one_best():
    scores = {prior: score(TAKEN, prior=prior) for prior in ("gradient", "dct", "nonlocal")}
    assert min(scores.values()) > 27
    assert max(scores, key=scores.get) == "nonlocal"


@pytest.mark.parametrize("config", [*SOLVERS, "zhao"])
def test_every_preset_recovers(config):
    assert score(TAKEN, config=config, iterations=16) > 27


def test_the_result_depends_on_the_seed_and_not_on_the_threads():
    first, again, other = (
        cs_recover(TAKEN, iterations=5, threads=threads, seed=seed).image
        for threads, seed in [(1, 0), (3, 0), (1, 1)]
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_stated_noise_is_taken_into_account():
    noisy = cs_sample(PICTURE, 0.3, noise=0.05)
    assert score(noisy) > score(noisy, noise=0) + 1


@pytest.mark.parametrize("block", [32, 33, 8])
def test_a_colour_picture_of_any_size_keeps_its_shape_and_type(block):
    picture = as_bytes(ASTRONAUT[60:110, 120:190])
    recovered = cs_recover(cs_sample(picture, 0.4, block), iterations=12).image
    assert (recovered.shape, recovered.dtype) == (picture.shape, picture.dtype)
    assert psnr(recovered / 255, picture / 255) > 28


@pytest.mark.parametrize("order", ["row", "column"])
def test_bare_measurements_with_rows_that_are_not_orthonormal(order):
    matrix, truth = 3.0 * RANDOM.randint(0, 2, (90, 256)), PICTURE if order == "row" else PICTURE.T
    blocks = truth.reshape(len(truth) // 16, 16, -1, 16).swapaxes(1, 2).reshape(-1, 256)
    values = blocks @ matrix.T if order == "row" else matrix @ blocks.T
    assert score(values, matrix=matrix, shape=PICTURE.shape, order=order, iterations=16) > 28


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (5, 3)])
def test_tiny_pictures_come_back(shape):
    picture = RANDOM.random_sample(shape)
    assert np.allclose(cs_recover(cs_sample(picture, 1, 8), iterations=3).image, picture, atol=1e-3)


def test_bare_measurements_of_the_wrong_count_are_refused():
    with pytest.raises(InputError, match="check the shape and the matrix"):
        cs_recover(np.ones(100), matrix=TAKEN.matrix, shape=(64, 96))


@pytest.mark.parametrize("p", [1, 0.5])
def test_the_energy_is_the_misfit_plus_the_weighted_prior(p):
    """A prior that always answers with one picture makes both terms known."""
    data = BlockConsistency(TAKEN)
    answer = data.smooth_start(0) + np.float32(0.05) * RANDOM.standard_normal(PICTURE.shape).astype("f4")
    prior = SimpleNamespace(prox=lambda *_: answer, value=3.0)
    schedule = recovery_schedule(data, 4, 0, p, 1)
    method = PlugAndPlay(data, prior, schedule, answer)
    blocks = data.to_pixels(answer).reshape(2, 32, 3, 32).swapaxes(1, 2).reshape(2, 3, -1)
    misfit = np.square(blocks @ TAKEN.matrix.T - TAKEN.values[0]).sum() / 2
    levels = np.geomspace(0.065 / np.sqrt(307 / 1024), 0.007, 4)
    expected = misfit + 3 * data.unit**2 * (0.007 / levels) ** (2 - p)
    assert [method.energy() for _ in method.steps()] == pytest.approx(expected, rel=1e-4)


def test_the_gradient_priors_value_is_lambda_times_the_total_variation():
    """Its prox is one step of an inner ADMM, which in the end minimises |x - y|^2 / 2 + 2 level TV(x)."""
    prior = prior_named("gradient")(unit_shrinker("gisa", 1), PriorOptions())
    x = y = PICTURE[None, :24, :31].astype(np.float32)
    for _ in range(400):
        x = prior.prox(y, x, 0.01)
    down, across = np.diff(x[0], axis=0, append=x[0, -1:]), np.diff(x[0], axis=1, append=x[0, :, -1:])
    assert prior.value == pytest.approx(0.02 * np.hypot(down, across).sum(), rel=2e-3)

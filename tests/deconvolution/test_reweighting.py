"""The rivals must be worth comparing with."""

import numpy as np
import pytest
from scipy import ndimage, optimize

from benchmarks.cases.protocols import degrade
from benchmarks.common import SAMPLE_DATA, psnr, read_unit
from lprestore import InputError, deblur

KERNEL = np.array([[0, 0, 0, 1], [4, 2, 1, 3], [1, 0, 0, 0]]) / 12
CAMERA = read_unit(SAMPLE_DATA / "pictures/camera.png")
RIVALS = pytest.mark.parametrize("solver", ["irls", "irl1"])


@RIVALS
def test_a_convex_problem_is_solved_as_well_as_by_a_general_minimiser(solver):
    lam, truth = 2e-3, CAMERA[120:137, 230:251]
    y = ndimage.convolve(truth, KERNEL, mode="wrap") + np.random.default_rng(0).normal(0, 0.01, truth.shape)

    def energy_and_gradient(values, smoothing=1e-5):
        x = values.reshape(y.shape)
        residual = ndimage.convolve(x, KERNEL, mode="wrap") - y
        energy, gradient = np.sum(residual**2) / 2, ndimage.correlate(residual, KERNEL, mode="wrap")
        for axis in range(2):
            difference = np.roll(x, -1, axis) - x
            size = np.hypot(difference, smoothing)
            energy += lam * size.sum()
            gradient += lam * (np.roll(difference / size, 1, axis) - difference / size)
        return energy, gradient.ravel()

    least = optimize.minimize(energy_and_gradient, y.ravel(), jac=True, method="L-BFGS-B").fun
    result = deblur(y, KERNEL, config=solver, p=1, lam=lam, boundary="periodic", iterations=30)
    assert energy_and_gradient(result.image)[0] == pytest.approx(least, rel=0.01)


@RIVALS
@pytest.mark.parametrize("differences", ["first", "pooled"])
def test_a_rival_matches_gisa_in_energy_and_nearly_in_psnr(solver, differences):
    case = degrade("", CAMERA[90:190, 200:310], np.loadtxt(SAMPLE_DATA / "kernels/shake1.txt"), 0.01, 0)
    rival, gisa = (
        deblur(case.blurred, case.kernel, solver=name, differences=differences, p=0.7)
        for name in (solver, "gisa")
    )
    assert rival.energy < gisa.energy
    assert psnr(rival.image, case.truth) > psnr(gisa.image, case.truth) - 1


@RIVALS
def test_a_flat_picture_stays_flat_and_p_of_zero_is_refused(solver):
    np.testing.assert_allclose(deblur(np.full((12, 12), 0.5), KERNEL, solver=solver).image, 0.5, atol=1e-6)
    with pytest.raises(InputError, match="p above 0"):
        deblur(np.ones((12, 12)), KERNEL, solver=solver, p=0)

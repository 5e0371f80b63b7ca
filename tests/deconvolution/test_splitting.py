"""The tuned loops against plain float64 versions."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.cases.protocols import degrade
from benchmarks.common import psnr
from lprestore import deblur, shrink
from lprestore.deconvolution import fast_path
from lprestore.deconvolution.boundary.padding import pad_picture
from lprestore.deconvolution.fourier_update import ConvolutionXUpdate
from lprestore.estimation.units import Units
from lprestore.operators.differences import Quadratic
from lprestore.operators.fft.strips import no_rows, rows_of
from lprestore.optimize.problem import DIFFERENCES
from lprestore.shrinkage.shrinker import Shrinker
from tests.pictures import CAMERA, SHAKE

RANDOM = np.random.RandomState(0)
KERNEL = RANDOM.random_sample((4, 7))
KERNEL /= KERNEL.sum()
BLURRED = ndimage.convolve(CAMERA[100:145, 200:253], KERNEL, mode="wrap") + RANDOM.normal(0, 0.01, (45, 53))


def gradients(x):
    return [np.roll(x, -1, axis) - x for axis in range(2)]


def plain_splitting(y, lam, p, etas):
    impulse = np.zeros(y.shape)
    impulse[0, 0] = 1
    blur = np.fft.fft2(ndimage.convolve(impulse, KERNEL, mode="wrap"))
    differences = np.fft.fft2(gradients(impulse))
    x = y
    for eta in etas:
        shrunk = np.fft.fft2(shrink(np.array(gradients(x)), 1 / eta, p))
        top = blur.conj() * np.fft.fft2(y) + lam * eta * (differences.conj() * shrunk).sum(axis=0)
        x = np.fft.ifft2(top / (abs(blur) ** 2 + lam * eta * (abs(differences) ** 2).sum(axis=0))).real
    return x


@pytest.mark.parametrize(("solver", "p"), [("gisa", 0.7), ("lut", 0.8), ("closed-form", 2 / 3), ("gisa", 1)])
def test_the_papers_model_matches_its_transcription(solver, p, solvers_used):
    result = deblur(BLURRED, KERNEL, config=solver, p=p, lam=5e-4, boundary="periodic", steps=30)
    assert solvers_used == {solver}
    expected = plain_splitting(BLURRED, 5e-4, p, np.geomspace(1, 181.02, 6))
    assert np.abs(result.image - expected).max() < 2e-3
    misfit = np.square(ndimage.convolve(result.image, KERNEL, mode="wrap") - BLURRED).sum() / 2
    roughness = np.sum(np.abs(gradients(result.image)) ** p)
    assert result.energy == pytest.approx(misfit + 5e-4 * roughness, rel=1e-3)


@pytest.mark.parametrize("penalty", DIFFERENCES.values(), ids=DIFFERENCES)
def test_the_fused_pass_is_forward_shrink_adjoint(penalty):
    x, shrinker = BLURRED.astype(np.float32), Shrinker("gisa", 0.002, 0.5)
    groups = penalty.forward(x)
    sizes = [np.sqrt(np.square(group, dtype=float).sum(axis=0)) for group in groups]
    shrunk = [g * shrink(s, 0.002, 0.5) / np.maximum(s, 1e-30) for g, s in zip(groups, sizes, strict=True)]
    out = np.empty_like(x)
    for top in (0, 20):
        penalty.shrunk_adjoint(x, top, shrinker.address, shrinker.constants, out[top : top + 25])
    relaxed = [g + penalty.RELAXATION * (d - g) for g, d in zip(groups, shrunk, strict=True)]
    assert np.allclose(out, penalty.adjoint(relaxed), atol=1e-5)
    assert penalty.value(x, *x.shape, True, 0.5, 0, len(x)) == pytest.approx(np.sqrt(sizes).sum(), rel=1e-4)


def test_thin_bands_refresh_the_gap_as_the_whole_frame_would():
    frame = pad_picture(CAMERA[:120, :150, None], KERNEL, Units(0, 1, False), periodic=False)
    x, y = RANDOM.random_sample(frame.shape).astype(np.float32), frame.planes[0].astype(float)
    y += 1.8 * frame.unobserved() * (ndimage.convolve(x, KERNEL, mode="wrap") - y)
    data, solved = ConvolutionXUpdate(frame, KERNEL), np.empty_like(x)
    data.refresh(0, x)
    data.solve(0, rows_of(x), Quadratic(identity=1), 0.1, solved)
    residual = ndimage.convolve(solved, KERNEL, mode="wrap") - y
    assert np.abs(ndimage.correlate(residual, KERNEL, mode="wrap") + 0.1 * (solved - x)).max() < 1e-4


def test_four_quick_iterations_come_near_eight_from_the_blurred_picture(monkeypatch):
    case = degrade("", CAMERA[60:260, 130:330], SHAKE, 0.01, 0)
    quick = deblur(case.blurred, SHAKE)
    monkeypatch.setattr(fast_path, "_WIDE_KERNEL", 0)
    slow = deblur(case.blurred, SHAKE)
    assert (quick.iterations, slow.iterations) == (4, 8)
    assert psnr(quick.image, case.truth) > psnr(slow.image, case.truth) - 0.25


@pytest.mark.parametrize("filled_rows", [0, 100])
def test_strips_of_zeros_are_skipped_without_a_trace(filled_rows):
    data = ConvolutionXUpdate(pad_picture(CAMERA[:, :, None], KERNEL, Units(0, 1, False), False), KERNEL)
    skipped, zeros = np.empty((2, *data.frame.shape), np.float32)
    v = np.zeros_like(zeros)
    v[:filled_rows] = 1
    data.solve(
        0,
        lambda top, *rest: (rows_of(v) if top < filled_rows else no_rows)(top, *rest),
        Quadratic(1),
        0.1,
        skipped,
    )
    data.solve(0, rows_of(v), Quadratic(1), 0.1, zeros)
    assert np.array_equal(skipped, zeros)

"""Shapes, and preparing kernels of two and three dimensions."""

import numpy as np
import pytest
from scipy import ndimage, special

from benchmarks.cases.specimens import widefield_psf
from lprestore import InputError
from lprestore.core.errors import collected_warnings
from lprestore.files.kernels.kernel_io import shape_kernel
from lprestore.psf import shapes
from lprestore.psf.geometry import psf_widths, side_by_side
from lprestore.psf.preparation import fit_kernel, prepare_kernel, resampled

PSF = widefield_psf((15, 21, 21))


def prepared(values, **mends):
    with collected_warnings() as warnings:
        return prepare_kernel(values, **mends), " ".join(warnings)


def test_a_gaussian_takes_its_widths_as_x_y_z():
    kernel = shape_kernel("gaussian:1,1.5,2.5")
    dot = np.zeros(kernel.shape)
    dot[10, 6, 4] = 1
    assert kernel == pytest.approx(ndimage.gaussian_filter(dot, (2.5, 1.5, 1), mode="constant"))


@pytest.mark.parametrize("text", ["moffat:5", "moffat:5,1.5", "moffat:5,40"])
def test_a_moffat_has_its_fwhm(text):
    assert psf_widths(shape_kernel(text)) == pytest.approx((5, 5), rel=0.005)


def test_an_airy_disk_holds_its_share_of_the_light():
    kernel = shape_kernel("airy:6")
    inside = (
        kernel[np.hypot(*np.mgrid[-48:49, -48:49]) <= 6].sum()
        / kernel[np.hypot(*np.mgrid[-48:49, -48:49]) <= 48].sum()
    )
    encircled = [1 - special.j0(v) ** 2 - special.j1(v) ** 2 for v in (3.8317, 8 * 3.8317)]
    assert inside == pytest.approx(encircled[0] / encircled[1], abs=0.002)


@pytest.mark.parametrize(
    "text", ["moffat:3,1", "gaussian:1,0", "gaussian:1,1,1,1", "gaussian:200,200,200", "airy"]
)
def test_a_wrong_shape_is_refused(text):
    with pytest.raises(InputError, match=text):
        shape_kernel(text)


@pytest.mark.parametrize("psf", [PSF, PSF[:-1, 1:-2, :-1], PSF[:, 6:15, 6:15], np.ones((3, 4, 5))])
def test_a_sound_psf_gets_no_warning(psf):
    assert prepared(psf)[1] == ""


@pytest.mark.parametrize(
    ("fault", "mend", "flag"),
    [
        (np.fft.ifftshift, "recentre", "--recentre-kernel"),
        (lambda psf: np.pad(psf, ((6, 0), (0, 4), (0, 0))), "recentre", "(pixels: -2 in y, 3 in z)"),
        (lambda psf: psf + 0.02 * psf.max(), "remove_offset", "--remove-kernel-offset"),
    ],
)
@pytest.mark.parametrize("psf", [shapes.gaussian(2, 1.2, 1.5), PSF])
def test_a_faulty_psf_is_noticed_and_mended(psf, fault, mend, flag):
    assert flag in prepared(fault(psf))[1]
    mended, warnings = prepared(fault(psf), **{mend: True})
    ours, true = side_by_side([mended, psf], 0)
    assert warnings == ""
    assert ours / ours.max() == pytest.approx(true / true.max(), abs=2e-3)


def test_a_spot_off_centre_is_noticed_but_a_shake_is_not():
    assert "5 in x, 5 in y" in prepared(np.roll(np.pad(shapes.gaussian(1.5), 9), (5, 5), (0, 1)))[1]
    shake = np.zeros((15, 15))
    shake[7, 1:14], shake[7, 12] = 1, 6
    assert prepared(shake)[1] == ""


def test_a_psf_larger_than_the_stack_keeps_its_origin():
    fitted = fit_kernel(prepared(PSF[:-1])[0], (4, 30, 6, 1))
    assert fitted == pytest.approx(PSF[4:11, :, 5:16] / PSF[4:11, :, 5:16].sum())


@pytest.mark.parametrize("step", [2, 2.7, 0.5])
def test_resampling_gives_what_the_new_pixels_would_collect(step):
    def collected(sigma, side):
        return np.diff(special.ndtr((np.arange(side + 1) - side // 2 - 0.5) / sigma))

    kernel = resampled(np.outer(collected(3, 30), collected(2, 21)), (step, 1))
    expected = np.outer(collected(3 / step, len(kernel)), collected(2, 21))
    assert kernel == pytest.approx(expected, abs=0.02 * expected.max())

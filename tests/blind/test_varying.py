"""A blur that varies over the frame: as an operator, in files, in tiles and on a cluster."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import lprestore
from benchmarks.common import psnr, read_unit
from lprestore.blind.shake.streaks import likeness
from lprestore.files.kernels.varying_blurs import read_varying, write_varying
from lprestore.operators.convolution.varying import VaryingBlur, width, zoomed
from lprestore.psf.shapes import disk
from tests.pictures import CAMERA, save

SHARP = CAMERA[80:200, 150:330]
KERNELS = np.stack([np.pad([[1.0]], 3), np.pad(disk(2), 1), disk(3)])
BLUR = VaryingBlur(KERNELS, np.array([[0, 1, 2], [0, 2, 2]]), SHARP.shape)


@pytest.fixture
def stored(tmp_path):
    write_varying(tmp_path / "blur.npz", BLUR, {"noise": 0.004})
    return tmp_path / "blur.npz"


def test_within_a_cell_it_is_that_cells_convolution():
    blurred = BLUR.forward(SHARP)
    for number, part in (0, np.s_[:, :40]), (1, np.s_[:40, 80:100]), (2, np.s_[80:, 80:]):
        np.testing.assert_allclose(blurred[part], ndimage.convolve(SHARP, KERNELS[number])[part], atol=1e-5)
    np.testing.assert_allclose(BLUR.forward(np.ones(SHARP.shape)), 1, atol=1e-5)


def test_the_adjoint_passes_the_dot_test():
    random = np.random.default_rng(0)
    blur = VaryingBlur.of_grid(random.random((2, 3, 5, 7)), (23, 41))
    x, y = random.normal(size=(2, 23, 41))
    assert np.vdot(blur.forward(x), y) == pytest.approx(np.vdot(x, blur.adjoint(y)), abs=1e-3)


@pytest.mark.parametrize("zoom", [2, 3])
def test_a_zoomed_kernel_spreads_light_as_far_and_a_point_stays_one(zoom):
    larger = zoomed(KERNELS, zoom)
    assert larger[0].max() == 1
    assert width(larger[2]) == pytest.approx(zoom * width(KERNELS[2]), rel=0.05)
    assert likeness(zoomed(larger, 1 / zoom)[2], KERNELS[2]) > 0.99


@pytest.mark.parametrize("name", ["k.npz", "k.npy", "k.txt", "k.csv", "k.png"])
def test_a_file_holds_all_of_it(tmp_path, name):
    write_varying(tmp_path / name, BLUR, {"noise": 0.02})
    blur, advice = read_varying(tmp_path / name)
    assert (blur.cells.tolist(), blur.picture_shape, advice) == (
        BLUR.cells.tolist(),
        SHARP.shape,
        {"noise": 0.02},
    )
    np.testing.assert_allclose(blur.kernels, KERNELS, atol=1e-6)


def test_a_format_that_cannot_hold_it_says_so(tmp_path):
    with pytest.warns(lprestore.InputWarning, match="only a typical kernel"):
        write_varying(tmp_path / "k.tif", BLUR, {})


def test_it_is_restored_alike_whole_in_tiles_and_from_a_result(stored):
    blurred = BLUR.forward(SHARP)
    whole = lprestore.deblur(blurred, stored)
    assert whole.noise == 0.004
    assert psnr(whole.image, SHARP) - psnr(blurred, SHARP) == pytest.approx(5.57, abs=0.05)
    np.testing.assert_array_equal(whole.image[:, :40], blurred[:, :40])
    assert psnr(lprestore.deblur(blurred, stored, tile=60).image, whole.image.clip(0, 1)) > 45
    np.testing.assert_array_equal(
        lprestore.deblur(blurred, pickle.loads(pickle.dumps(whole.kernel))).image, whole.image
    )


def test_the_commands_take_it_and_save_it_again(lprestore_cli, stored):
    distributed = pytest.importorskip("distributed")
    assert lprestore_cli("blur", save("a.png", SHARP), "-k", stored, "-o", "b.png").code == 0
    here = ["--save-kernel", "k.txt", "--figure", "f.svg"]
    assert lprestore_cli("deblur", "b.png", "-k", stored, "--tile", 60, "-o", "c.png", *here).code == 0
    assert "kernels over the frame" in Path("f.svg").read_text()
    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        there = ["--scheduler", cluster.scheduler_address]
        assert lprestore_cli("deblur", "b.png", "-k", "k.txt", "--tile", 60, "-o", "d.png", *there).code == 0
    np.testing.assert_allclose(read_unit(Path("c.png")), read_unit(Path("d.png")), atol=1.1 / 255)


def test_another_frame_or_a_damaged_file_is_refused(stored, tmp_path):
    with pytest.raises(lprestore.InputError, match="varies over a frame of"):
        lprestore.deblur(CAMERA, stored)
    write_varying(text := tmp_path / "k.txt", BLUR, {})
    text.write_text(text.read_text()[:-300])
    with pytest.raises(lprestore.InputError, match=r"k\.txt.*save it again"):
        lprestore.deblur(SHARP, text)

"""Volumes and channels, from file to file."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from skimage import restoration

import lprestore
from lprestore.operators.convolution.periodic import convolve_in_blocks
from lprestore.psf.shapes import gaussian

SHAPE = 12, 20, 24
QUICK = {"iterations": 2, "steps": 5}
FLAGS = "--iterations 2 --steps 5"
PSFS = gaussian(1.2, 0.7, 0.7), gaussian(0.7, 1.2, 1.2)


def scene(seed, shape=SHAPE):
    light = ndimage.gaussian_filter(np.random.RandomState(seed).randn(*shape), 1.2)
    return 300.0 * (light > light.std()) + 10


def counts(seed, psf):
    return np.random.RandomState(seed).poisson(ndimage.convolve(scene(seed), psf)).astype(np.uint16)


def save(name, array, axes, pixel=0.1, z=0.3, **fields):
    metadata = {"axes": axes, "unit": "um", "spacing": z, **fields}
    tifffile.imwrite(name, array, imagej=True, resolution=(1 / pixel,) * 2, metadata=metadata)


@pytest.fixture
def cli(lprestore_cli):
    def run(line, code=0):
        outcome = lprestore_cli(*line.split())
        assert outcome.code == code, outcome.err
        return outcome

    return run


def test_time_points_and_channels_are_restored_one_by_one_each_with_its_psf(cli):
    volumes = np.array([[counts(2 * time + c, PSFS[c]) for c in range(2)] for time in range(2)])
    save("in.tif", volumes.swapaxes(1, 2), "TZCYX", z=0.1, finterval=7.5)
    np.save("a.npy", PSFS[0]), np.save("b.npy", PSFS[1])
    outcome = cli(f"deblur in.tif -k a.npy -k b.npy -o out.tif --save-kernel k.tif --figure f.png {FLAGS}")
    assert "(4 volumes, 24 x 20 x 12 voxels)" in outcome.out
    with tifffile.TiffFile("out.tif") as file:
        assert (file.series[0].axes, file.imagej_metadata["finterval"]) == ("TZCYX", 7.5)
        assert (file.imagej_metadata["spacing"], file.pages[0].resolution) == (0.1, (10, 10))
        restored = file.asarray().swapaxes(1, 2)
    assert restored.dtype == np.uint16
    for time, channel in np.ndindex(2, 2):
        alone = lprestore.deblur(volumes[time, channel], PSFS[channel], scale=1023, **QUICK).image
        assert np.abs(restored[time, channel] - alone.astype(int)).max() <= 1
    cli(f"deblur in.tif -k k.tif -o again.tif {FLAGS}")
    assert np.abs(tifffile.imread("again.tif").swapaxes(1, 2) - restored.astype(int)).mean() < 0.5
    assert Image.open("f.png").height > Image.open("f.png").width


def test_a_lopsided_even_psf_returns_a_dot_to_its_place():
    psf, dot = np.zeros((4, 6, 5)), np.zeros(SHAPE)
    psf[2, 3, 2], psf[0, 3, 2], psf[2, 5, 1], psf[3, 1, 4], dot[5, 8, 13] = 3, 2, 2, 1, 4000
    blurred = np.random.RandomState(0).poisson(ndimage.convolve(dot, psf / 8) + 5)
    restored = lprestore.deblur(blurred, psf).image
    assert restored[5, 8, 13] == pytest.approx(4000, rel=0.05)


def test_an_array_may_have_leading_axes_and_channels_last():
    volumes = np.array([counts(c, PSFS[c]) for c in range(2)])
    first = lprestore.deblur(volumes, list(PSFS), **QUICK)
    last = lprestore.deblur(np.moveaxis(volumes, 0, -1), list(PSFS), **QUICK)
    assert np.array_equal(first.image, np.moveaxis(last.image, -1, 0))
    assert np.array_equal(first.image[1], lprestore.deblur(volumes[1], PSFS[1], **QUICK).image)
    assert first.kernel.shape == (2, 11, 11, 11)


def test_a_flat_kernel_or_one_plane_of_a_psf_restores_plane_by_plane(cli):
    volume = counts(0, PSFS[1])[:3]
    save("in.tif", volume, "ZYX"), save("psf.tif", PSFS[1].astype(np.float32), "ZYX")
    assert "(3 planes)" in cli("deblur in.tif -k psf.tif:4 -o out.tif").out
    assert (
        np.abs(tifffile.imread("out.tif") - lprestore.deblur(volume, "gaussian:1.2").image.astype(int)).max()
        <= 1
    )


def test_an_rgb_kernel_serves_each_colour_with_its_own(cli):
    kernels = [np.pad(gaussian(sigma), 8 - int(4 * sigma + 0.5)) for sigma in (0.6, 1.2, 2)]
    picture = np.dstack([ndimage.convolve(scene(c, (48, 48)), kernels[c]) for c in range(3)]).astype(
        np.float32
    )
    tifffile.imwrite("in.tif", picture, photometric="rgb")
    tifffile.imwrite("psf.tif", np.dstack(kernels), photometric="rgb")
    cli("deblur in.tif -k psf.tif -o out.tif --noise 0.002 --scale 300")
    for colour, kernel in enumerate(kernels):
        alone = lprestore.deblur(picture[..., colour], kernel, noise=0.002, scale=300).image
        assert tifffile.imread("out.tif")[..., colour] == pytest.approx(alone, abs=0.05)
    assert np.array_equal(
        lprestore.deblur(picture, np.dstack(kernels), noise=0.002, scale=300).image,
        tifffile.imread("out.tif"),
    )


def test_a_psf_of_another_voxel_size_is_resampled_and_that_is_said(cli):
    save("in.tif", scene(0).astype(np.float32), "ZYX")
    save("psf.tif", gaussian(3.6, 2.4, 2.4).astype(np.float32), "ZYX", pixel=0.05, z=0.1)
    outcome = cli("blur in.tif -k psf.tif -o out.tif")
    assert (
        "0.05 x 0.05 x 0.1 um and the picture of 0.1 x 0.1 x 0.3, so the kernel is resampled" in outcome.err
    )
    # A voxel also sums the light across itself.
    expected = ndimage.gaussian_filter(scene(0), np.sqrt(1.2**2 + (1 - 1 / np.array([9, 4, 4])) / 12))
    assert tifffile.imread("out.tif") == pytest.approx(expected, abs=0.5)
    assert cli("blur in.tif -k psf.tif -o same.tif --kernel-oversampling 1").err == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plane.tif -k gaussian:1,1,1", "the picture is a single plane"),
        ("film.tif -k gaussian:1,1,1", "has axes TYX and no Z"),
        ("stack.tif -k gaussian:1 -k gaussian:2", "2 kernels but the picture has 1 channel"),
        ("stack.tif -k gaussian:1 -k gaussian:1,1,1", "give one kind"),
        ("stack.tif -k gaussian:1,1,1 --save-kernel k.txt", ".txt cannot hold a 3-D PSF"),
    ],
)
def test_a_psf_that_does_not_fit_is_refused(cli, arguments, message):
    volume = counts(0, PSFS[0])
    save("plane.tif", volume[0], "YX"), save("film.tif", volume, "TYX"), save("stack.tif", volume, "ZYX")
    assert message in cli(f"deblur {arguments} -o out.tif", code=1).err
    assert not Path("out.tif").exists()


@pytest.mark.parametrize(("periodic", "mode"), [(False, "reflect"), (True, "wrap")])
def test_blocks_convolve_as_scipy_does(periodic, mode):
    random = np.random.RandomState(0)
    values, psf = random.rand(7, 13, 11), random.rand(4, 3, 6)
    assert convolve_in_blocks(values, psf, periodic, 5) == pytest.approx(
        ndimage.convolve(values, psf, mode=mode), abs=1e-4
    )


def test_blur_counts_photons_with_the_gain_and_the_background(cli):
    save("in.tif", np.full(SHAPE, 400, np.uint16), "ZYX")
    cli("blur in.tif -k gaussian:1,1,2 --gain 4 --background 100 -o out.tif")
    noisy = tifffile.imread("out.tif")
    assert not (noisy % 4).any()
    assert (noisy.mean(), noisy.var()) == (pytest.approx(500, abs=2), pytest.approx(4 * 500, rel=0.06))


def test_compare_takes_a_volume_and_sets_richardson_lucy_beside_it(cli):
    save("in.tif", scene(0).astype(np.uint16), "ZYX")
    cli("compare in.tif -k gaussian:0.7,0.7,1.2 --noise-model poisson --background 20 --solver gisa -o out")
    ours, baseline = json.loads(Path("out/report.json").read_text())["results"]
    assert (ours["settings"]["noise-model"], baseline["solver"], baseline["iterations"]) == (
        "poisson",
        "richardson-lucy",
        30,
    )
    assert min(ours["psnr"], baseline["psnr"]) > ours["input_psnr"] + 2
    assert tifffile.imread(ours["output"]).shape == SHAPE
    cli("compare in.tif -k gaussian:0.7,0.7,1.2 --config out/report.json -o again")
    assert [each["psnr"] for each in json.loads(Path("again/report.json").read_text())["results"]] == [
        ours["psnr"],
        baseline["psnr"],
    ]


def test_richardson_lucy_is_scikit_image_s_away_from_the_border(cli):
    psf = np.random.RandomState(0).rand(3, 5)
    blurred = ndimage.convolve(scene(0, (64, 64)), psf / psf.sum()).astype(np.float32)
    tifffile.imwrite("in.tif", blurred), np.save("k.npy", psf)
    cli("compare in.tif --blurred -k k.npy --solver gisa --richardson-lucy 5 -o out")
    baseline = json.loads(Path("out/report.json").read_text())["results"][1]
    expected = restoration.richardson_lucy(blurred, psf / psf.sum(), 5, clip=False)
    assert tifffile.imread(baseline["output"])[20:44, 20:44] == pytest.approx(
        expected[20:44, 20:44], rel=1e-4
    )

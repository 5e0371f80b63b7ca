"""`deblur` with no kernel, on what a microscope or a telescope wrote."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from scipy import ndimage, signal

import lprestore
from benchmarks.cases.specimens import point_field, star_at
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.picture_io import read_picture, write_picture
from lprestore.jobs.deblur.one_file import _holding_type
from lprestore.psf.planet import limb_fwhm
from tests.pictures import CAMERA

CONFOCAL = Optics(1.2, 1.333, 520, 488, "confocal", 1.0)
QUICK = "--iterations 2 --threads 1"


@pytest.fixture
def run(lprestore_cli):
    return lambda line: lprestore_cli(*line.split())


def beads(seed=0, peak=200):
    random = np.random.default_rng(seed)
    light = ndimage.gaussian_filter(1.0 * (random.random((8, 24, 24)) > 0.995), (1.2, 1, 1))
    return random.poisson(5 + peak * light / light.max()).astype("u1")


def save_stack(name, channels, optics, names=()):
    stated = {"pixel_size": PixelSize(0.1, 0.1, 0.3), "optics": optics, "channel_names": names}
    metadata = Metadata(axes="CZYX", stack=(len(channels), 8), **stated)
    write_picture(name, Picture(np.concatenate(channels)[..., None], None, metadata))


def seeing(fwhm, beta):
    y, x = np.mgrid[-30:31, -30:31]
    kernel = (1 + (x**2 + y**2) * (2 ** (1 / beta) - 1) / (fwhm / 2) ** 2) ** -beta
    return kernel / kernel.sum()


def test_each_channel_gets_its_stated_optics_and_transmitted_light_is_left(run):
    save_stack("cells.ome.tif", [beads(), 250 - beads(1)], (CONFOCAL, Optics(1.2)), ("GFP", "Mono"))
    outcome = run(f"deblur cells.ome.tif -o one.ome.zarr {QUICK}")
    assert "100 x 100 x 300 nm" in outcome.out
    assert "channel 1 (GFP): confocal, NA 1.2, 520 nm" in outcome.out
    assert "channel 2: transmitted light" in outcome.err
    one = read_picture("one.ome.zarr").frames.reshape(2, 8, 24, 24)
    assert np.array_equal(one[1], 250 - beads(1))
    assert (one.dtype, one.max() > 255, "too high for uint8" in outcome.err) == (np.uint16, True, True)

    run("psf --like cells.ome.tif -o psf.tif --threads 1")
    run(f"deblur cells.ome.tif -k psf.tif -o two.tif --dtype float32 {QUICK}")
    assert np.abs(tifffile.imread("two.tif") - one).max() < 0.6


@pytest.mark.parametrize(
    ("optics", "words"),
    [
        (Optics(1.2), "give --wavelength; the file does not state that"),
        (Optics(1.2, 1.333, 520, modality="light sheet"), "no model here of the PSF in light sheet"),
        (Optics(1.4, 1.0, 520), "needs immersion of a higher index"),
        (Optics(1.2, 1.333, 0.52), "stated wavelength must be"),
    ],
)
def test_what_is_missing_or_implausible_is_named_with_its_command(run, optics, words):
    save_stack("cells.tif", [beads()], (optics,))
    outcome = run("deblur cells.tif -o out.tif")
    assert (outcome.code, words in outcome.err, "lprestore psf" in outcome.err) == (1, True, True), (
        outcome.err
    )


def test_a_stated_pinhole_in_micrometres_is_converted(run):
    save_stack("cells.ome.tif", [beads()], (Optics(1.22, 1.333, 500, 488, "confocal", None, 60, 60),))
    assert "pinhole 2 AU" in run("psf --like cells.ome.tif -o psf.tif").out


def test_coarse_pixels_are_questioned_and_their_work_is_bounded(run):
    optics = "psf --na 1.4 --wavelength 520 -o psf.tif"
    assert "past the limit" in run(f"{optics} --pixel-size 65um --size 511,511").err
    assert "depth of focus" in run(f"{optics} --pixel-size 65 --z-step 20um --size 9,9,3 --overwrite").err
    assert "camera's pixel" in run(f"{optics} --pixel-size 6.5um --overwrite").err


def test_a_typed_voxel_size_reaches_the_result(run):
    tifffile.imwrite("bare.tif", beads())
    run("psf --like bare.tif --na 1.2 --wavelength 520 --confocal --pixel-size 125 --z-step 250 -o psf.tif")
    run(f"deblur bare.tif -k psf.tif -o out.tif {QUICK}")
    assert read_picture("out.tif").metadata.pixel_size == PixelSize(0.125, 0.125, 0.25)


def test_pages_that_alternate_are_restored_as_two_dyes(run):
    pages = np.stack([beads(0), beads(1, 60)], axis=1)
    tifffile.imwrite("pages.tif", pages.reshape(16, 24, 24), metadata=None)
    tifffile.imwrite("named.tif", pages, imagej=True, metadata={"axes": "ZCYX"})
    outcomes = [
        run(f"deblur {name}.tif -k gaussian:1,1,1.2 -o {name}.npy {QUICK}") for name in ("pages", "named")
    ]
    assert "alternate between 2 channels" in outcomes[0].err
    assert np.array_equal(np.load("pages.npy"), np.load("named.npy").reshape(16, 24, 24))


def test_a_bare_volume_gets_no_photographer_s_diagnosis():
    with pytest.warns(lprestore.InputWarning, match="taken for a volume"):
        result = lprestore.deblur(beads())
    assert np.array_equal(result.image, beads())


def test_a_kernel_in_the_other_row_order_is_flipped_about_its_origin(run):
    kernel = np.array([[0, 0, 0], [3, 1, 0], [0, 2, 0], [0, 0, 1.0]])
    fits.writeto("sky.fits", CAMERA[:32, :32], fits.Header({"ROWORDER": "TOP-DOWN"}))
    fits.writeto("psf.fits", kernel, fits.Header({"ROWORDER": "BOTTOM-UP"}))
    assert "flipped" in run("blur sky.fits -k psf.fits -o out.fits").err
    expected = ndimage.convolve(CAMERA[:32, :32][::-1], kernel / 7)[::-1]
    assert fits.getdata("out.fits")[3:-3, 3:-3] == pytest.approx(expected[3:-3, 3:-3], abs=1e-5)


@pytest.mark.parametrize("name", ["sky.fits", "sky.tif"])
def test_a_field_of_stars_gives_its_own_psf(run, name):
    write_picture(name, Picture.of(point_field(star_at, (256, 256), 2000, seed=2)))
    outcome = run(f"deblur {name} -o out.tif --crop 0,0,48,48 --report r.json {QUICK}")
    assert "FWHM of 3.5 x 3.3" in outcome.out
    assert json.loads(Path("r.json").read_text())["results"][0]["found"]["kind"] == "stars"


def test_fits_without_stars_names_the_remedy(run):
    fits.writeto("scene.fits", CAMERA[:96, :96])
    outcome = run("deblur scene.fits -o out.fits")
    assert (outcome.code, "psf --from" in outcome.err, Path("out.fits").exists()) == (1, True, False)


def body(kind):
    y, x = np.mgrid[-64:64, -96:96]
    height = np.sqrt(np.clip(1 - (x**2 + (y / 0.94) ** 2) / 36**2, 0, 1))
    return {
        "belts": height**0.8 * (1 + 0.2 * np.sin(y / 3)),
        "gibbous": (height > 0) * np.clip(0.8 * height + 0.6 * x / 36, 0, 1) ** 0.6,
        "rings": np.maximum(height**0.8, 0.8 * (np.abs(np.hypot(x, y / 0.35) - 68) < 14)),
        "card": 1.0 * (np.maximum(abs(x), 2 * abs(y)) < 60),
        "galaxy": np.exp(-np.hypot(x, y) / 12),
    }[kind]


def photographed(kind):
    noise = np.random.default_rng(0).normal(0.02, 0.004, (128, 192))
    return (signal.fftconvolve(body(kind), seeing(4, 2.8), "same") + noise).astype("f4")


@pytest.mark.parametrize(
    ("kind", "fwhm"), [("belts", 3.4), ("gibbous", 3.2), ("rings", 3.4), ("card", None), ("galaxy", None)]
)
def test_a_limb_gives_a_little_less_than_the_seeing_of_4(kind, fwhm):
    assert limb_fwhm(photographed(kind)) == (fwhm and pytest.approx(fwhm, abs=0.2))


def test_a_planet_is_restored_with_a_round_blur():
    result = lprestore.deblur(photographed("belts"))
    errors = [np.std(each - body("belts")) for each in (photographed("belts"), result.image)]
    assert "moffat" in result.found
    assert 20 * np.log10(errors[0] / errors[1]) == pytest.approx(7, abs=1)


def test_a_result_below_an_unsigned_type_is_written_as_floats():
    def holding(low):
        restored = np.array([low, 200], np.float32).reshape(1, 1, 2, 1)
        return _holding_type(restored, np.dtype(np.uint16), Path("out.tif"))

    assert holding(-0.4) == np.uint16
    with pytest.warns(lprestore.InputWarning, match="falls to -3, too low for uint16"):
        assert holding(-3) == np.float32

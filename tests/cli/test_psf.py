"""`lprestore psf`."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from benchmarks.cases.specimens import point_field, star_at
from lprestore.psf.optics import Microscope, microscope_psf


@pytest.fixture
def psf(lprestore_cli):
    channels = {"EmissionWavelength": [460.0, 610.0], "EmissionWavelengthUnit": ["nm"] * 2}
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1, "PhysicalSizeZ": 0.3}
    metadata = {"axes": "CZYX", "Channel": channels, **sizes}
    tifffile.imwrite("stack.ome.tif", np.zeros((2, 9, 24, 30), np.uint16), metadata=metadata)
    tifffile.imwrite("bare.tif", np.zeros((9, 24, 30), np.uint16))
    return lambda line: lprestore_cli("psf", *line.split(), "-o", "psf.tif")


def test_a_stack_gives_its_voxels_extent_and_wavelengths(psf):
    outcome = psf("--like stack.ome.tif --na 1.4")
    assert "59 x 47 x 17 voxels of 100 x 100 x 300 nm" in outcome.out
    with tifffile.TiffFile("psf.tif") as file:
        assert file.series[0].axes == "ZCYX"
        red = Microscope(na=1.4, wavelength=610, immersion_index=1.515, specimen_index=1.515)
        assert file.asarray()[:, 1] == pytest.approx(
            microscope_psf(red, (17, 47, 59), (300, 100, 100)), rel=1e-5
        )


def test_typed_optics_beat_the_stack_and_take_units(psf):
    line = "--na 1.2 --wavelength 0.52um --pixel-size 50 --specimen 1.4 --depth 8 --pinhole 0.5 --size 9,7,5"
    assert psf(f"--like stack.ome.tif {line} --excitation 488").code == 0
    optics = {
        "immersion_index": 1.333,
        "specimen_index": 1.4,
        "depth": 8000,
        "pinhole": 0.5,
        "excitation": 488,
    }
    expected = microscope_psf(Microscope(na=1.2, wavelength=520, **optics), (5, 7, 9), (300, 50, 50))
    assert tifffile.imread("psf.tif") == pytest.approx(expected, rel=1e-5)


def test_without_a_z_step_it_is_the_plane_in_focus(psf):
    assert "FWHM (x, y) 8.58" in psf("--na 0.3 --wavelength 500 --pixel-size 100").out
    assert tifffile.imread("psf.tif").ndim == 2


def test_stars_are_counted_and_measured(psf):
    tifffile.imwrite("sky.tif", point_field(star_at, (256, 256), 2000, seed=2))
    outcome = psf("--from sky.tif")
    assert "25 stars used; left out: 3 crowded, 2 cut off" in outcome.out
    assert "FWHM (x, y) 3.5 x 3.3" in outcome.out
    assert tifffile.imread("psf.tif").sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "--from"),
        ("--like bare.tif --na 1.4", 2, "--wavelength, --pixel-size, --z-step; bare.tif does not state"),
        ("--like stack.ome.tif --na 1.4 --immersion water", 2, "higher index than 1.333"),
        ("--like stack.ome.tif --na 1.4 --immersion oli", 2, "did you mean 'oil'"),
        ("--like stack.ome.tif --na 1.4 --excitation 488", 2, "2 time(s)"),
        ("--na 1.4 --wavelength 520 --pixel-size 0.065", 2, "as in 0.5um"),
        ("--like stack.ome.tif --na 1.4 --size 2000,2000,2000", 1, "past the limit"),
        ("--from bare.tif --na 1.4", 2, "--na does not apply"),
        ("--from bare.tif", 1, "bare.tif: no bead"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(psf, line, code, message):
    outcome = psf(line)
    assert (outcome.code, message in outcome.err) == (code, True), outcome.err
    assert not Path("psf.tif").exists()

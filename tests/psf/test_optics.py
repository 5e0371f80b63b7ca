"""The scalar model against closed forms and plain numerical integrals."""

import numpy as np
import pytest
from scipy import integrate, signal, special

from lprestore.psf.geometry import psf_widths
from lprestore.psf.optics import Microscope, best_focus, microscope_psf, radial_profiles

DRY = Microscope(na=0.2, wavelength=500, immersion_index=1, specimen_index=1)
DEEP = Microscope(na=1.25, wavelength=520, immersion_index=1.515, specimen_index=1.38, depth=5000)


def test_in_focus_it_is_the_airy_pattern():
    radii, (profile,) = radial_profiles(DRY, 8000, np.zeros(1))
    v = 2 * np.pi * 0.2 / 500 * radii[1:]
    assert profile[1:] / profile[0] == pytest.approx((2 * special.j1(v) / v) ** 2, abs=1e-9)


def test_on_the_axis_of_a_low_aperture_it_is_a_sinc():
    heights = np.linspace(0, 2 * DRY.focal_depth, 41)
    axial = radial_profiles(DRY, 0, heights)[1][:, 0]
    assert axial / axial[0] == pytest.approx(np.sinc(heights / DRY.focal_depth) ** 2, abs=1e-4)


def test_a_mismatch_of_indices_gives_the_integral_of_gibson_and_lanni():
    heights = best_focus(DEEP) + np.array([0, -900, 900])
    radii, profiles = radial_profiles(DEEP, 600, heights)

    def intensity(r, z):
        def integrand(s):
            path = 5000 * np.sqrt(1.38**2 - s * s) - z * np.sqrt(1.515**2 - s * s)
            return special.j0(2 * np.pi / 520 * r * s) * np.exp(2j * np.pi / 520 * path) * s

        return abs(integrate.quad(integrand, 0, 1.25, complex_func=True)[0]) ** 2

    expected = np.array([[intensity(r, z) for r in radii[::20]] for z in heights])
    assert profiles[:, ::20] / profiles[0, 0] == pytest.approx(expected / expected[0, 0], abs=1e-7)


@pytest.mark.parametrize("shape", [(21, 15, 15), (20, 14, 17)])
def test_the_brightest_voxel_is_the_origin_and_a_flip_keeps_it_there(shape):
    psf, flipped = (microscope_psf(DEEP, shape, (200, 65, 80), flip) for flip in (False, True))
    origin = tuple(side // 2 for side in shape)
    assert np.unravel_index(psf.argmax(), shape) == np.unravel_index(flipped.argmax(), shape) == origin
    assert flipped[14] / flipped.max() == pytest.approx(psf[6] / psf.max())
    assert psf[6].max() > 2 * psf[14].max()


def test_a_confocal_psf_is_the_excitation_times_the_emission_through_the_pinhole():
    optics = {"na": 1.2, "immersion_index": 1.33, "specimen_index": 1.33}
    grid = (5, 201, 201), (250, 8, 8)
    laser, emission = (microscope_psf(Microscope(wavelength=nm, **optics), *grid) for nm in (488, 520))
    disk = np.hypot(*np.mgrid[-40:41, -40:41]) * 8 <= 0.61 * 520 / 1.2
    expected = (laser * signal.fftconvolve(emission, disk[None], "same"))[:, 50:151, 50:151]
    psf = microscope_psf(
        Microscope(wavelength=520, excitation=488, pinhole=1, **optics), (5, 101, 101), grid[1]
    )
    assert psf / psf.max() == pytest.approx(expected / expected.max(), abs=0.003)


def test_widths_are_those_of_theory():
    widths = psf_widths(microscope_psf(DRY, (41, 41, 41), (1500, 100, 125)))
    expected = 0.886 * DRY.focal_depth / 1500, 0.5145 * 2500 / 100, 0.5145 * 2500 / 125
    assert widths == pytest.approx(expected, rel=0.005)

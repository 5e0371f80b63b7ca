"""Computed PSFs against other programs', and measured against true ones."""

import numpy as np
import tifffile

import lprestore
from benchmarks.cases import specimens
from benchmarks.common import SAMPLE_DATA, argument_parser, markdown_table, read_unit
from lprestore.psf.measured.averaging import measure_psf
from lprestore.psf.optics import Microscope, best_focus, microscope_psf, radial_profiles

MICROSCOPES = {
    "water, matched": Microscope(na=1.2, wavelength=520, immersion_index=1.33, specimen_index=1.33),
    "oil, 5 um into 1.38": Microscope(
        na=1.25, wavelength=520, immersion_index=1.515, specimen_index=1.38, depth=5e3
    ),
    "air, 10 um into water": Microscope(
        na=0.75, wavelength=520, immersion_index=1, specimen_index=1.33, depth=1e4
    ),
    "confocal, 1 AU": Microscope(
        na=1.2, wavelength=520, immersion_index=1.33, specimen_index=1.33, pinhole=1, excitation=488
    ),
}
FIELD_PEAKS = (300, 3000)


def distance(ours, theirs):
    theirs = theirs / theirs.sum()
    return f"{np.linalg.norm(ours / ours.sum() - theirs) / np.linalg.norm(theirs):.1%}"


def against_psfmodels():
    import psfmodels

    for name, scope in MICROSCOPES.items():
        ni, ns, pixel = scope.immersion_index, scope.specimen_index, 30 if scope.pinhole else 65
        # psfmodels counts z from another place, and in micrometres.
        z = best_focus(scope) + scope.depth * (1 - ni / ns) + 200 * np.arange(-15, 16)
        grid, optics = (
            {"nx": 65, "dxy": pixel / 1e3, "pz": scope.depth / 1e3},
            {"NA": scope.na, "ni": ni, "ni0": ni, "ns": ns},
        )
        if scope.pinhole:
            theirs = psfmodels.confocal_psf(
                z / 1e3, ex_wvl=0.488, em_wvl=0.52, model="scalar", **grid, **optics
            )
        else:
            theirs = psfmodels.scalar_psf(z / 1e3, wvl=0.52, params=optics, **grid)
        yield f"psfmodels: {name}", distance(microscope_psf(scope, (31, 65, 65), (200, pixel, pixel)), theirs)


def against_psf_generator(data):
    """Its file holds values at points, round a centre that lies between voxels."""
    theirs = tifffile.imread(data / "microscopy" / "psfgenerator_gibson_lanni.tif")
    scope = Microscope(na=1.4, wavelength=610, immersion_index=1.5, specimen_index=1.33)
    radii, profiles = radial_profiles(scope, 1200, 250 * (np.arange(8) - 3.5))
    distances = 100 * np.hypot(*(np.mgrid[:16, :16] - 7.5))
    return "PSF Generator: Gibson-Lanni", distance(
        np.array([np.interp(distances, radii, each) for each in profiles]), theirs
    )


def measured_against_true():
    flat = specimens.star_at(np.zeros(2))
    scenes = {
        "beads; a cell": (
            specimens.bead_at,
            (32, 192, 192),
            specimens.cell((32, 64, 64)),
            specimens.widefield_psf(),
        ),
        "stars; a picture": (
            specimens.star_at,
            (256, 256),
            read_unit(SAMPLE_DATA / "pictures" / "camera.png"),
            flat,
        ),
        "stars; stars": (specimens.star_at, (256, 256), specimens.spots((8, 256, 256)).sum(axis=0), flat),
    }
    for name, (point, shape, scene, psf) in scenes.items():
        case = specimens.photographed(name, scene, psf, 300)

        def score(kernel, case=case):
            return case.snr(lprestore.deblur(case.counts, kernel, noise_model="poisson").image)

        true = score(psf)
        for peak in FIELD_PEAKS:
            found = measure_psf(specimens.point_field(point, shape, peak, seed=10))
            ours = score(found.psf)
            yield name, peak, found.used, case.snr(case.counts), true, ours, f"{ours - true:+.2f}"


if __name__ == "__main__":
    folder = argument_parser(__doc__).parse_args().data
    rows = [*against_psfmodels(), *([against_psf_generator(folder)] if folder else [])]
    print(markdown_table(["against", "distance"], rows))
    headers = [
        "field; scene",
        "peak photons",
        "used of 30",
        "input",
        "true PSF",
        "measured PSF",
        "difference",
    ]
    print(markdown_table(headers, measured_against_true()))

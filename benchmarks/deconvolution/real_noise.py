"""The constrained solver on clipped lights, photon counts and stars, and its time beside Richardson-Lucy."""

from pathlib import Path

import numpy as np
import tifffile
from scipy import io
from skimage.restoration import richardson_lucy

import lprestore
from benchmarks.cases.protocols import square_case
from benchmarks.cases.shaken_sets import night
from benchmarks.cases.star_fields import star_field
from benchmarks.common import argument_parser, markdown_table, median_seconds, psnr


def night_table(data: Path) -> str:
    scores = [
        [
            psnr(each, c.truth)
            for each in (c.blurred, lprestore.deblur(c.blurred, c.kernel, linear=True, robust=True).image)
        ]
        for c in night(data)
    ]
    return markdown_table(["set", "input, dB", "`--linear --robust`"], [["night", *np.mean(scores, axis=0)]])


def sky_table(data: Path) -> str:
    rows = []
    for name in "NGC7027_255", "satellite_25500":
        stored = io.loadmat(data / "astronomy" / f"{name}.mat")
        result = lprestore.deblur(stored["gn"], stored["psf"], noise_model="poisson", boundary="periodic")
        errors = [
            np.linalg.norm(each - stored["bg"] - stored["obj"]) for each in (stored["gn"], result.image)
        ]
        rows.append([name, *(f"{each / np.linalg.norm(stored['obj']):.3f}" for each in errors)])
    return markdown_table(["sky", "input, relative error", "`--noise-model poisson`"], rows)


def confocal_table(data: Path) -> str:
    scores = []
    for path in sorted(data.glob("microscopy/confocal/*_noisy.tif")):
        noisy, truth = tifffile.imread(path), tifffile.imread(str(path).replace("_noisy", "_reference")) / 255
        results = (
            lprestore.deblur(noisy, [[1]], noise_model="poisson", prior=each).image
            for each in ("auto", "nonlocal")
        )
        scores.append([psnr(each / 255, truth) for each in (noisy, *results)])
    headers = ["set", "input, dB", "`--noise-model poisson`", "with `--prior nonlocal`"]
    return markdown_table(headers, [["confocal", *np.mean(scores, axis=0)]])


def star_table() -> str:
    rows = []
    for seed in 10, 11, 12:
        field = star_field(256, seed)
        before, after = (
            field.stamps(each) for each in (field.counts, lprestore.deblur(field.counts, field.psf).image)
        )
        bright = field.well_detected
        errors = np.abs(after.sum(axis=(1, 2)) / field.fluxes - 1)[bright]
        gains = after.max(axis=(1, 2)) / before.max(axis=(1, 2))
        rows.append(
            [
                seed,
                int(bright.sum()),
                100 * errors.max(),
                after.min() / np.sqrt(field.sky),
                float(gains[bright].min()),
            ]
        )
    headers = [
        "field",
        "well detected",
        "worst flux error, %",
        "darkest pixel, deviations",
        "least gain of peak",
    ]
    return markdown_table(headers, rows)


def speed_table() -> str:
    case, stars = square_case(1024), star_field(1024, 0)
    counts = np.random.RandomState(0).poisson(200 * case.blurred).astype(np.float32)
    clipped = np.minimum(1.5 * case.blurred, 1)
    seconds = median_seconds(
        {
            "Richardson-Lucy, 50 iterations": lambda: richardson_lucy(
                counts, case.kernel.astype("f4"), 50, clip=False
            ),
            "photon counts": lambda: lprestore.deblur(counts, case.kernel, noise_model="poisson"),
            "clipped highlights": lambda: lprestore.deblur(clipped, case.kernel, robust=True),
            "stars": lambda: lprestore.deblur(stars.counts, stars.psf),
        },
        repeats=3,
    )
    peer = next(iter(seconds.values()))
    return markdown_table(
        ["1024 x 1024", "seconds", "ratio"], [[name, each, each / peer] for name, each in seconds.items()]
    )


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    for table in (night_table, sky_table, confocal_table) if data else ():
        print(table(data), flush=True)
    print(star_table(), flush=True)
    print(speed_table())


if __name__ == "__main__":
    main()

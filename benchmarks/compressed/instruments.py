"""`cs-recover` on what instruments measure: k-space of one coil, missing pixels and Hadamard patterns."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.linalg import hadamard

import lprestore
from benchmarks.cases.protocols import gray_pictures
from benchmarks.common import argument_parser, markdown_table, median_seconds, psnr, read_unit
from benchmarks.compressed.priors import cs6
from benchmarks.processes import cost_of
from lprestore.operators import DOMAINS


def brain50(data: Path | None) -> str:
    if data is None:
        return "brain50 needs the public data.\n"
    pictures = [read_unit(path) for path in sorted((data / "mri/brain50").glob("*.png"))]
    rows = []
    for percent in (10, 20, 30):
        mask = loadmat(data / f"mri/mask_{percent}.mat")["mask_matrix"]
        plain = [psnr(np.fft.ifft2(mask * np.fft.fft2(each)).real, each) for each in pictures]
        taken = [lprestore.cs_sample(each, mask=mask, domain="fourier") for each in pictures]
        ours = [psnr(lprestore.cs_recover(m).image, each) for m, each in zip(taken, pictures, strict=True)]
        rows.append([f"{percent} %", float(np.mean(plain)), float(np.mean(ours))])
    return markdown_table(["brain50", "zero-filled", "lprestore"], rows)


def half_missing(data: Path | None) -> str:
    from skimage.restoration import inpaint_biharmonic

    scores = []
    for number, picture in enumerate(gray_pictures(data).values()):
        valid = np.random.RandomState(number).rand(*picture.shape) < 0.5
        results = (
            inpaint_biharmonic(picture * valid, ~valid),
            lprestore.cs_recover(picture * valid, mask=valid).image,
        )
        scores.append([psnr(each, picture) for each in results])
    headers = ["half-missing", "scikit-image's biharmonic", "lprestore"]
    return markdown_table(headers, [["set12" if data else "samples", *np.mean(scores, axis=0).tolist()]])


def single_pixel(data: Path | None) -> str:
    pictures = [each for each in cs6(data).values() if each.shape != (96, 96)]
    rows = []
    for ordering in DOMAINS["hadamard"].patterns[:3]:
        scores = []
        for picture in pictures:
            taken = lprestore.cs_sample(picture, 0.1, domain="hadamard", pattern=ordering)
            spectrum, matrix = np.zeros(picture.size), hadamard(len(picture))
            spectrum[taken.operator.rows] = taken.values[0]
            plain = matrix @ spectrum.reshape(picture.shape) @ matrix / picture.size
            scores.append([psnr(plain, picture), psnr(lprestore.cs_recover(taken).image, picture)])
        rows.append([ordering, *np.mean(scores, axis=0).tolist()])
    with tempfile.TemporaryDirectory() as folder:
        picture, taken, result = (Path(folder, name) for name in ("a.npy", "m.npz", "b.npy"))
        np.save(picture, gray_pictures(None)["camera"][:256, :256])
        cost_of("cs-sample", picture, "--domain", "hadamard", "--rate", 0.1, "-o", taken)
        peak = cost_of("cs-recover", taken, "-o", result)[2]
    table = markdown_table(["Hadamard at 10 %", "inverse transform", "lprestore"], rows)
    return f"{table}\nRecovering 256 x 256 takes at most {peak / 2**30:.2f} GiB.\n"


def time_beside_blocks(_data: Path | None) -> str:
    picture = gray_pictures(None)["camera"][:256, :256]
    turned = picture * np.exp(3j * np.linspace(0, 1, 256) ** 2)
    taken = {name: lprestore.cs_sample(picture, 0.2, domain=name) for name in DOMAINS if name != "coils"}
    taken |= {
        f"{name}, complex": lprestore.cs_sample(turned, 0.2, domain=name) for name in ("fourier", "coils")
    }
    seconds = median_seconds({name: partial(lprestore.cs_recover, m) for name, m in taken.items()}, repeats=3)
    rows = [[name, each, each / seconds["blocks"]] for name, each in seconds.items()]
    return markdown_table(["256 x 256 at 0.2", "seconds", "times blocks'"], rows)


TABLES = {table.__name__: table for table in (brain50, half_missing, single_pixel, time_beside_blocks)}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", action="append", choices=TABLES)
    arguments = parser.parse_args()
    for name in arguments.only or TABLES:
        print(TABLES[name](arguments.data), flush=True)


if __name__ == "__main__":
    main()

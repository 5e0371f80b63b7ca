"""Real 8-coil k-space, recovered from its file alone, beside BART's `ecalib` and `pics` (Debian's `bart`)."""

import shutil
import subprocess
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import ndimage

import lprestore
from benchmarks.common import argument_parser, markdown_table, median_seconds
from benchmarks.processes import cost_of

LAMBDAS = 0.001, 0.002, 0.003, 0.005, 0.007, 0.01
BART_ITERATIONS = 30, 100
PRIORS = "gradient", "dct", "nonlocal"


def read_cfl(stem: Path) -> np.ndarray:
    shape = [int(side) for side in stem.with_suffix(".hdr").read_text().splitlines()[1].split()]
    return np.fromfile(stem.with_suffix(".cfl"), np.complex64).reshape(shape, order="F").squeeze()


def write_cfl(stem: Path, kspace: np.ndarray) -> None:
    stem.with_suffix(".hdr").write_text(f"# Dimensions\n1 {' '.join(map(str, kspace.shape))}\n")
    kspace.astype(np.complex64).ravel("F").tofile(stem.with_suffix(".cfl"))


def root_sum_of_squares(kspace: np.ndarray) -> np.ndarray:
    views = np.fft.ifft2(np.fft.ifftshift(kspace, (0, 1)), axes=(0, 1))
    return np.fft.fftshift(np.linalg.norm(views, axis=2))


def head_psnr(image: np.ndarray, truth: np.ndarray) -> float:
    """Of the magnitude, after the best gain, inside the head."""
    head = ndimage.binary_fill_holes(truth > truth.max() / 10)
    ours, true = np.abs(image)[head], truth[head]
    return float(
        -10 * np.log10(np.mean((ours * (ours @ true) / (ours @ ours) - true) ** 2) / truth.max() ** 2)
    )


def run_bart(folder: Path, lam: float, iterations: int) -> np.ndarray:
    for command in ("ecalib -m1 k maps", f"pics -S -l1 -r {lam} -i {iterations} k maps bart"):
        subprocess.run(["bart", *command.split()], cwd=folder, check=True, capture_output=True)
    return read_cfl(folder / "bart")


def run_command(folder: Path, prior: str) -> np.ndarray:
    cost_of("cs-recover", folder / "k.cfl", "--prior", prior, "-o", folder / "ours.cfl", "--overwrite")
    return read_cfl(folder / "ours")


def run_function(folder: Path, prior: str) -> np.ndarray:
    return lprestore.cs_recover(folder / "k.cfl", prior=prior).image


def table(data: Path, folder: Path, lambdas: list[float]) -> str:
    full = read_cfl(data / "mri/full")
    kspace = full * (read_cfl(data / "mri/undersampled") != 0).swapaxes(0, 1)
    write_cfl(folder / "k", kspace)
    truth, runs = root_sum_of_squares(full), {}
    for iterations in BART_ITERATIONS if shutil.which("bart") else ():
        best = max(lambdas, key=lambda lam: head_psnr(run_bart(folder, lam, iterations), truth))
        runs[f"BART, {iterations} iterations, lambda {best}"] = partial(run_bart, folder, best, iterations)
    for prior, (kind, run) in product(PRIORS, [("function", run_function), ("command", run_command)]):
        runs[f"lprestore, {prior}, {kind}"] = partial(run, folder, prior)
    scores = {name: head_psnr(run(), truth) for name, run in runs.items()}
    seconds = median_seconds(runs, repeats=3, warm=False)
    rows = [[name, scores[name], seconds[name]] for name in runs]
    plain = ["zero-filled", head_psnr(root_sum_of_squares(kspace), truth), ""]
    return markdown_table(["coils", "PSNR", "seconds"], [plain, *rows])


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument(
        "--lambdas", type=float, nargs="+", default=LAMBDAS, help="BART gets the best of these"
    )
    arguments = parser.parse_args()
    if arguments.data is None:
        print("The coils need the public data.")
        return
    with tempfile.TemporaryDirectory() as folder:
        print(table(arguments.data, Path(folder), arguments.lambdas))


if __name__ == "__main__":
    main()

"""The real 8-coil scan with a partial echo, a noisy coil or a folded object, beside Debian's `bart`."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lprestore
from benchmarks.common import argument_parser, markdown_table
from benchmarks.compressed.coils import head_psnr, read_cfl, root_sum_of_squares, write_cfl

LAMBDAS = 0.0005, 0.001, 0.003, 0.005, 0.01
MISSING_ROWS, NOISY_COIL, NOISE_FACTOR, FOLDED_COLUMNS = 57, 2, 8, 130


class Departure(NamedTuple):
    name: str
    kspace: np.ndarray
    """(rows, columns, coils), padded to its full size."""
    truth: np.ndarray
    missing_rows: int = 0
    """lprestore gets the k-space without these."""
    noise: np.ndarray | None = None
    """A noise scan, which only BART gets."""
    sets: int = 1


def lines(count: int, step: int) -> np.ndarray:
    """Every so many columns, and the 24 central ones."""
    places = np.arange(count) - count // 2
    return ((places % step == 0) | ((places >= -12) & (places < 12)))[:, None]


def transformed(array: np.ndarray, transform) -> np.ndarray:
    return np.fft.fftshift(transform(np.fft.ifftshift(array, 1), axis=1), 1)


def departures(full: np.ndarray) -> Iterator[Departure]:
    truth, third = root_sum_of_squares(full), lines(full.shape[1], 3)
    yield Departure("none", full * third, truth)
    late = np.arange(len(full))[:, None, None] >= MISSING_ROWS
    yield Departure("an echo of 6/8, stored short", full * third * late, truth, MISSING_ROWS)

    corners = full[np.r_[:20, -20:0]][:, np.r_[:20, -20:0]]
    deviation, random = corners.real.std() * np.sqrt(NOISE_FACTOR**2 - 1), np.random.RandomState(0)
    noisy, scan = full.copy(), corners.copy()
    for each in noisy, scan:
        each[..., NOISY_COIL] += random.normal(0, deviation, (*each.shape[:2], 2)) @ [1, 1j]
    yield Departure("one coil 8 times as noisy", noisy * third, truth, noise=scan)

    views, folded = transformed(full, np.fft.ifft), np.zeros_like(full[:, :FOLDED_COLUMNS])
    for column in range(full.shape[1]):
        folded[:, (column - (full.shape[1] - FOLDED_COLUMNS) // 2) % FOLDED_COLUMNS] += views[:, column]
    kspace = transformed(folded, np.fft.fft)
    yield Departure("folded over", kspace * lines(FOLDED_COLUMNS, 2), root_sum_of_squares(kspace), sets=2)


def best_of_bart(case: Departure, folder: Path) -> float:
    """With a padded echo and `homodyne`, whitened, or with two sets of maps, at its best lambda."""

    def bart(command: str) -> None:
        subprocess.run(["bart", *command.split()], cwd=folder, check=True, capture_output=True)

    unmixing = np.eye(case.kspace.shape[2])
    if case.noise is not None:  # as `bart whiten` would, which aborts in Debian's 0.8.00
        unmixing = np.linalg.cholesky(np.cov(case.noise.reshape(-1, len(unmixing)).T)).T
    write_cfl(folder / "k", case.kspace @ np.linalg.inv(unmixing))
    bart(f"ecalib -m{case.sets} k maps")
    scores = []
    for lam, iterations in product(LAMBDAS, (30, 100)):
        bart(f"pics -S -l1 -r {lam} -i {iterations} k maps picture")
        bart("fmac -s 16 picture maps views")
        scores.append(head_psnr(np.linalg.norm(read_cfl(folder / "views") @ unmixing, axis=2), case.truth))
        if case.missing_rows:
            bart("flip 2 picture flipped")
            bart(f"homodyne -I 1 {1 - case.missing_rows / len(case.kspace)} flipped filled")
            scores.append(head_psnr(read_cfl(folder / "filled")[::-1], case.truth))
    return max(scores)


def main() -> None:
    if (data := argument_parser(__doc__).parse_args().data) is None:
        print("The coils need the public data.")
        return
    rows = []
    for case in departures(read_cfl(data / "mri/full")):
        with tempfile.TemporaryDirectory() as folder:
            theirs = best_of_bart(case, Path(folder)) if shutil.which("bart") else ""
        stored = case.kspace[case.missing_rows :]
        ours = [
            head_psnr(lprestore.cs_recover(stored, prior=p).image, case.truth) for p in ("dct", "nonlocal")
        ]
        rows.append([case.name, head_psnr(root_sum_of_squares(case.kspace), case.truth), theirs, *ours])
    print(markdown_table(["departure", "zero-filled", "BART", "lprestore, dct", "lprestore"], rows))


if __name__ == "__main__":
    main()

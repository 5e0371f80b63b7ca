"""Volumes tiled against whole, and the memory of 128 x 1024 x 1024."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import tifffile

import lprestore
from benchmarks.cases.specimens import cell, filaments, photographed, widefield_psf
from benchmarks.common import markdown_table
from benchmarks.processes import cost_of
from lprestore.psf.shapes import gaussian

LARGE_SHAPE = 128, 1024, 1024
# Small tiles put far more of a volume near a seam than the automatic ones do.
CASES = {
    "cell, widefield": (cell, (32, 144, 144), widefield_psf, 72),
    "filaments, widefield": (filaments, (32, 144, 144), widefield_psf, 72),
    "cell, Gaussian, cut in z too": (cell, (96, 96, 96), lambda: gaussian(2, 1.2, 1.2), 48),
}


def seams():
    rows = []
    for name, (make, shape, psf, side) in CASES.items():
        case = photographed(name, make(shape), psf(), 300)
        whole, tiled = (
            case.snr(lprestore.deblur(case.counts, case.psf, noise_model="poisson", tile=tile).image)
            for tile in ("auto", side)
        )
        rows.append([name, whole, tiled, f"{tiled - whole:+.3f}"])
    return markdown_table(["volume", "whole (dB)", "tiled (dB)", "difference"], rows)


def memory(flags):
    case = photographed("cell", cell((64, 256, 256)), widefield_psf(), 300)
    with tempfile.TemporaryDirectory() as folder:
        stack, psf, output = (Path(folder) / f"{name}.tif" for name in ("stack", "psf", "restored"))
        repeats = np.floor_divide(LARGE_SHAPE, case.counts.shape)
        tifffile.imwrite(stack, np.tile(case.counts.astype(np.uint16), repeats))
        tifffile.imwrite(psf, case.psf)
        seconds, processor, peak = cost_of("deblur", stack, "-k", psf, "-o", output, *flags)
    return markdown_table(["seconds", "processor seconds", "peak GiB"], [[seconds, processor, peak / 2**30]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags are passed on to deblur.")
    parser.add_argument("--memory", action="store_true", help="restore the large volume, which takes minutes")
    arguments, others = parser.parse_known_args()
    print(memory(others) if arguments.memory else seams())

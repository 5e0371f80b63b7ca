"""Quality against time on 64 x 256 x 256, beside scikit-image, DIPlib and RedLionfish.

Run: python -m benchmarks.volume_peers. Every tool may use every core. Each rival is told the background, and
is shown at several numbers of iterations; lprestore is told only that the noise is Poisson.
"""

import argparse
import logging
import time

import diplib
import numpy as np
from RedLionfishDeconv import doRLDeconvolutionFromNpArrays
from scipy import fft
from skimage import restoration

import lprestore
from benchmarks.common import markdown_table
from benchmarks.specimens import BACKGROUND, cell, photographed, widefield_psf

SHAPE, PEAK = (64, 256, 256), 300
WARMING_PART = np.s_[:32, :48, :48]


def light(counts):
    return np.maximum(counts - np.float32(BACKGROUND), 0)


def scikit_image(counts, psf, iterations):
    return restoration.richardson_lucy(light(counts), psf, iterations, clip=False) + BACKGROUND


def redlionfish(counts, psf, iterations):
    return doRLDeconvolutionFromNpArrays(light(counts), psf, niter=iterations, method="cpu") + BACKGROUND


def diplib_rl(counts, psf, iterations):
    return np.asarray(diplib.RichardsonLucy(image(light(counts)), image(psf), 0.0, iterations)) + BACKGROUND


def diplib_ictm(counts, psf, iterations):
    restored = diplib.IterativeConstrainedTikhonovMiller(
        image(light(counts)), image(psf), 1e-4, 1e-9, iterations
    )
    return np.asarray(restored) + BACKGROUND


def image(values):
    return diplib.Image(values, None)


def ours(counts, psf, _):
    return lprestore.deblur(counts, psf, noise_model="poisson").image


METHODS = {
    "lprestore": (ours, [None]),
    "scikit-image RL": (scikit_image, [50]),
    "RedLionfish RL, CPU": (redlionfish, [50, 150]),
    "DIPlib RL": (diplib_rl, [50, 150]),
    "DIPlib ICTM": (diplib_ictm, [30]),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=[""], help="words in the names of the methods to run")
    parser.add_argument("--iterations", nargs="+", type=int, help="in place of each rival's own")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    case = photographed("cell", cell(SHAPE), widefield_psf(), PEAK)
    psf, rows = case.psf.astype(np.float32), [["input", "", case.snr(case.counts), ""]]
    with fft.set_workers(-1):
        for name, (method, counts) in METHODS.items():
            if any(word in name for word in arguments.only):
                method(case.counts[WARMING_PART], psf, 1)
                for iterations in (counts[0] and arguments.iterations) or counts:
                    started = time.perf_counter()
                    restored = method(case.counts, psf, iterations)
                    seconds = time.perf_counter() - started
                    rows.append([name, iterations or "", case.snr(restored), seconds])
    print(markdown_table(["method", "iterations", "SNR (dB)", "seconds"], rows))


if __name__ == "__main__":
    main()

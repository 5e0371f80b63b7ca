"""Volumes beside scikit-image, DIPlib and RedLionfish. Run: python -m benchmarks.microscopy.volume_peers

Each rival is told the background, and is shown at several numbers of iterations; DIPlib's weight was chosen
with the truth. lprestore is told only that the noise is Poisson.
"""

import argparse
import logging
import time
from functools import partial

import numpy as np
from scipy import fft
from skimage import restoration

import lprestore
from benchmarks.cases.specimens import BACKGROUND, cell, photographed, widefield_psf
from benchmarks.common import markdown_table

CURVE_SHAPE, RACE_SHAPE, PEAK = (32, 128, 128), (64, 256, 256), 300
RACE_ITERATIONS = 50
ICTM_WEIGHT = 1e-3


def light(counts):
    return np.maximum(counts - np.float32(BACKGROUND), 0)


def scikit_image(counts, psf, iterations):
    return restoration.richardson_lucy(light(counts), psf, iterations, clip=False) + BACKGROUND


def redlionfish(counts, psf, iterations):
    from RedLionfishDeconv import doRLDeconvolutionFromNpArrays

    return doRLDeconvolutionFromNpArrays(light(counts), psf, niter=iterations, method="cpu") + BACKGROUND


def diplib_rl(counts, psf, iterations, options):
    import diplib

    diplib.SetNumberOfThreads(1)
    images = (diplib.Image(each, None) for each in (light(counts), psf))
    return np.asarray(diplib.RichardsonLucy(*images, 0.0, iterations, options)) + BACKGROUND


def diplib_ictm(counts, psf, iterations, options):
    import diplib

    diplib.SetNumberOfThreads(1)
    images = (diplib.Image(each, None) for each in (light(counts), psf))
    restored = diplib.IterativeConstrainedTikhonovMiller(*images, ICTM_WEIGHT, 1e-9, iterations, 0.0, options)
    return np.asarray(restored) + BACKGROUND


def ours(counts, psf, iterations=None, threads=1):
    given = {"iterations": iterations} if iterations else {}
    return lprestore.deblur(counts, psf, noise_model="poisson", threads=threads, **given).image


METHODS = {
    "lprestore": (ours, [2, 4, None]),
    "scikit-image RL": (scikit_image, [20, 50, 100]),
    "RedLionfish RL, on the CPU": (redlionfish, [20, 50, 100, 200]),
    "DIPlib RL": (partial(diplib_rl, options={"pad"}), [50, 200]),
    "DIPlib RL, unpadded": (partial(diplib_rl, options=set()), [50, 200, 500]),
    "DIPlib ICTM": (partial(diplib_ictm, options={"pad"}), [15, 50]),
    "DIPlib ICTM, unpadded": (partial(diplib_ictm, options=set()), [15, 50, 150]),
}


def warmed(shape, methods):
    case = photographed("cell", cell(shape), widefield_psf(), PEAK)
    psf = case.psf.astype(np.float32)
    for method in methods:
        method(case.counts[:32, :48, :48], psf, 1)
    return case, psf


def curves(names):
    """Quality against processor time, on one thread."""
    case, psf = warmed(CURVE_SHAPE, [METHODS[name][0] for name in names])
    yield "input", "", case.snr(case.counts), ""
    for name in names:
        method, counts = METHODS[name]
        for iterations in counts:
            started = time.process_time()
            restored = method(case.counts, psf, iterations)
            yield name, iterations or "default", case.snr(restored), time.process_time() - started


def race():
    """By the wall clock, with every core."""
    case, psf = warmed(RACE_SHAPE, [ours, scikit_image])
    runs = {
        "lprestore": lambda: ours(case.counts, psf, threads="auto"),
        f"scikit-image RL, {RACE_ITERATIONS}": lambda: scikit_image(case.counts, psf, RACE_ITERATIONS),
    }
    for name, run in runs.items():
        with fft.set_workers(-1):
            started = time.perf_counter()
            restored = run()
            seconds = time.perf_counter() - started
        yield name, case.snr(restored), seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help='"race", or a word in the names of the methods to run')
    only = parser.parse_args().only
    logging.disable(logging.WARNING)
    if chosen := [name for name in METHODS if only in name]:
        print(markdown_table(["method", "iterations", "SNR (dB)", "processor seconds"], curves(chosen)))
    if only in "race":
        print(markdown_table(["method", "SNR (dB)", "seconds"], race()))

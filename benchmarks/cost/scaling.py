"""How each method's processor time on one thread, and its memory, grow with ten times the data."""

import argparse
import statistics
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np

import lprestore
from benchmarks.cases.protocols import degrade, shake_kernels, square_case
from benchmarks.cases.specimens import filaments, photographed, widefield_psf
from benchmarks.common import SAMPLE_DATA, markdown_table, read_unit

GROWTH = 10


def mirrored(name, side):
    picture = read_unit(SAMPLE_DATA / f"pictures/{name}.png")
    return np.pad(picture, [(0, side)] * 2 + [(0, 0)] * (picture.ndim - 2), "symmetric")[:side, :side]


def known_kernel(side):
    case = square_case(side)
    return partial(lprestore.deblur, case.blurred, case.kernel)


def photon_counts(side):
    case = square_case(side)
    counts = np.random.RandomState(0).poisson(200 * case.blurred.clip(0)).astype(np.uint16)
    return partial(lprestore.deblur, counts, case.kernel, noise_model="poisson")


def volume(side):
    case = photographed("filaments", filaments((32, side, side)), widefield_psf(), 300)
    return partial(lprestore.deblur, case.counts, case.psf)


def no_kernel(side):
    kernel = shake_kernels(None)[3]
    case = degrade("photograph", mirrored("astronaut", side + len(kernel) - 1), kernel, 0.01, 0)
    return partial(lprestore.deblur, np.rint(255 * case.blurred.clip(0, 1)).astype(np.uint8))


def sensing(side, domain):
    return partial(lprestore.cs_recover, lprestore.cs_sample(mirrored("camera", side), 0.25, domain=domain))


def scanner(side):
    """Eight coils' k-space alone, from which the sensitivities are estimated."""
    taken = lprestore.cs_sample(mirrored("camera", side), 0.25, domain="coils", noise=0.002)
    kspace = np.zeros((8, side, side), np.complex64)
    kspace[:, taken.mask] = taken.values[0]
    return partial(lprestore.cs_recover, kspace)


# A name: what prepares a call for a side, the smaller side, and the values for each pixel of a plane.
METHODS = {
    "known-kernel": (known_kernel, 800, 1),
    "photon-counts": (photon_counts, 400, 1),
    "volume": (volume, 96, 32),
    "no-kernel": (no_kernel, 800, 3),
    "fourier": (partial(sensing, domain="fourier"), 128, 1),
    "coils": (partial(sensing, domain="coils"), 128, 1),
    "scanner": (scanner, 128, 1),
    "hadamard": (partial(sensing, domain="hadamard"), 128, 1),
    "pixels": (partial(sensing, domain="pixels"), 128, 1),
}


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def seconds(call):
    started = time.process_time()
    call()
    return time.process_time() - started


def row(name, repeats):
    prepare, side, depth = METHODS[name]
    sides = side, round(side * GROWTH**0.5)
    small, large = (partial(prepare(each), threads=1) for each in sides)
    small()
    memory = peak_bytes(large) / (depth * sides[1] ** 2)
    turns = [(seconds(small), seconds(large), seconds(small)) for _ in range(repeats)]
    less = statistics.median(each for turn in turns for each in turn[::2])
    more = statistics.median(turn[1] for turn in turns)
    return [name, " and ".join(map(str, sides)), less, more, f"{more / less:.1f}", round(memory)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lprestore.InputWarning)
    rows = [row(name, arguments.repeats) for name in arguments.methods]
    print(
        markdown_table(
            ["method", "sides", "seconds", "for ten times the data", "ratio", "bytes a value"], rows
        )
    )


if __name__ == "__main__":
    main()

"""Tiled against whole: PSNR, seams and the energy."""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import signal

import lprestore
from benchmarks.common import SAMPLE_DATA, markdown_table, psnr, read_unit
from lprestore.files.kernels.kernel_io import read_psfs

SHAKE = SAMPLE_DATA / "kernels"
# Small tiles put far more of a picture near a seam than the automatic ones do.
TILE = 225
# No multiple of a sample picture's side: mirrored out to that, its opposite edges would happen to match.
SIDE = 900
GAIN = 32
CASES = {
    "shake": ("camera", SHAKE / "shake4.txt", 0.01, {}),
    "shake, colour": ("astronaut", SHAKE / "shake8.txt", 0.01, {}),
    "shake, little noise": ("camera", SHAKE / "shake2.txt", 0.002, {}),
    "small disk": ("coffee", "disk:2", 0.01, {}),
    "gaussian": ("camera", "gaussian:3", 0.005, {}),
    "straight motion": ("camera", "motion:21,0", 0.005, {}),
    "periodic": ("camera", SHAKE / "shake4.txt", 0.01, {"boundary": "periodic"}),
    "the papers' model": ("camera", SHAKE / "shake4.txt", 0.01, {"config": "gisa"}),
    "non-local": ("camera", SHAKE / "shake4.txt", 0.01, {"prior": "nonlocal"}),
}


def degraded(name, kernel, noise, periodic):
    """The blurred picture and its truth, mirrored out to SIDE x SIDE."""
    sharp = np.atleast_3d(read_unit(SAMPLE_DATA / "pictures" / f"{name}.png"))
    sharp = np.pad(sharp, [(0, SIDE - size) for size in sharp.shape[:2]] + [(0, 0)], "symmetric")
    reach = [(side // 2,) * 2 for side in kernel.shape] + [(0, 0)]
    scene = np.pad(sharp, reach, "wrap" if periodic else "reflect")
    blurred = signal.fftconvolve(scene, kernel[..., None] / kernel.sum(), "valid")
    return blurred + noise * np.random.RandomState(0).standard_normal(blurred.shape), sharp


def steps(difference):
    """The RMS step between neighbours in the difference picture: across the tiles' edges, and anywhere."""
    between = np.concatenate(
        [np.diff(difference, axis=0), np.diff(difference, axis=1).swapaxes(0, 1)], axis=1
    )
    return [f"{levels(part):.2f}" for part in (between[TILE - 1 :: TILE], between)]


def levels(values):
    return 255 * float(np.sqrt(np.mean(values**2)))


def measure(label, threads, folder):
    name, source, noise, settings = CASES[label]
    (kernel,), _ = read_psfs(source)
    blurred, sharp = degraded(name, kernel, noise, settings.get("boundary") == "periodic")
    whole = lprestore.deblur(blurred, kernel, threads=threads, **settings)
    tiled = lprestore.deblur(blurred, kernel, tile=TILE, threads=threads, **settings)
    difference = tiled.image - whole.image
    if folder:
        shown = np.clip(128 + 255 * GAIN * difference.mean(axis=2), 0, 255).astype(np.uint8)
        Image.fromarray(shown).save(folder / f"{''.join(filter(str.isalpha, label))}.png")
    return [
        label,
        psnr(whole.image, sharp),
        f"{psnr(tiled.image, sharp) - psnr(whole.image, sharp):+.3f}",
        levels(difference),
        " / ".join(steps(difference)),
        f"{tiled.energy / whole.energy - 1:+.1%}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"of: {', '.join(CASES)}")
    parser.add_argument("--pictures", type=Path, help=f"save the difference pictures, times {GAIN}, here")
    parser.add_argument("--threads", default="auto")
    arguments = parser.parse_args()
    if arguments.pictures:
        arguments.pictures.mkdir(parents=True, exist_ok=True)
    headers = [
        "case",
        "whole, dB",
        "tiled - whole, dB",
        "RMS difference",
        "step at seams / anywhere",
        "energy",
    ]
    rows = [measure(label, arguments.threads, arguments.pictures) for label in arguments.cases]
    print(markdown_table(headers, rows))


if __name__ == "__main__":
    main()

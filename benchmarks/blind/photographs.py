"""What `--blind`, `--robust` and `--linear` gain, and what they cost."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

import lprestore
from benchmarks.cases.faults import night_scene, with_hot_pixels
from benchmarks.cases.protocols import (
    Case,
    aligned_psnr,
    degrade,
    gray_pictures,
    levin_real,
    set12,
    shake_kernels,
)
from benchmarks.cases.shaken_sets import to_light, to_srgb
from benchmarks.common import argument_parser, markdown_table, median_seconds, psnr

BLIND_SIZE = 31


def blind_table(data: Path | None) -> str:
    sets = {"set12-short" if data else "samples": list(set12(data, short=True))}
    if data:
        sets = {"levin-real": list(levin_real(data))} | sets
    rows = []
    for name, cases in sets.items():
        before, after = np.transpose([blind_scores(case) for case in cases])
        rows.append([name, before.mean(), after.mean(), (after - before).min()])
    case = next(iter(sets.values()))[0]
    large = np.pad(case.blurred, [(0, 1024 - side) for side in case.blurred.shape], "symmetric")
    seconds = median_seconds(
        {
            "estimate": lambda: lprestore.estimate_kernel(case.blurred[:255, :255], BLIND_SIZE),
            "deblur": lambda: lprestore.deblur(large, case.kernel),
        }
    )
    return (
        markdown_table(["set", "blurred, dB", f"`--blind {BLIND_SIZE}`", "least gain"], rows)
        + f"\nA kernel from 255 x 255 pixels takes {seconds['estimate']:.2f} s: "
        f"{seconds['estimate'] / seconds['deblur']:.1f} times a default `deblur` at 1024 x 1024.\n"
    )


def blind_scores(case: Case) -> tuple[float, float]:
    restored = lprestore.deblur(case.blurred, lprestore.estimate_kernel(case.blurred, BLIND_SIZE)).image
    return aligned_psnr(case.blurred, case.truth), aligned_psnr(restored, case.truth)


def shaken_in_light(sharp: np.ndarray, kernel: np.ndarray, seed: int) -> Case:
    """Blurred before the sRGB curve, as in a camera."""
    encoded = to_srgb(fftconvolve(to_light(sharp), kernel, "valid"))
    stored = degrade("", encoded, np.ones((1, 1)), 0.005, seed).blurred
    return replace(degrade("", sharp, kernel, 0, seed), blurred=stored)


def flags_table(data: Path | None) -> str:
    clean, kernels = list(set12(data, short=True)), shake_kernels(data)
    scenes = [(each, kernels[index % 8], index) for index, each in enumerate(gray_pictures(data).values())]
    trials = [
        ("night, 1 % clipped", "robust", [night_scene(*scene) for scene in scenes]),
        ("0.5 % hot pixels", "robust", [with_hot_pixels(case, seed) for seed, case in enumerate(clean)]),
        ("clean", "robust", clean),
        ("blurred before the sRGB curve", "linear", [shaken_in_light(*scene) for scene in scenes]),
    ]
    rows = []
    for name, flag, cases in trials:
        plain, flagged = (
            np.array(
                [psnr(lprestore.deblur(c.blurred, c.kernel, **{flag: on}).image, c.truth) for c in cases]
            )
            for on in (False, True)
        )
        rows.append([name, f"`--{flag}`", plain.mean(), flagged.mean(), (flagged - plain).min()])
    return markdown_table(["pictures", "flag", "without, dB", "with", "least gain"], rows)


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    print(blind_table(data), flush=True)
    print(flags_table(data))


if __name__ == "__main__":
    main()

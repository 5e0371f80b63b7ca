"""The quality of `deblur` with its defaults, and how close the automatic lambda comes to the best one."""

import io
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

import lprestore
from benchmarks.cases.protocols import Case, aligned_psnr, levin_real, set12
from benchmarks.common import argument_parser, markdown_table, psnr

NOISES = (0.002, 0.005, 0.01, 0.02, 0.03, 0.05)
JPEG_QUALITIES = (75, 90)
MOST_SLOW_CASES = 32


def mean_psnr(cases: Iterable[Case], score=psnr, **settings) -> float:
    results = (
        score(lprestore.deblur(case.blurred, case.kernel, **settings).image, case.truth) for case in cases
    )
    return float(np.mean(list(results)))


def as_jpeg(case: Case, quality: int) -> Case:
    file = io.BytesIO()
    Image.fromarray(np.rint(case.blurred * 255).astype(np.uint8)).save(file, "JPEG", quality=quality)
    return replace(case, blurred=np.asarray(Image.open(file)) / 255)


def quality_table(data: Path | None) -> str:
    sets = [("set12" if data else "samples", list(set12(data)), psnr)]
    if data:
        sets.append(("set12-short", list(set12(data, short=True)), psnr))
        sets.append(("levin-real", list(levin_real(data)), aligned_psnr))
    rows = [
        (
            name,
            float(np.mean([score(case.blurred, case.truth) for case in cases])),
            mean_psnr(cases, score, config="gisa"),
            mean_psnr(cases, score),
            mean_psnr(cases, score, prior="nonlocal") if len(cases) <= MOST_SLOW_CASES else "",
        )
        for name, cases, score in sets
    ]
    return markdown_table(["set", "blurred, dB", "`--config gisa`", "defaults", "`--prior nonlocal`"], rows)


def lambda_row(name: str, cases: list[Case]) -> tuple[object, ...]:
    """The best fixed lambda is chosen with the true pictures, in steps of sqrt 2 until it is bracketed."""
    results = [lprestore.deblur(case.blurred, case.kernel) for case in cases]
    automatic = float(
        np.mean([psnr(each.image, case.truth) for each, case in zip(results, cases, strict=True)])
    )
    middle = float(np.median([each.lam for each in results]))
    scores, step = {}, 0
    while untried := [each for each in (step - 1, step, step + 1) if each not in scores]:
        scores |= {each: mean_psnr(cases, lam=middle * 2 ** (each / 2)) for each in untried}
        step = max(scores, key=scores.get)
    noise = np.median([each.noise for each in results])
    return name, f"{noise:.4f}", automatic, scores[step], scores[step] - automatic


def lambda_table(data: Path | None) -> str:
    rows = [lambda_row(f"noise {noise}", list(set12(data, noise, short=True))) for noise in NOISES]
    for quality in JPEG_QUALITIES:
        cases = [as_jpeg(case, quality) for case in set12(data, 0.005, short=True)]
        rows.append(lambda_row(f"noise 0.005, JPEG {quality}", cases))
    return markdown_table(["input", "estimated noise", "automatic, dB", "best fixed lambda", "loss"], rows)


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    print(quality_table(data), flush=True)
    print(lambda_table(data))


if __name__ == "__main__":
    main()

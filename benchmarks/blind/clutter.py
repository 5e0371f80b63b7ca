"""How much of `--blind`'s kernel is best pruned, on generated shakes of small parts of photographs."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image

import lprestore
from benchmarks.blind.registered import registered_psnr
from benchmarks.cases.photograph_sets import in_bytes
from benchmarks.cases.protocols import degrade
from benchmarks.cases.shake import shake_kernel
from benchmarks.common import SAMPLE_DATA, argument_parser, markdown_table, psnr
from lprestore.blind.shake.search import exposure_of, shakes_in
from lprestore.blind.shake.shaping import without_clutter
from lprestore.core.iteration import UNWATCHED

SIDES, CASES, CHANCES = (100, 180, 320), 24, (0, 2, 4, 6, 8)


def gains(paths: list[Path], side: int, seed: int) -> np.ndarray:
    """Over the raw estimate, for each of `CHANCES`: in PSNR, and in PSNR once a shift is forgiven."""
    random = np.random.default_rng([side, seed])
    length, picture = 2 * int(random.integers(4, side // 16 + 4)) + 1, Image.open(random.choice(paths))
    share = random.uniform(0.3, 1) * min(picture.size)
    part = picture.convert("L").resize((side + length,) * 2, Image.Resampling.LANCZOS, (0, 0, share, share))
    case = degrade("", np.asarray(part) / 255, shake_kernel(length, seed), random.uniform(0.004, 0.012), seed)
    blurred, size = in_bytes(case.blurred), length + 4
    raw = shakes_in(exposure_of(blurred[..., None], size), size, False, UNWATCHED)[0].kernel
    kernels = [raw, *(without_clutter(raw, blurred.size, chance) for chance in CHANCES)]
    results = [lprestore.deblur(blurred, kernel).image / 255 for kernel in kernels]
    scores = np.array([[score(each, case.truth) for score in (psnr, registered_psnr)] for each in results])
    return scores[1:] - scores[0]


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    paths, rows = sorted((data / "training" if data else SAMPLE_DATA / "pictures").glob("*.??g")), []
    warnings.simplefilter("ignore", lprestore.InputWarning)
    for side in SIDES:
        means = np.mean([gains(paths, side, seed) for seed in range(CASES)], axis=0)
        rows.append([side, *("{:.2f} / {:.2f}".format(*each) for each in means)])
    print(markdown_table(["side; dB gained, plain / registered, at a level of", *CHANCES], rows))


if __name__ == "__main__":
    main()

"""`deblur` with no kernel, size or flag, on photographs that one camera shake has blurred.

Two sets give it a kernel, to show what a true one reaches and how it bears the errors of an estimated one.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np

import lprestore
from benchmarks.blind.registered import registered_psnr
from benchmarks.cases.protocols import Case, aligned_psnr, levin_real
from benchmarks.cases.shaken_sets import kohler, lai, lai_with_estimates, night
from benchmarks.common import argument_parser, markdown_table

Score = Callable[[np.ndarray, np.ndarray], float]

SETS = {"kohler": kohler, "lai": lai, "night": night, "levin-real": levin_real}
GIVEN_KERNELS = {"lai-true-kernels": lai, "lai-estimated-kernels": lai_with_estimates}
SETS |= GIVEN_KERNELS


def before_and_after(case: Case, score: Score, white: int, is_given: bool) -> tuple[float, float]:
    stored = np.rint(case.blurred * white).astype(np.min_scalar_type(white))
    with warnings.catch_warnings(action="ignore"):
        restored = lprestore.deblur(stored, case.kernel if is_given else None).image / white
    scores = score(case.blurred, case.truth), score(restored, case.truth)
    print(f"{case.name}: {scores[0]:.2f} -> {scores[1]:.2f}", file=sys.stderr, flush=True)
    return scores


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    arguments = parser.parse_args()
    if not arguments.data:
        parser.error("these sets are public data: give --data")
    rows = []
    for name in arguments.sets:
        score, white = (aligned_psnr, 65535) if name == "levin-real" else (registered_psnr, 255)
        before, after = np.transpose(
            [
                before_and_after(case, score, white, name in GIVEN_KERNELS)
                for case in SETS[name](arguments.data)
            ]
        )
        rows.append([name, len(before), before.mean(), after.mean(), (after - before).min()])
    print(markdown_table(["set", "pictures", "blurred, dB", "restored", "least gain"], rows))


if __name__ == "__main__":
    main()

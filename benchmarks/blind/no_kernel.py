"""`deblur` with no kernel, size or flag, on generated blurs and on the public photographs."""

import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import lprestore
from benchmarks.blind.registered import registered_psnr
from benchmarks.cases import photograph_sets, shaken_sets
from benchmarks.cases.photograph_sets import in_bytes
from benchmarks.cases.protocols import Case, aligned_psnr, levin_real
from benchmarks.common import argument_parser, markdown_table, psnr

_UNCHANGED_DB = 38


def at_a_third(picture: np.ndarray, truth: np.ndarray) -> float:
    size = truth.shape[1] // 3, len(truth) // 3
    small = (
        Image.fromarray(in_bytes(each)).resize(size, Image.Resampling.LANCZOS) for each in (picture, truth)
    )
    return registered_psnr(*map(np.asarray, small))


def against_itself(picture: np.ndarray, truth: np.ndarray) -> float:
    return psnr(picture, truth + 1e-5)


class Protocol(NamedTuple):
    cases: Callable[[Path], Iterator[Case]]
    score: Callable[[np.ndarray, np.ndarray], float] = registered_psnr
    white: int = 255
    gives_kernel: bool = False


GENERATED = {
    "shapes": Protocol(photograph_sets.shapes, psnr),
    "shapes-true-kernels": Protocol(photograph_sets.shapes, psnr, gives_kernel=True),
    "rolls": Protocol(photograph_sets.rolls),
    "layers": Protocol(photograph_sets.layers),
}
SETS = GENERATED | {
    "whole-frames": Protocol(photograph_sets.whole_frames, at_a_third),
    "tripod": Protocol(photograph_sets.tripod),
    "rotated": Protocol(photograph_sets.rotated),
    "kohler": Protocol(shaken_sets.kohler),
    "lai": Protocol(shaken_sets.lai),
    "night": Protocol(shaken_sets.night),
    "levin-real": Protocol(levin_real, aligned_psnr, 65535),
    "defocus-pairs": Protocol(photograph_sets.defocus_pairs),
    "dpdd": Protocol(photograph_sets.dpdd),
    "sharp": Protocol(photograph_sets.sharp, against_itself),
    "real": Protocol(photograph_sets.real, against_itself),
    "lai-true-kernels": Protocol(shaken_sets.lai, gives_kernel=True),
    "lai-estimated-kernels": Protocol(shaken_sets.lai_with_estimates, gives_kernel=True),
}


def measured(case: Case, protocol: Protocol, folder: Path | None) -> tuple[float, float, bool, bool]:
    """The scores before and after, whether the picture was changed, and whether a warning came."""
    white = protocol.white
    stored = np.rint(case.blurred * white).astype(np.min_scalar_type(white))
    with warnings.catch_warnings(record=True, action="always") as said:
        result = lprestore.deblur(stored, case.kernel if protocol.gives_kernel else None)
    restored = result.image / white
    before, after = (protocol.score(each, case.truth) for each in (case.blurred, restored))
    print(
        f"{case.name}: {before:.2f} -> {after:.2f}, {result.found}",
        *(f"({e.message})"[:40] for e in said),
        file=sys.stderr,
        flush=True,
    )
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        Image.fromarray(in_bytes(restored)).save(folder / f"{case.name}.png", compress_level=1)
    return before, after, against_itself(restored, stored / white) < _UNCHANGED_DB, bool(said)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS)
    parser.add_argument("--save", type=Path, help="a folder for the results, to look at")
    arguments = parser.parse_args()
    names = arguments.sets or list(SETS if arguments.data else GENERATED)
    if not arguments.data and set(names) - set(GENERATED):
        parser.error("these sets are public data: give --data")
    rows = []
    for name in names:
        cases, folder = SETS[name].cases(arguments.data), arguments.save and arguments.save / name
        before, after, changed, warned = np.transpose([measured(case, SETS[name], folder) for case in cases])
        scores = (
            ["", "", ""]
            if SETS[name].score is against_itself
            else [before.mean(), after.mean(), (after - before).min()]
        )
        rows.append([name, len(before), *scores, int(changed.sum()), int(warned.sum())])
    print(markdown_table(["set", "pictures", "input, dB", "result", "least gain", "changed", "warned"], rows))


if __name__ == "__main__":
    main()

"""`deblur` with no flag, against 30 iterations of scikit-image's Richardson-Lucy on each colour."""

import time
import warnings
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.restoration import richardson_lucy

import lprestore
from benchmarks.common import SAMPLE_DATA, argument_parser, markdown_table

_RIVALS_KERNEL = np.full((27, 27), 1 / 27**2)


def seconds(path: Path, iterations: int) -> tuple[float, float]:
    """Ours and the rival's. Its iterations all cost the same, so those of one colour are scaled."""
    picture = np.atleast_3d(Image.open(path))
    started = time.perf_counter()
    lprestore.deblur(picture)
    between = time.perf_counter()
    richardson_lucy(picture[..., 0] / 255, _RIVALS_KERNEL, iterations)
    return between - started, (time.perf_counter() - between) * picture.shape[2] * 30 / iterations


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("pictures", nargs="*", type=Path, help="in place of the public sets")
    parser.add_argument("--iterations", type=int, default=30, help="of the rival's, that are timed")
    arguments = parser.parse_args()
    groups = {path.name: [path] for path in arguments.pictures or [SAMPLE_DATA / "blurred/astronaut.png"]}
    if arguments.data:
        patterns = (
            "kohler/Blurry1_1.png",
            "kohler/Blurry*",
            "lai/real/*.jpg",
            "whole-frames/*[0-9].jpg",
            "sharp/*.jpg",
        )
        groups = {pattern: sorted(arguments.data.glob(pattern)) for pattern in patterns}
    warnings.simplefilter("ignore", lprestore.InputWarning)
    seconds(SAMPLE_DATA / "blurred/astronaut.png", 1)
    rows = []
    for name, paths in groups.items():
        ours, rivals = np.transpose([seconds(path, arguments.iterations) for path in paths])
        rows.append(
            [name, np.median(ours), np.median(rivals), np.median(ours / rivals), (ours / rivals).max()]
        )
    print(markdown_table(["pictures", "our median seconds", "its", "median ratio", "largest"], rows))


if __name__ == "__main__":
    main()

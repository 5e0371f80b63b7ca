"""The quality of `cs-recover` with each prior, and its peak memory."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import loadmat

import lprestore
from benchmarks.cases.protocols import gray, gray_pictures
from benchmarks.common import SAMPLE_DATA, argument_parser, markdown_table, psnr, read_unit
from benchmarks.processes import cost_of

PRIORS = ("gradient", "dct", "nonlocal")


def cs6(data: Path | None) -> dict[str, np.ndarray]:
    """In the order of Zhao's table; without the public data, the middles of two sample pictures."""
    if data is None:
        samples = gray_pictures(None)
        return {name: samples[name][64:192, 128:256] for name in ("astronaut", "camera")}
    names = "house", "barbara", "leaves", "monarch", "parrots", "vessels"
    return {name: gray(read_unit(data / "cs6" / f"{name}.png")) for name in names}


def quality_row(name: str, pictures: list[np.ndarray], **sampling) -> list[object]:
    taken = [lprestore.cs_sample(picture, **sampling) for picture in pictures]
    row: list[object] = [name]
    for prior in PRIORS:
        results = [lprestore.cs_recover(each, prior=prior) for each in taken]
        score = np.mean([psnr(each.image, truth) for each, truth in zip(results, pictures, strict=True)])
        row.append(f"{score:.2f} dB, {np.median([each.seconds for each in results]):.2f} s")
    return row


def quality_table(data: Path | None) -> str:
    name, pictures = "cs6" if data else "samples", list(cs6(data).values())
    rows = [quality_row(f"{name} at 0.25", pictures, rate=0.25)]
    rows.append(quality_row(f"{name} at 0.25, noise 0.02", pictures, rate=0.25, noise=0.02))
    if data:
        set11 = [gray(read_unit(path)) for path in sorted((data / "set11").glob("*.png"))]
        for percent in (10, 25):
            matrix = loadmat(data / "sensing" / f"phi_0_{percent}_1089.mat")["phi"]
            rows.append(quality_row(f"set11 at 0.{percent}", set11, matrix=matrix))
    return markdown_table(["set", *PRIORS], rows)


def memory_line() -> str:
    with tempfile.TemporaryDirectory() as name, Image.open(SAMPLE_DATA / "pictures/camera.png") as camera:
        picture, taken, result = (Path(name) / each for each in ("large.png", "large.npz", "result.png"))
        camera.resize((1024, 1024)).save(picture)
        cost_of("cs-sample", picture, "--rate", 0.25, "-o", taken)
        seconds, _, peak = cost_of("cs-recover", taken, "-o", result)
    return f"Recovering 1024 x 1024 takes {seconds:.0f} s and at most {peak / 2**30:.2f} GiB."


def main() -> None:
    print(quality_table(argument_parser(__doc__).parse_args().data), flush=True)
    print(memory_line())


if __name__ == "__main__":
    main()

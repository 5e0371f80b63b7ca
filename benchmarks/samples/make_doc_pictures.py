"""Write the before and after pictures of docs/pictures again, from the sample data."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

import lprestore
from benchmarks.cases.photograph_sets import in_bytes, rolled
from benchmarks.cases.protocols import shake_kernels
from benchmarks.common import SAMPLE_DATA, read_unit
from lprestore import cli

FOLDER = SAMPLE_DATA.parent / "docs" / "pictures"


def save(name: str, *pictures: np.ndarray) -> None:
    """Side by side, with white between."""
    row = np.hstack(
        [np.pad(np.atleast_3d(each), ((0, 0), (0, 6), (0, 0)), constant_values=1) for each in pictures]
    )
    pixels = np.rint(255 * row[:, :-6].clip(0, 1)).astype(np.uint8)
    Image.fromarray(pixels.squeeze()).save(FOLDER / f"{name}.jpg", quality=90)


def save_figure(name: str, blurred: np.ndarray) -> None:
    """What `--figure` draws, at a size for a page."""
    with TemporaryDirectory() as folder:
        given, restored, drawn = (Path(folder, f"{stem}.png") for stem in (name, "restored", "figure"))
        Image.fromarray(in_bytes(blurred)).save(given)
        cli.run(["deblur", str(given), "-o", str(restored), "--figure", str(drawn)])
        figure = Image.open(drawn).convert("RGB")
    figure.thumbnail((1000, 1000), Image.Resampling.LANCZOS)
    figure.save(FOLDER / f"{name}.jpg", quality=90)


def main() -> None:
    kernels, astronaut = shake_kernels(None), read_unit(SAMPLE_DATA / "blurred/astronaut.png")
    save("known", astronaut, lprestore.deblur(astronaut, kernels[3]).image)
    save_figure("clock", read_unit(SAMPLE_DATA / "blurred/clock.png"))
    save_figure("roll", rolled(read_unit(SAMPLE_DATA / "pictures/camera.png"), 1, 8, 20).blurred)


if __name__ == "__main__":
    main()

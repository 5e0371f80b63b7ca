"""Write the before and after pictures of docs/pictures again, from the sample data."""

import numpy as np
from PIL import Image

import lprestore
from benchmarks.common import SAMPLE_DATA, read_unit
from benchmarks.faults import night_scene
from benchmarks.protocols import shake_kernels

FOLDER = SAMPLE_DATA.parent / "docs" / "pictures"


def save(name: str, *pictures: np.ndarray) -> None:
    """Side by side, with white between."""
    row = np.hstack(
        [np.pad(np.atleast_3d(each), ((0, 0), (0, 6), (0, 0)), constant_values=1) for each in pictures]
    )
    pixels = np.rint(255 * row[:, :-6].clip(0, 1)).astype(np.uint8)
    Image.fromarray(pixels.squeeze()).save(FOLDER / f"{name}.jpg", quality=90)


def main() -> None:
    kernels, astronaut = shake_kernels(None), read_unit(SAMPLE_DATA / "blurred/astronaut.png")
    save("known", astronaut, lprestore.deblur(astronaut, kernels[3]).image)
    found = lprestore.estimate_kernel(astronaut, 25)
    enlarged = Image.fromarray(found / found.max()).resize((len(astronaut),) * 2, Image.Resampling.NEAREST)
    save("blind", astronaut, np.dstack([enlarged] * 3), lprestore.deblur(astronaut, found).image)
    clock = read_unit(SAMPLE_DATA / "blurred/clock.png")
    save("clock", clock, lprestore.deblur(clock, lprestore.estimate_kernel(clock, 51), noise=0.01).image)
    night = night_scene(read_unit(SAMPLE_DATA / "pictures/coffee.png") ** 0.6, kernels[3], 0)
    results = (lprestore.deblur(night.blurred, night.kernel, robust=on).image for on in (False, True))
    save("robust", night.blurred, *results)


if __name__ == "__main__":
    main()

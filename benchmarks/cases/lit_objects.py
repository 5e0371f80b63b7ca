"""Small recognition sets cut from the sample pictures: each class is one object under changing light.

Run as a script, it writes sample_data/objects again.
"""

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.cases.protocols import gray_pictures
from benchmarks.cases.recognition import corrupt_pixels
from benchmarks.common import SAMPLE_DATA

SIDE = 32
# The picture, and the middle and side of a square in it.
OBJECTS = {
    "astronaut": ("astronaut", 110, 160, 128),
    "camera": ("camera", 160, 270, 128),
    "cat": ("cat", 150, 230, 224),
    "cup": ("coffee", 150, 200, 224),
    "tripod": ("camera", 390, 300, 160),
}


def lit(picture: np.ndarray, row: int, column: int, side: int, random: np.random.Generator) -> np.ndarray:
    """The square at 32 x 32 in 0..255, a little moved, and lit from a random side."""
    step = side / SIDE
    grid = np.indices((SIDE, SIDE)) - (SIDE - 1) / 2
    places = (grid + random.normal(0, 0.3, (2, 1, 1))) * step + np.reshape([row, column], (2, 1, 1))
    view = ndimage.map_coordinates(picture, places, order=1, mode="mirror")
    light = np.exp(np.tensordot(random.normal(0, 1.5, 2), grid / SIDE, 1))
    shaded = 255 * view * light / light.max() ** 0.7 + random.normal(0, 2, view.shape)
    return np.rint(shaded.clip(0, 255)).astype(np.uint8)


def lit_squares(each: int) -> tuple[np.ndarray, np.ndarray]:
    """Pictures and labels of 36 classes: nine squares of each sample picture."""
    random, pictures = np.random.default_rng(0), []
    for picture in gray_pictures(None).values():
        smooth = ndimage.gaussian_filter(picture, 1)
        for row in np.linspace(64, len(picture) - 64, 3):
            for column in np.linspace(64, picture.shape[1] - 64, 3):
                pictures += [lit(smooth, row, column, 64, random) for _ in range(each)]
    return np.array(pictures), np.arange(len(pictures)) // each


def main() -> None:
    random, pictures = np.random.default_rng(0), gray_pictures(None)
    for name, (source, row, column, side) in OBJECTS.items():
        smooth = ndimage.gaussian_filter(pictures[source], side / SIDE / 2)
        views = np.array([lit(smooth, row, column, side, random) for _ in range(11)])
        for part, samples in ("train", views[:8]), ("test", corrupt_pixels(views[8:], 0.5, random)):
            folder = SAMPLE_DATA / "objects" / part / name
            folder.mkdir(parents=True, exist_ok=True)
            for number, sample in enumerate(samples, 1):
                Image.fromarray(sample).save(folder / f"{number}.png", optimize=True)


if __name__ == "__main__":
    main()

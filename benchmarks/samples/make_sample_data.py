"""Write the pictures and kernels of sample_data/ again, from scikit-image's photographs."""

import numpy as np
from PIL import Image
from skimage import data

from benchmarks.cases.protocols import degrade
from benchmarks.cases.shake import shake_kernel
from benchmarks.common import SAMPLE_DATA

KERNEL_SIDES = (13, 15, 17, 19, 21, 23, 25, 27)


def save(pixels, name):
    Image.fromarray(np.rint(pixels).astype(np.uint8)).save(SAMPLE_DATA / name, optimize=True)


def main():
    kernels = [shake_kernel(side, seed=side) for side in KERNEL_SIDES]
    for number, kernel in enumerate(kernels, 1):
        np.savetxt(SAMPLE_DATA / "kernels" / f"shake{number}.txt", kernel, fmt="%.4g")
    # The blurred sample is cut from inside its photograph, so its border holds light from outside.
    astronaut = degrade("astronaut", data.astronaut()[:402, 40:442] / 255, kernels[3], 0.01, seed=0)
    save(255 * astronaut.truth, "pictures/astronaut.png")
    save(255 * astronaut.blurred, "blurred/astronaut.png")
    save(data.camera(), "pictures/camera.png")
    save(data.chelsea(), "pictures/cat.png")
    save(data.coffee()[20:340, 150:470], "pictures/coffee.png")
    save(data.clock(), "blurred/clock.png")


if __name__ == "__main__":
    main()

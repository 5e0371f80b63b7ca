"""Write a sharp, generated cell for `make demo-volume`, to the file that is named."""

import sys
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.cases.specimens import VOXEL, cell

SHAPE, BRIGHTEST = (32, 96, 96), 6000

if __name__ == "__main__":
    path, (z, y, x) = Path(sys.argv[1]), np.divide(VOXEL, 1e3).tolist()
    path.parent.mkdir(parents=True, exist_ok=True)
    light = cell(SHAPE)
    stack = np.rint(BRIGHTEST * light / light.max()).astype(np.uint16)
    tifffile.imwrite(
        path,
        stack,
        imagej=True,
        resolution=(1 / x, 1 / y),
        metadata={"axes": "ZYX", "unit": "um", "spacing": z},
    )

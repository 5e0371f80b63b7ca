"""The memory of restoring a 4 GiB OME-Zarr volume from store to store. It needs 14 GiB of disk."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import zarr
from scipy import ndimage

from benchmarks.common import markdown_table
from benchmarks.processes import cost_of

SHAPE, CHUNK, SIGMA = (256, 2048, 2048), (64, 256, 256), 1.5


def write_beads(path):
    """One chunk of blurred beads with photon noise, repeated."""
    random = np.random.default_rng(0)
    light = ndimage.gaussian_filter((random.random(CHUNK) > 0.998) * 2e4, SIGMA, mode="wrap")
    counts = random.poisson(light + 20).astype(np.float32)
    group = zarr.open_group(path, mode="w", zarr_format=2)
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    finest = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [0.3, 0.1, 0.1]}]}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [finest]}]
    array = group.create_array("0", shape=SHAPE, dtype=counts.dtype, chunks=CHUNK)
    for place in np.ndindex(*array.cdata_shape):
        array.blocks[place] = counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags are passed on to deblur.")
    _, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.ome.zarr"), Path(folder, "out.ome.zarr")
        write_beads(source)
        kernel = f"gaussian:{SIGMA},{SIGMA},{SIGMA}"
        *seconds, peak = cost_of("deblur", source, "-k", kernel, "--max-pixels", "2e9", "-o", result, *flags)
    print(markdown_table(["seconds", "processor seconds", "peak GiB"], [[*seconds, peak / 2**30]]))

"""Peak memory and time of `deblur`, TIFF to TIFF, at 24 and 240 megapixels of RGB.

Run: python -m benchmarks.cost.large_jobs. It needs 3 GB in the temporary folder, twice that for 16 bits.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from benchmarks.common import SAMPLE_DATA, markdown_table, read_unit
from benchmarks.processes import cost_of

KERNEL = SAMPLE_DATA / "kernels" / "shake4.txt"
SIZES = {"24": (4000, 6000), "240": (12650, 18974)}


def write_input(path, shape, dtype, compression):
    """A blurred, noisy photograph, mirrored over and over."""
    photograph = read_unit(SAMPLE_DATA / "pictures" / "astronaut.png")
    unit = np.pad(photograph, [(0, side) for side in photograph.shape[:2]] + [(0, 0)], "symmetric")
    kernel = np.loadtxt(KERNEL)
    unit = ndimage.convolve(unit, kernel[..., None] / kernel.sum(), mode="wrap")
    unit += 0.01 * np.random.RandomState(0).standard_normal(unit.shape)
    unit = np.rint(np.clip(unit, 0, 1) * np.iinfo(dtype).max).astype(dtype)
    pixels = np.pad(
        unit, [(0, max(size - side, 0)) for size, side in zip((*shape, 3), unit.shape, strict=True)], "wrap"
    )
    tifffile.imwrite(path, pixels[: shape[0], : shape[1]], photometric="rgb", compression=compression)


def run(source, flags):
    output = source.with_name("restored.tif")
    cost = cost_of("deblur", source, "-k", KERNEL, "-o", output, *flags)
    output.unlink()
    return cost


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags are passed on to deblur.")
    parser.add_argument("--megapixels", nargs="+", choices=list(SIZES), default=list(SIZES))
    parser.add_argument("--bits", type=int, choices=(8, 16), default=8)
    parser.add_argument("--compression", help="of the input, such as lzw")
    arguments, flags = parser.parse_known_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        source, dtype = Path(folder) / "blurred.tif", np.dtype(f"uint{arguments.bits}")
        write_input(source, (64, 64), dtype, arguments.compression)
        run(source, [*flags, "--tile", "32"])  # compiles, if that is still to do
        for name in arguments.megapixels:
            write_input(source, SIZES[name], dtype, arguments.compression)
            seconds, processor, peak = run(source, flags)
            rows.append([f"{SIZES[name][1]} x {SIZES[name][0]}", seconds, processor, peak / 2**30])
    print(markdown_table(["RGB picture", "seconds", "processor seconds", "peak GiB"], rows))
    if len(rows) == 2:
        print(f"Ten times the pixels take {rows[1][1] / rows[0][1]:.1f} times as long.")


if __name__ == "__main__":
    main()

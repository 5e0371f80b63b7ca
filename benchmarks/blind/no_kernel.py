"""`deblur` with no kernel and no flag, on every blur but one even shake, which `shaken_sets` has."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import lprestore
from benchmarks.blind.registered import registered_psnr
from benchmarks.cases.protocols import Case, degrade, gray_pictures, shake_kernels
from benchmarks.common import argument_parser, markdown_table, median_seconds, psnr, read_unit
from lprestore.psf.shapes import disk, gaussian

_POSES, _RIM = 40, 24
_CENTRE = np.s_[960:2496, 1824:3360]


def in_bytes(unit: np.ndarray) -> np.ndarray:
    return np.rint(255 * unit.clip(0, 1)).astype(np.uint8)


def rolled(sharp: np.ndarray, degrees: float, shift: float, seed: int) -> Case:
    """The mean of 40 views along a smooth path that spans `degrees` and `shift`, round the sharp pose."""
    path = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=(3, 10 * _POSES)), 40, axis=1)
    path = np.cumsum(path, axis=1)[:, ::10]
    path = (path - path.mean(axis=1, keepdims=True)) / np.ptp(path, axis=1, keepdims=True)
    picture, inside = Image.fromarray(in_bytes(sharp)), np.s_[_RIM:-_RIM, _RIM:-_RIM]
    views = (
        picture.rotate(roll * degrees, Image.Resampling.BICUBIC, translate=(right * shift, down * shift))
        for roll, right, down in path.T
    )
    mean = sum(np.asarray(view, float) for view in views)[inside] / (255 * _POSES)
    blurred = degrade("", mean, np.ones((1, 1)), 0.01, seed).blurred
    return Case(f"{degrees} degrees", blurred, np.ones((1, 1)), sharp[inside])


def layered(sharp: np.ndarray, radii: tuple[float, ...], seed: int) -> Case:
    """A gray picture in upright bands of equal width, each out of focus by its radius."""
    bands, blurred = np.arange(sharp.shape[1]) * len(radii) // sharp.shape[1], sharp.copy()
    for band, radius in enumerate(radii):
        if radius:
            blurred[:, bands == band] = ndimage.convolve(sharp, disk(radius))[:, bands == band]
    return Case(
        f"radii {radii}", degrade("", blurred, np.ones((1, 1)), 0.005, seed).blurred, disk(0.5), sharp
    )


def _large(data: Path | None) -> list[np.ndarray]:
    return list(gray_pictures(data).values())[-4:]


def _pairs(blurred: list[Path], sharp: list[Path], part: tuple[slice, ...] = ()) -> Iterator[Case]:
    for one, other in zip(blurred, sharp, strict=True):
        yield Case(one.stem, read_unit(one)[part], np.ones((1, 1)), read_unit(other)[part])


def varying_cases(name: str, data: Path | None) -> Iterator[Case]:
    if name == "rolls":
        for seed, sharp in enumerate(_large(data)):
            yield rolled(sharp, 1 + seed % 2, 12, 20 + seed)
    elif name == "layers":
        for seed, sharp in enumerate(_large(data)[:2]):
            yield layered(sharp, [(0, 4), (2, 4, 6)][seed], seed)
    elif name == "rotated" and data:
        paths = sorted(data.glob("lai/rotated/*.png"))
        yield from _pairs(paths, [data / f"lai/sharp/{each.stem.split('_gyro')[0]}.png" for each in paths])
    elif name == "defocus-pairs" and data:
        sides = (sorted(data.glob(f"defocus-pairs/*_{side}.jpg")) for side in ("blurred", "sharp"))
        yield from _pairs(*sides, _CENTRE)


def varying_rows(name: str, data: Path | None) -> Iterator[list[object]]:
    for case in varying_cases(name, data):
        result = lprestore.deblur(in_bytes(case.blurred))
        yield [
            case.name,
            result.found,
            *(registered_psnr(each, case.truth) for each in (case.blurred, result.image)),
        ]


def shape_rows(data: Path | None) -> Iterator[list[object]]:
    """What stands before is the result with the true kernel."""
    shapes = [(disk, 2.5), (gaussian, 1.5), (disk, 4), (gaussian, 2), (disk, 7), (gaussian, 3)]
    pictures = list(gray_pictures(data).values())
    for seed, (shape, size) in enumerate(shapes):
        case = degrade("", pictures[(2 * seed + 1) % len(pictures)], shape(size), 0.01, seed)
        known, found = (lprestore.deblur(in_bytes(case.blurred), kernel) for kernel in (case.kernel, None))
        yield [
            f"{shape.__name__}:{size}",
            found.found,
            *(psnr(e.image / 255, case.truth) for e in (known, found)),
        ]


def sharp_rows(data: Path | None) -> Iterator[list[object]]:
    """Each is scored against itself."""
    pictures = dict(list(gray_pictures(data).items())[::2])
    if data:
        pictures |= {path.stem: read_unit(path) for path in sorted(data.glob("lai/sharp/*.png"))}
    for name, sharp in pictures.items():
        result = lprestore.deblur(given := in_bytes(sharp))
        yield [
            name,
            result.found,
            "",
            "same" if (result.image == given).all() else psnr(result.image / 255, sharp),
        ]


def time_rows(data: Path | None) -> Iterator[list[object]]:
    """800 x 800 in colour: scikit-image's Richardson-Lucy with the kernel, then ours without."""
    from skimage.data import stereo_motorcycle
    from skimage.restoration import richardson_lucy

    kernel = shake_kernels(data)[3]
    side = 799 + len(kernel)
    sharp = np.pad(stereo_motorcycle()[0] / 255, ((0, side), (0, side), (0, 0)), "symmetric")[:side, :side]
    blurred = degrade("", sharp, kernel, 0.01, 0).blurred
    runs = {
        "peer": lambda: [richardson_lucy(blurred[..., colour], kernel, 30) for colour in range(3)],
        "ours": lambda: lprestore.deblur(in_bytes(blurred)),
    }
    yield ["800 x 800, seconds", "", *median_seconds(runs, repeats=2).values()]


SETS = {
    "shapes": shape_rows,
    "sharp": sharp_rows,
    **{
        name: lambda data, name=name: varying_rows(name, data)
        for name in ("rolls", "layers", "rotated", "defocus-pairs")
    },
    "time": time_rows,
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lprestore.InputWarning)
    for name in arguments.sets:
        print(markdown_table([name, "found", "before", "after"], SETS[name](arguments.data)), flush=True)


if __name__ == "__main__":
    main()

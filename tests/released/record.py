"""Stores what a release wrote, in a new folder of this name. Run it once, with that release installed:

python -m tests.released.record NAME

0.1.0 is commit 3ac924f. Commit 39e4f9d also calls itself 0.1.0, so its folder is 0.1.0-39e4f9d.
"""

import contextlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from lprestore import cli
from tests.pinned.inputs import SAMPLE_DATA
from tests.released.surface import surface

# Each report's command, less its settings. Those follow the bar.
REPORTED = {
    "deblur.json": "deblur blurred.png -k kernel.txt --reference gray.png -o restored.png | --p 2/3",
    "gray.json": "cs-recover gray.npz --reference gray.png -o gray.tif | --iterations 6 --group 20",
    "colour.json": "cs-recover colour.npz --reference colour.npy -o colour.tif | --prior gradient",
    "own-matrix.json": "cs-recover own-matrix.npz --reference gray.png -o own.tif | --prior dct --p 0.8",
    "classify.json": "classify --train train.csv --test test.csv -o labels.csv | --p 0.7 --sqrt",
}
# The first release has none of these: version 2 of the measurement file, and a blur that varies.
DOMAINS = "fourier", "coils", "pixels", "hadamard"
REPORTED |= {
    f"{name}.json": f"cs-recover {name}.npz --reference gray.png -o new.tif | --prior dct --iterations 10"
    for name in DOMAINS
}
VARYING = "varying.npz", "varying.png", "varying.txt"
FOLDERS = {
    "classify": ("classify", "train", "test", "labels"),
    "deblur": (
        "blurred",
        "restored",
        "deblur",
        "compare",
        "config",
        "kernel",
        "varying",
        "rolled",
        "unrolled",
    ),
    "sensing": ("gray", "colour", "own-matrix", *DOMAINS),
}
KERNELS = ("kernel.txt", "kernel.csv", "kernel.npy", "kernel.png", "kernel.tif")


def _run(line):
    assert cli.run([*line.replace(" |", "").split(), "--quiet", "--overwrite"]) == 0


def _write_inputs():
    camera, astronaut = (Image.open(SAMPLE_DATA / f"pictures/{name}.png") for name in ("camera", "astronaut"))
    gray, shake = np.asarray(camera)[90:146, 180:240], np.loadtxt(SAMPLE_DATA / "kernels/shake1.txt")
    random = np.random.RandomState(0)
    blurred = ndimage.convolve(gray / 1.0, shake / shake.sum()) + 2 * random.standard_normal(gray.shape)
    Image.fromarray(gray).save("gray.png")
    Image.fromarray(np.rint(blurred.clip(0, 255)).astype(np.uint8)).save("blurred.png")
    np.save("colour.npy", np.asarray(astronaut)[70:110:2, 120:170:2] * np.uint16(16))
    np.save("maps.npy", np.broadcast_to(np.sqrt(np.linspace([0, 1], [1, 0], 60)).T[:, None], (2, 56, 60)))
    np.save("matrix.npy", random.randint(0, 2, (24, 64)))
    for name in "train", "test":
        counts = random.poisson(np.tile(3 + 20 * np.eye(3, 5), (4, 1)))
        rows = [f"{name}{n},{','.join(map(str, row))},{'xyz'[n % 3]}\n" for n, row in enumerate(counts)]
        Path(f"{name}.csv").write_text("name,a,b,c,d,e,label\n" + "".join(rows))
    Path("config.yaml").write_text("solver: ITM\np: 2/3\nlambda: 1e-3\neta_start: 2\nrobust: no\n")


def _write_varying():
    """A roll of the camera, for which the release finds a blur that varies."""
    sharp, random = Image.open(SAMPLE_DATA / "pictures/camera.png"), np.random.default_rng(14)
    path = ndimage.gaussian_filter1d(random.normal(size=(3, 400)), 40).cumsum(axis=1).T[::10]
    path = (path - path.mean(axis=0)) / np.ptp(path, axis=0) * [2, 8, 8]
    views = [sharp.rotate(roll, Image.Resampling.BICUBIC, translate=(x, y)) for roll, x, y in path]
    rolled = np.mean(views, axis=0)[40:-40, 40:-40] + random.normal(0, 2.5, (432, 432))
    Image.fromarray(np.rint(rolled.clip(0, 255)).astype(np.uint8)).save("rolled.png")
    _run(f"deblur rolled.png --save-kernel {VARYING[0]} -o unrolled.png")
    assert "varying_blur" in np.load(VARYING[0])
    for name in VARYING[1:]:
        _run(f"deblur rolled.png -k {VARYING[0]} --save-kernel {name} -o unrolled.png")


def _record():
    _write_inputs()
    _write_varying()
    for name in DOMAINS:
        maps = "--sensitivities maps.npy" if name == "coils" else ""
        _run(f"cs-sample gray.png --domain {name} --rate 0.3 --noise 0.005 {maps} -o {name}.npz")
    for name in KERNELS:
        _run(f"deblur blurred.png -k {SAMPLE_DATA}/kernels/shake1.txt --save-kernel {name} -o restored.png")
    _run("cs-sample gray.png --rate 0.4 --block 8 -o gray.npz")
    _run("cs-sample colour.npy --rate 0.5 --block 7 --noise 0.01 -o colour.npz")
    _run("cs-sample gray.png --matrix matrix.npy --order column -o own-matrix.npz")
    for report, line in REPORTED.items():
        _run(f"{line} --report {report}")
    _run("compare gray.png -k kernel.txt --p 1 --p 0.6 --noise 0.02 --seed 3 -o compared")
    Path("compared/report.json").replace("compare.json")
    shutil.rmtree("compared")
    for name in "gray.tif", "colour.tif", "own.tif", "new.tif", "maps.npy", "matrix.npy":
        Path(name).unlink()
    for folder, stems in FOLDERS.items():
        Path(folder).mkdir()
        for path in (path for stem in stems for path in Path().glob(f"{stem}.*")):
            path.rename(folder / path)
    lines = ",\n".join(f"  {json.dumps(place)}: {json.dumps(names)}" for place, names in surface().items())
    Path("surface.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    (folder := Path(__file__).with_name(sys.argv[1])).mkdir()
    with contextlib.chdir(folder):
        _record()

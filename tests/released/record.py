"""Stores what a release wrote, in a folder of its version's name. Run it once, with that release installed:

python -m tests.released.record
"""

import contextlib
import json
import shutil
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import lprestore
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
    np.save("matrix.npy", random.randint(0, 2, (24, 64)))
    for name in "train", "test":
        counts = random.poisson(np.tile(3 + 20 * np.eye(3, 5), (4, 1)))
        rows = [f"{name}{n},{','.join(map(str, row))},{'xyz'[n % 3]}\n" for n, row in enumerate(counts)]
        Path(f"{name}.csv").write_text("name,a,b,c,d,e,label\n" + "".join(rows))
    Path("config.yaml").write_text("solver: ITM\np: 2/3\nlambda: 1e-3\neta_start: 2\nrobust: no\n")


def _record():
    _write_inputs()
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
    for name in "gray.tif", "colour.tif", "own.tif", "matrix.npy":
        Path(name).unlink()
    lines = ",\n".join(f"  {json.dumps(place)}: {json.dumps(names)}" for place, names in surface().items())
    Path("surface.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    (folder := Path(__file__).with_name(lprestore.__version__)).mkdir()
    with contextlib.chdir(folder):
        _record()

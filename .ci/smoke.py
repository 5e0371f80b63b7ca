"""Runs each command of the installed package once, on any system, and checks what it wrote."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

SAMPLES = Path(__file__).resolve().parents[1] / "sample_data"
CAMERA, KERNEL = SAMPLES / "pictures/camera.png", SAMPLES / "kernels/shake1.txt"


def lprestore(folder, *arguments):
    """The first entry of the report, if one is asked for."""
    subprocess.run([sys.executable, "-m", "lprestore", *arguments], cwd=folder, check=True)
    assert Path(folder, arguments[arguments.index("-o") + 1]).exists()
    if "--report" in arguments:
        return json.loads(Path(folder, arguments[arguments.index("--report") + 1]).read_bytes())["results"][0]
    return None


def main(folder):
    lprestore(folder, "blur", CAMERA, "-k", KERNEL, "--noise", "0.01", "-o", "in/caméra.tif")
    batch = "deblur", "in", "-k", KERNEL, "--reference", CAMERA, "--tile", "128", "-o", "out"
    entry = lprestore(folder, *batch, "--report", "deblur.json")
    assert entry["psnr"] > entry["input_psnr"] + 4
    assert lprestore(folder, *batch, "--report", "deblur.json", "--resume")["skipped"]

    lprestore(folder, "cs-sample", CAMERA, "--rate", "0.3", "-o", "m.npz")
    recovery = "cs-recover", "m.npz", "--iterations", "10", "--reference", CAMERA, "-o", "recovered.png"
    assert lprestore(folder, *recovery, "--report", "recover.json")["psnr"] > 27

    objects = "--train", SAMPLES / "objects/train", "--test", SAMPLES / "objects/test"
    entry = lprestore(
        folder, "classify", *objects, "--method=robust-src", "-o", "p.csv", "--report", "p.json"
    )
    assert entry["accuracy"] == 1

    lprestore(folder, "compare", CAMERA, "-k", "disk:2", "--config", "gisa", "--config", "lut", "-o", "page")
    lprestore(folder, "psf", "--na=1.4", "--wavelength=520", "--pixel-size=65", "-o", "psf.tif")
    lprestore(folder, "threshold-plot", "-o", "curves.svg")


with tempfile.TemporaryDirectory() as scratch:
    main(scratch)

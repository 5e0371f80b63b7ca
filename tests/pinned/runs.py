"""A command line for each method and flag, and the figures that it gives.

After a change that is meant to move results, store those of the runs whose name holds a WORD:

    python -m tests.pinned.runs WORD...
"""

import contextlib
import csv
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from lprestore import cli
from tests.pinned.inputs import SAMPLE_DATA, write_inputs

PINS = Path(__file__).with_name("pins.json")

_GRAY = "deblur blurred.npy -k kernel.npy"
_COLOUR = "deblur blurred-colour.npy -k kernel.npy"
_SAMPLE = "cs-sample small.npy --rate 0.35 --block 16"
_RECOVER = f"{_SAMPLE}; cs-recover m.npz"
_NONLOCAL = f"{_RECOVER} --iterations 6"
_BARE = "--matrix matrix.npy --shape 48x64 --prior gradient"
_TABLES = "classify --train train.npz --test test.npz"
_OBJECTS = "classify --train {objects}/train --test {objects}/test"
_RIVALS = ("lut", "closed-form", "itm", "irls", "irl1")

RUNS = [
    _GRAY,
    *(f"{_GRAY} --solver {solver} --differences first" for solver in ("gisa", *_RIVALS)),
    *(f"{_GRAY} --config {preset}" for preset in ("gisa", "irls", "irl1", "cao")),
    *(f"{_GRAY} --p {p}" for p in ("0", "2/3", "1")),
    f"{_GRAY} --solver irls",
    f"{_GRAY} --solver irls --steps 3",
    f"{_GRAY} --lambda 2e-3",
    f"{_GRAY} --lambda 2e-3 --scale 4",
    f"{_GRAY} --noise 0.03",
    f"{_GRAY} --iterations 3",
    f"{_GRAY} --eta-start 200",
    f"{_GRAY} --eta-end 30",
    "deblur wrapped.npy -k kernel.npy --boundary periodic --tile 48",
    f"{_GRAY} --prior nonlocal",
    "deblur wrapped.npy -k kernel.npy --boundary periodic",
    "deblur holed.npy -k kernel.npy",
    "deblur hot.npy -k kernel.npy --robust",
    "deblur blurred.npy -k cornered.npy --recentre-kernel",
    "deblur blurred.npy -k lifted.npy --remove-kernel-offset",
    "deblur blurred.npy --blind 13",
    _COLOUR,
    f"{_COLOUR} --colour separate",
    f"{_COLOUR} --prior nonlocal",
    "deblur srgb.npy -k kernel.npy --linear",
    *(f"blur gray.npy -k {shape}" for shape in ("kernel.npy", "gaussian:1.5", "disk:2.5", "motion:7,30")),
    "blur gray.npy -k kernel.npy --boundary periodic",
    "blur gray.npy -k kernel.npy --noise 0.05 --seed 3",
    *(f"{_RECOVER} --prior {prior}" for prior in ("gradient", "dct")),
    f"{_RECOVER} --prior gradient --p 0.3",
    f"{_RECOVER} --prior gradient --noise 0.05",
    f"{_RECOVER} --prior dct --p 0.5 --solver irls",
    f"{_SAMPLE} --noise 0.02 --seed 5; cs-recover m.npz --prior gradient",
    "cs-sample small.npy --matrix matrix.npy --order column; cs-recover m.npz --prior dct",
    _NONLOCAL,
    *(f"{_NONLOCAL} {flag}" for flag in ("--patch 4", "--group 12", "--search 4", "--stride 2")),
    f"{_NONLOCAL} --config zhao",
    f"cs-recover row-row.npy {_BARE}",
    f"cs-recover row-column.npy {_BARE} --block-order column",
    f"cs-recover column-column.npy {_BARE} --order column",
    f"cs-recover column-row.npy {_BARE} --order column --block-order row",
    f"cs-recover row-row.npy {_BARE} --scale 3 --noise 0.02",
    _TABLES,
    *(f"{_TABLES} {flag}" for flag in ("--p 0.5", "--lambda 0.3", "--dims 6", "--sqrt", "--iterations 3")),
    f"{_TABLES} --method riasr",
    f"{_TABLES} --method riasr --kappa 0.3",
    f"{_TABLES} --method riasr --riasr-solver apg --iterations 40",
    f"{_OBJECTS} --size 12x12",
    f"{_OBJECTS} --features lbp --cells 2",
    f"{_OBJECTS} --size 12x12 --method robust-src",
    f"{_OBJECTS} --size 12x12 --method robust-src --q 1",
]


def figures_of(run):
    """`psnr` or the mean `residual`, and any `energy`. The inputs are in the current folder."""
    *sampling, last = run.split("; ")
    for line in sampling:
        _command(f"{line} -o m.npz")
    if last.startswith("blur"):
        _command(f"{last} -o out.npy")
        return {"psnr": _psnr("gray")}
    if last.startswith("classify"):
        _command(f"{last} -o out.csv --report out.json")
        rows = csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines())
        figures = {"residual": float(f"{np.mean([float(row['residual']) for row in rows]):.5g}")}
    else:
        _command(f"{last} -o out.npy --report out.json")
        is_colour = np.load("out.npy").ndim == 3
        figures = {"psnr": _psnr("small" if last.startswith("cs-") else "colour" if is_colour else "gray")}
    energy = json.loads(Path("out.json").read_text("utf-8"))["results"][0]["energy"]
    return figures | {"energy": float(f"{energy:.5g}")}


def _command(line):
    words = [word.format(objects=SAMPLE_DATA / "objects") for word in line.split()]
    assert cli.run([*words, "--overwrite", "--quiet"]) == 0


def _psnr(truth):
    errors = np.load("out.npy").astype(float) - np.load(f"{truth}.npy")
    if np.isnan(errors).any():  # holes stay holes, and never spread
        assert np.array_equal(np.isnan(errors), np.isnan(np.load("holed.npy")))
    return round(float(-10 * np.log10(np.nanmean(errors**2))), 3)


def _store(words):
    pins = json.loads(PINS.read_text("utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs(Path(folder))
        for run in RUNS:
            if run not in pins or any(word in run for word in words):
                before, pins[run] = pins.get(run), figures_of(run)
                print(f"{run}: {before} -> {pins[run]}")
    lines = ",\n".join(f"  {json.dumps(run)}: {json.dumps(pins[run])}" for run in RUNS)
    PINS.write_text(f"{{\n{lines}\n}}\n", "utf-8")


if __name__ == "__main__":
    _store(sys.argv[1:])

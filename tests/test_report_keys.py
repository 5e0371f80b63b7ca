"""docs/reports.md lists every key that a report can hold, and no other."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from tests.pinned.inputs import SAMPLE_DATA, write_inputs

PAGE = (SAMPLE_DATA.parent / "docs/reports.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", PAGE, re.MULTILINE))
# Their keys are the flags' names.
OPAQUE = ("settings", "comparison", "digests")
# Reached only by a stopped batch, which tests/cli/test_batches.py makes.
ELSEWHERE = {"deblur": {"unfinished"}}

RUNS = {
    "deblur": [
        "blurred.npy -k kernel.npy --mask valid.npy --crop 0,0,40,40 --reference gray.npy "
        "--save-kernel k.txt --figure f.svg -o a.npy",
        "blurred.npy lost.npy holed.npy -k kernel.npy -o folder",
        "blurred.npy -k kernel.npy -o folder --resume",
        "blurred.npy --blind 9 -o b.npy",
        "flat.npy -o c.npy",
        "barred.npy -o g.npy",
        "dyes.tif -k gaussian:1 -k gaussian:1 --noise-model poisson -o d.tif",
        "colours.npy -k gaussian:1 --noise-model poisson -o e.npy",
        "stack.tif -k gaussian:1,1,1 --axes ZYX --pixel-size 90 --z-step 200 -o f.tif",
    ],
    "cs-recover": [
        "row-row.npy --matrix matrix.npy --shape 48x64 --reference small.npy --prior gradient -o a.npy",
        "gray.npy --mask valid.npy --prior gradient -o b.npy",
        "kspace.npy --domain fourier --sensitivities coils.npy --prior gradient --iterations 2 -o c.npy",
    ],
    "classify": [
        "--train train.npz --test test.npz --method riasr -o a.csv",
        "--train table.csv --test table.csv -o b.csv",
        "--train {objects}/train --test faces --size 8x8 --method robust-src -o c.csv",
    ],
    "compare": [
        "stack.tif -k disk:1 lost.txt --solver gisa --sweep",
        "gray.npy --rate 0.5 --domain pixels --prior gradient",
        "gray.npy --mask valid.npy --domain pixels --prior gradient",
    ],
}


def write_more_inputs():
    random, gray = np.random.RandomState(0), np.load("gray.npy")
    np.save("valid.npy", random.rand(*gray.shape) > 0.1)
    np.save("flat.npy", np.full((64, 64), 0.5))
    np.save("barred.npy", np.pad(np.load("blurred.npy"), ((24, 0), (0, 0)), constant_values=1))
    counts = random.poisson(300 * ndimage.gaussian_filter(gray[:48, :48], 1) + 20, (4, 48, 48)).astype("u2")
    tifffile.imwrite("stack.tif", counts[:3], imagej=True, metadata={"axes": "ZYX"})
    tifffile.imwrite("dyes.tif", counts[:2], imagej=True, metadata={"axes": "CYX"})
    np.save("colours.npy", np.pad(np.dstack(counts[:3]), ((0, 0), (16, 0), (0, 0))))
    coils = np.exp(1j * random.rand(2, 1, 1)) * np.ones((2, 32, 32))
    np.save("coils.npy", coils)
    np.save("kspace.npy", np.fft.fftshift(np.fft.fft2(coils * gray[:32, :32]), axes=(1, 2)))
    Path("table.csv").write_text("id,note,a,b,label\n1,u,1,0.5,x\n2,v,0.5,1,y\n")
    Path("faces").mkdir()
    Path("faces/a.png").write_bytes((SAMPLE_DATA / "objects/test/cat/1.png").read_bytes())
    Path("faces/b.png").touch()


def inner_keys(value):
    if isinstance(value, list):
        return {key for item in value for key in inner_keys(item)}
    items = value.items() if isinstance(value, dict) else ()
    return {each for key, item in items for each in (key, *([] if key in OPAQUE else inner_keys(item)))}


def listed(section):
    """In the first column of its tables."""
    return set(re.findall(r"`(.*?)`", "".join(re.findall(r"^\| (`.*?) \|", SECTIONS[section], re.MULTILINE))))


@pytest.mark.parametrize("command", RUNS)
def test_the_manual_lists_every_key_of_a_report(lprestore_cli, monkeypatch, command):
    monkeypatch.setattr("lprestore.reports.comparison.charts.chart_svg", lambda case: None)  # slow
    write_inputs(Path())
    write_more_inputs()
    outer, inner = set(), set()
    for number, line in enumerate(RUNS[command]):
        report = Path(f"{number}/report.json")
        words = [word.format(objects=SAMPLE_DATA / "objects") for word in line.split()]
        run = lprestore_cli(
            command, *words, *(("-o", number) if command == "compare" else ("--report", report))
        )
        assert report.exists(), run.err
        document = json.loads(report.read_text("utf-8"))
        outer |= {*document, *(key for entry in document["results"] for key in entry)}
        inner |= inner_keys(document)
    assert outer | ELSEWHERE.get(command, set()) == listed("Every report") | listed(command)
    assert {key for key in inner - outer if f"`{key}`" not in SECTIONS[command]} == set()

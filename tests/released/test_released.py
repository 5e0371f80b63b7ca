"""The two promises: a program written for a release keeps working, and the files that it wrote open whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import lprestore
from tests.pinned.inputs import SAMPLE_DATA
from tests.released.record import KERNELS, REPORTED, VARYING
from tests.released.surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
ALLOWED_LOSS_DB = 0.1


@pytest.fixture(autouse=True, params=RELEASES, ids=lambda folder: folder.name)
def stored_files(request, lprestore_cli):
    for path in request.param.rglob("*.*"):
        shutil.copy2(path, ".")


def needs(name):
    if not Path(name).exists():
        pytest.skip("this release wrote no such file")


def document(name):
    return json.loads(Path(name).read_text("utf-8"))


def assert_repeats(new, old):
    assert new["schema"] == old["schema"]
    assert new.keys() >= old.keys()
    assert {key: new["settings"].get(key) for key in old["settings"]} == old["settings"]
    for now, then in zip(new["results"], old["results"], strict=True):
        assert now.keys() >= then.keys()
        assert now.get("psnr", 0) >= then.get("psnr", 0) - ALLOWED_LOSS_DB


def test_every_public_name_is_still_there():
    now, then = surface(), document("surface.json")
    assert [(place, name) for place in then for name in then[place] if name not in now[place]] == []
    assert issubclass(lprestore.InputError, ValueError)


@pytest.mark.parametrize("report", REPORTED)
def test_a_stored_report_repeats_its_run(lprestore_cli, report):
    needs(report)
    command = REPORTED[report].partition("|")[0].split()
    run = lprestore_cli(*command, "--config", report, "--report", "new.json", "--overwrite")
    assert run.code == 0, run.err
    assert_repeats(document("new.json"), document(report))


def test_a_stored_comparison_repeats(lprestore_cli):
    assert (
        lprestore_cli("compare", "gray.png", "-k", "kernel.txt", "--config=compare.json", "-o", "new").code
        == 0
    )
    new, old = document("new/report.json"), document("compare.json")
    assert [run["p"] for run in new["results"]] == [1, 0.6]
    assert_repeats(new | {"settings": old["settings"]}, old)


def test_the_predictions_keep_their_columns_and_labels(lprestore_cli):
    lprestore_cli(
        "classify", "--train=train.csv", "--test=test.csv", "--config=classify.json", "-o", "new.csv"
    )
    new, old = (np.loadtxt(name, str, delimiter=",", encoding="utf-8") for name in ("new.csv", "labels.csv"))
    assert np.array_equal(new[:, [0, 1, 4]], old[:, [0, 1, 4]])
    assert np.allclose(new[1:, 2:4].astype(float), old[1:, 2:4].astype(float), atol=1e-3)


def test_stored_measurements_keep_their_type_shape_and_noise(lprestore_cli):
    lprestore_cli("cs-recover", "colour.npz", "--prior", "gradient", "-o", "new.tif", "--report", "new.json")
    recovered, (entry,) = tifffile.imread("new.tif"), document("new.json")["results"]
    assert (recovered.dtype, recovered.shape) == (np.uint16, (20, 25, 3))
    assert (entry["noise"], entry["scale"]) == (0.01, 4095)


@pytest.mark.parametrize("name", KERNELS)
def test_a_saved_kernel_is_the_same_kernel(name):
    shake = np.loadtxt(SAMPLE_DATA / "kernels/shake1.txt")
    applied = lprestore.deblur(np.asarray(Image.open("blurred.png")), name).kernel
    margins = [((whole - kept) // 2,) for whole, kept in zip(shake.shape, applied.shape, strict=True)]
    assert np.allclose(np.pad(applied, margins), shake / shake.sum(), atol=1e-5)


@pytest.mark.parametrize("name", VARYING)
def test_a_saved_varying_blur_restores_as_it_did(name):
    needs(name)
    rolled, then = (np.asarray(Image.open(each)) / 1.0 for each in ("rolled.png", "unrolled.png"))
    now = lprestore.deblur(rolled.astype(np.uint8), name).image
    assert np.abs(now - then).mean() < 0.25 * np.abs(rolled - then).mean()


def test_a_config_means_what_it_meant(lprestore_cli):
    lprestore_cli(
        "deblur", "blurred.png", "-k", "disk:2", "--config=config.yaml", "-o", "a.png", "--report=r"
    )
    meant = {"solver": "itm", "p": 2 / 3, "lambda": 1e-3, "eta-start": 2, "robust": False}
    assert meant.items() <= document("r")["settings"].items()


def test_a_batch_of_the_release_resumes(lprestore_cli):
    for name in "restored.png", "deblur.json":  # in the order in which they were written
        Path(name).touch()
    old, command = document("deblur.json"), REPORTED["deblur.json"].replace("|", "").split()
    run = lprestore_cli(*command, "--report", "deblur.json", "--resume")
    assert (run.code, run.err) == (0, "")
    (entry,) = document("deblur.json")["results"]
    assert entry.items() >= (old["results"][0] | {"skipped": True}).items()

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from benchmarks.cases.faults import night_scene
from benchmarks.common import SAMPLE_DATA, psnr, read_unit
from tests.pictures import CAMERA, COLOUR, GRAY, SHAKE, SHAKE_FILE, as_bytes, save

DEBLUR = "deblur", "-k", SHAKE_FILE


def results(name="r.json"):
    return json.loads(Path(name).read_text("utf-8"))["results"]


def test_the_report_is_right_and_repeats_the_run(lprestore_cli):
    flags = "--p", "2/3", "--reference", save("clean.png", COLOUR.truth), "--report", "r.json"
    run = lprestore_cli(*DEBLUR, save("a.png", COLOUR.blurred), "-o", "b.png", *flags)
    assert (run.code, run.err) == (0, "")
    score = psnr(read_unit("b.png"), COLOUR.truth)
    assert results()[0]["psnr"] == pytest.approx(score, abs=1e-3)
    assert f"PSNR {score:.2f} dB" in run.out
    assert score > psnr(COLOUR.blurred, COLOUR.truth) + 5
    lprestore_cli(*DEBLUR, "a.png", "-o", "c.png", "--config", "r.json")
    assert np.array_equal(read_unit("b.png"), read_unit("c.png"))


def test_a_flag_beats_the_config_which_beats_the_default(lprestore_cli):
    Path("c.yaml").write_text("lambda: 1e-3\niterations: 3\n")
    lprestore_cli(
        *DEBLUR,
        save("a.png", GRAY.blurred),
        "-o",
        "b.png",
        "--config=c.yaml",
        "--iterations=5",
        "--report=r.json",
    )
    assert (results()[0]["lambda"], results()[0]["iterations"]) == (1e-3, 5)


def test_blur_is_scipys_convolution_plus_noise(lprestore_cli):
    np.save("a.npy", GRAY.truth)
    assert lprestore_cli("blur", "a.npy", "-k", SHAKE_FILE, "--noise", 0.02, "-o", "b.npy").code == 0
    assert (np.load("b.npy") - ndimage.convolve(GRAY.truth, SHAKE)).std() == pytest.approx(0.02, rel=0.03)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("a.png -k disk:2 --blind 9 -o b.png", 2, "--blind"),
        ("a.png -k disk:2 --p nan -o b.png", 2, "--p"),
        ("a.png -k disk:2 --solver gias -o b.png", 2, "gisa"),
        ("none.png -k disk:2 -o b.png", 1, "none.png"),
        ("text.png -k disk:2 -o b.png", 1, "text.png"),
        ("a.png -k disk:2 -o text.png", 1, "--overwrite"),
        ("a.png -k disk:2 -o text.png/b.png", 1, "text.png"),
        ("a.png -k disk:2 --crop 100,0,90,9 -o b.png", 1, "outside"),
        ("a.png -k disk:2 --max-pixels 100 -o b.png", 1, "limit"),
    ],
)
def test_a_failure_is_a_short_message_and_changes_nothing(lprestore_cli, arguments, code, words):
    save("a.png", GRAY.blurred)
    Path("text.png").write_text("hello")
    run = lprestore_cli("deblur", *arguments.split())
    assert (run.code, words in run.err, len(run.err.splitlines()) <= 2) == (code, True, True)
    assert sorted(path.name for path in Path().iterdir()) == ["a.png", "text.png"]
    assert Path("text.png").read_text() == "hello"


def test_every_plane_of_a_stack_is_restored(lprestore_cli):
    tifffile.imwrite("scan[a] é.TIF", as_bytes([GRAY.blurred] * 3), imagej=True, metadata={"axes": "ZYX"})
    run = lprestore_cli(*DEBLUR, "scan[a] é.TIF", "-o", "b.tif")
    assert "scan[a] é.TIF" in run.out
    with tifffile.TiffFile("b.tif") as file:
        assert file.series[0].axes == "ZYX"
        assert (
            min(psnr(plane / 255, GRAY.truth) for plane in file.asarray())
            > psnr(GRAY.blurred, GRAY.truth) + 6
        )


def test_the_kernel_applies_to_a_phone_picture_as_a_viewer_shows_it(lprestore_cli):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(as_bytes(GRAY.blurred))).save("a.jpg", quality=98, exif=exif)
    lprestore_cli(*DEBLUR, "a.jpg", "-o", "b.png")
    assert psnr(read_unit("b.png"), GRAY.truth) > psnr(GRAY.blurred, GRAY.truth) + 6


def test_a_crop_is_that_region_of_the_whole_result(lprestore_cli):
    command = "deblur", SAMPLE_DATA / "blurred/astronaut.png", "-k", SAMPLE_DATA / "kernels/shake4.txt"
    lprestore_cli(*command, "-o", "whole.png")
    lprestore_cli(*command, "-o", "part.png", "--crop", "150,140,50,40")
    assert psnr(read_unit("part.png"), read_unit("whole.png")[140:180, 150:200]) > 45


def test_a_saved_estimate_serves_again(lprestore_cli):
    assert (
        lprestore_cli(
            "deblur", save("a.png", GRAY.blurred), "--blind=15", "--save-kernel=k.txt", "-o", "b.png"
        ).code
        == 0
    )
    lprestore_cli("deblur", "a.png", "-k", "k.txt", "-o", "c.png")
    assert psnr(read_unit("b.png"), read_unit("c.png")) > 55


def test_robust_is_suggested_for_clipped_highlights(lprestore_cli):
    night = save("night.png", night_scene(CAMERA[:200, :200], SHAKE, 0, 0.02).blurred)
    assert "--robust" in lprestore_cli(*DEBLUR, night, "-o", "b.png", "--no-robust").err
    assert "clipped highlights" in lprestore_cli(*DEBLUR, night, "-o", "d.png").out
    assert not lprestore_cli(*DEBLUR, night, "--robust", "-o", "c.png").err


def test_a_batch_loses_nothing_to_a_corrupt_file_or_a_namesake_and_resumes(lprestore_cli):
    for folder, case in ("x", GRAY), ("y", COLOUR):
        Path(folder).mkdir()
        save(f"{folder}/a.png", case.blurred)
    Path("x/b.png").write_bytes(Path("x/a.png").read_bytes()[:500])
    command = *DEBLUR, "x", "y", "-o", "out", "--jobs", 2, "--report", "r.json"
    run = lprestore_cli(*command)
    assert (run.code, "b.png" in run.err) == (1, True)
    finished = {path: path.stat().st_mtime_ns for path in Path("out").iterdir()}
    assert sorted(read_unit(path).ndim for path in finished) == [2, 3]
    save("x/b.png", GRAY.blurred)
    assert lprestore_cli(*command, "--resume").code == 0
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert ["energy" in entry for entry in results()] == [True] * 3


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"numpy", "rich"}),
        ("deblur a.png -k disk:2 -o b.png", {"dask", "distributed", "matplotlib"}),
    ],
)
def test_heavy_libraries_are_imported_only_when_needed(tmp_path, arguments, unwanted):
    save(tmp_path / "a.png", GRAY.blurred)
    script = f"import sys, lprestore.cli as c; assert not c.run({arguments.split()}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert not unwanted & set(loaded.split())


def test_photon_counts_say_why_and_report_their_model(lprestore_cli):
    np.save("counts.npy", np.random.RandomState(0).poisson(80 * GRAY.blurred).astype(np.uint16) * 3)
    np.save("mask.npy", np.arange(GRAY.blurred.size).reshape(GRAY.blurred.shape) % 97 > 0)
    flags = "--mask", "mask.npy", "--dtype", "float32", "--report", "r.json"
    run = lprestore_cli(*DEBLUR, "counts.npy", "-o", "a.npy", *flags)
    assert "photon noise" in run.out
    (entry,) = json.loads(Path("r.json").read_text())["results"]
    assert (entry["noise_model"], entry["prior"]) == ("poisson", "hessian")
    assert entry["gain"] == pytest.approx(3, rel=0.1)
    assert f"gain {entry['gain']:.4g}" in run.out
    lprestore_cli(*DEBLUR, "counts.npy", "-o", "b.npy", "--mask", "mask.npy", "--config", "r.json")
    assert np.load("a.npy").dtype == np.float32
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))


def test_for_one_channel_the_last_of_several_kernels_counts(lprestore_cli):
    np.save("in.npy", GRAY.blurred)
    assert (
        "the last is used"
        in lprestore_cli("deblur", "-k", "disk:2", *DEBLUR[1:], "in.npy", "-o", "a.npy").err
    )
    lprestore_cli(*DEBLUR, "in.npy", "-o", "b.npy")
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))

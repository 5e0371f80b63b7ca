import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import signal

from benchmarks.common import SAMPLE_DATA, psnr, read_unit
from lprestore import cs_recover, cs_sample
from lprestore.jobs.compare import blurring
from lprestore.reports.comparison import charts

KERNEL = np.array([[0, 0, 0, 1], [4, 2, 1, 3], [1, 0, 0, 0]]) / 12


@pytest.fixture
def compare(lprestore_cli, monkeypatch):
    """Runs `compare` beside a.png (gray), b.png (colour) and k.txt. The outcome gains its `results`."""
    Image.open(SAMPLE_DATA / "pictures/camera.png").crop((200, 100, 261, 147)).save("a.png")
    Image.open(SAMPLE_DATA / "pictures/cat.png").crop((140, 80, 190, 130)).save("b.png")
    np.savetxt("k.txt", KERNEL)
    monkeypatch.setattr(charts, "chart_svg", lambda case: None)  # slow, and tested with the page

    def run(line, *more, folder="out"):
        outcome = lprestore_cli("compare", *more, *line.split(), "-o", folder)
        if (report := Path(folder, "report.json")).exists():
            outcome.report = json.loads(report.read_text(), parse_constant=pytest.fail)
            outcome.results = outcome.report["results"]
        return outcome

    return run


def test_every_combination_runs_and_its_figures_are_those_of_its_picture(compare):
    outcome = compare("a.png b.png -k k.txt disk:2 --solver gisa --solver itm --p 1/2 --p 1")
    assert (outcome.code, outcome.err.count("error")) == (0, 0)
    assert [(each["input"], each["kernel"], each["solver"], each["p"]) for each in outcome.results] == list(
        itertools.product(["a.png", "b.png"], ["k.txt", "disk:2"], ["gisa", "itm"], [0.5, 1])
    )
    assert len({each["output"] for each in outcome.results}) == 16
    for each in outcome.results:
        assert each["psnr"] == pytest.approx(psnr(read_unit(each["output"]), read_unit(each["input"])))
        assert each["psnr"] > each["input_psnr"] + 1
        assert [each["history"][-1][key] for key in ("psnr", "energy")] == [each["psnr"], each["energy"]]
        assert 0 < each["history"][0]["seconds"] < each["history"][-1]["seconds"] <= each["seconds"]
    with Path("out/report.csv").open(newline="") as file:
        assert [float(row["psnr"]) for row in csv.DictReader(file)] == [r["psnr"] for r in outcome.results]
    mean = np.mean([each["psnr"] for each in outcome.results if each["method"] == "itm, p = 1"])
    assert f"{mean:.2f}" in outcome.out.split("Means of 4 cases")[1]


def test_blur_and_deblur_repeat_a_run(compare, lprestore_cli):
    (result,) = compare("b.png -k k.txt --config lut --noise 0.02 --seed 7").results
    lprestore_cli("blur", "b.png", "-k", "k.txt", "--noise", 0.02, "--seed", 7, "-o", "blurred.png")
    lprestore_cli("deblur", "blurred.png", "-k", "k.txt", "--config", "out/report.json", "-o", "again.png")
    np.testing.assert_array_equal(read_unit("blurred.png"), read_unit(result["degraded"]))
    np.testing.assert_array_equal(read_unit("again.png"), read_unit(result["output"]))


def test_a_report_repeats_the_whole_comparison(compare):
    first = compare("a.png -k k.txt --config gisa --config cao --p 1/2 --seed 3 --noise 0.03").results
    second = compare("a.png -k k.txt --config out/report.json", folder="again").results
    assert [(each["method"], each["psnr"]) for each in second] == [(r["method"], r["psnr"]) for r in first]
    assert [each["method"] for each in first] == ["gisa, p = 1/2", "cao, p = 1/2"]


def test_every_energy_is_of_the_first_methods_model_and_lambda(compare):
    Path("pooled.yaml").write_text("differences: pooled")
    results = compare("a.png -k k.txt --config gisa --config pooled.yaml --p 0.7 --p 1").results
    lam = results[0]["lambda"]
    assert len({each["lambda"] for each in results}) > 1
    for each in results:
        x, y = read_unit(each["output"]), read_unit(each["degraded"])
        misfit = np.sum((signal.convolve2d(x, KERNEL, "valid") - y[1:-1, 1:-2]) ** 2) / 2
        roughness = sum(np.sum(np.abs(np.diff(x, axis=axis)) ** 0.7) for axis in range(2))
        assert (each["energy"], each["energy_lambda"]) == (pytest.approx(misfit + lam * roughness, 1e-4), lam)


def test_a_sweep_finds_the_best_lambda_and_says_that_it_used_the_truth(compare):
    grid = " ".join(f"--lambda {lam}" for lam in np.geomspace(3e-5, 3e-3, 9))
    fixed = compare(f"a.png -k k.txt --config gisa {grid}", folder="fixed")
    swept = compare("a.png -k k.txt --config gisa --lambda 0.1 --sweep")
    (result,) = swept.results
    assert result["psnr"] >= max(each["psnr"] for each in fixed.results) - 0.03
    assert result["settings"]["lambda"] == result["lambda"] < 0.01
    assert result["lambda_chosen_with_truth"]
    assert not any(each["lambda_chosen_with_truth"] for each in fixed.results)
    for text in swept.out, Path("out/index.html").read_text():
        assert "chosen with the true picture" in text
    assert "true picture" not in fixed.out


def test_a_blurred_picture_is_taken_as_it_is(compare, lprestore_cli):
    lprestore_cli("blur", "a.png", "-k", "k.txt", "--noise", 0.01, "-o", "real.png")
    (alone,) = compare("real.png -k k.txt --blurred --solver gisa").results
    (scored,) = compare("real.png -k k.txt --reference a.png --solver gisa", folder="scored").results
    np.testing.assert_array_equal(read_unit(alone["degraded"]), read_unit("real.png"))
    assert "psnr" not in alone
    assert scored["psnr"] == pytest.approx(psnr(read_unit(alone["output"]), read_unit("a.png")))


def test_rates_and_priors_give_what_the_sensing_functions_give(compare):
    outcome = compare("b.png --rate 0.2 0.5 --prior gradient --prior dct --seed 5")
    assert [(each["rate"], each["method"]) for each in outcome.results] == list(
        itertools.product([0.2, 0.5], ["gradient", "dct"])
    )
    for each in outcome.results:
        measurements = cs_sample(np.asarray(Image.open("b.png")), each["rate"], seed=5)
        expected = cs_recover(measurements, config=each["settings"]).image
        np.testing.assert_array_equal(Image.open(each["output"]), expected)
        assert each["psnr"] == pytest.approx(psnr(expected / 255, read_unit("b.png")))
        assert "energy" not in each | each["history"][-1]
    assert "minimise different ones" in outcome.out


def test_recoveries_that_differ_only_in_their_solver_have_energies(compare):
    for each in compare("a.png --rate 0.3 --prior dct --solver gisa --solver itm").results:
        measurements = cs_sample(np.asarray(Image.open("a.png")), 0.3)
        assert each["energy"] == pytest.approx(cs_recover(measurements, config=each["settings"]).energy)
        assert all("energy" in record for record in each["history"])


def test_failures_are_named_and_lose_nothing_else(compare, monkeypatch):
    def faulty(stack, pixels, settings, watch, deblur=blurring.Stack.restore):
        return 1 / 0 if settings["solver"] == "itm" else deblur(stack, pixels, settings, watch)

    monkeypatch.delenv("LPRESTORE_TRACEBACK")
    monkeypatch.setattr(blurring.Stack, "restore", faulty)
    Path("bad.png").write_text("no picture")
    solvers = "--solver closed-form --solver itm --solver gisa"
    outcome = compare(f"bad.png a.png -k disk:40 lost.txt k.txt {solvers} --p 0.7")
    assert outcome.code == 1
    assert ["error" in each for each in outcome.results] == [True] * 17 + [False]
    assert Path(outcome.results[-1]["output"]).exists()
    for cause in "bad.png: ", "larger than the picture", "lost.txt: no such", "any p", "ZeroDivisionError":
        assert outcome.err.count(cause) == 1
        assert cause in Path("out/index.html").read_text()


def test_a_mean_over_fewer_cases_says_so(compare, monkeypatch):
    def gray_only(stack, pixels, settings, watch, deblur=blurring.Stack.restore):
        if pixels.shape[-1] > 1 and settings["p"] == 1:
            raise MemoryError
        return deblur(stack, pixels, settings, watch)

    monkeypatch.setattr(blurring.Stack, "restore", gray_only)
    assert "p = 1 (only 1 of 2)" in compare("b.png a.png -k k.txt --p 1 --p 0.5").out


def test_namesakes_and_the_planes_of_a_float_stack_are_all_kept(compare):
    Path("sub").mkdir()
    Path("b.png").rename("sub/a.png")
    stack = np.stack([read_unit("a.png"), 1 - read_unit("a.png")]).astype(np.float32) * 4000
    tifffile.imwrite("sub/a.tif", stack, imagej=True)
    results = compare("-k k.txt a.png sub --solver gisa").results
    assert [each.get("plane") for each in results] == [None, None, 1, 2]
    assert len({each["output"] for each in results}) == 4
    restored = tifffile.imread(results[3]["output"])
    assert restored.dtype == np.float32
    assert psnr(restored / 4000, stack[1] / 4000) > results[3]["input_psnr"] + 1
    assert (
        psnr(read_unit(results[3]["output"].replace(".tif", ".preview.png")), restored / stack[1].max()) > 35
    )


def test_results_are_replaced_only_when_asked_and_inputs_never(compare):
    first = compare("a.png -k k.txt --solver gisa")
    refused = compare("a.png -k k.txt --solver lut")
    assert (refused.code, refused.report) == (1, first.report)
    assert "--overwrite" in refused.err
    replaced = compare("a.png -k k.txt --solver lut --overwrite --quiet")
    assert (replaced.code, replaced.out, replaced.results[0]["solver"]) == (0, "", "lut")
    Path("out/01-input-k").mkdir()
    Path("a.png").rename("out/01-input-k/input.png")
    assert "would replace the input" in compare("out/01-input-k -k k.txt --solver gisa --overwrite").err


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("a.png", 2, "-k KERNEL"),
        ("a.png -k k.txt --rate 0.2", 2, "either"),
        ("a.png --rate 0.2 2", 2, "at most 1"),
        ("a.png --rate 0.2 --blurred", 2, "go with -k"),
        ("a.png --rate 0.2 --sweep", 2, "no lambda"),
        ("a.png -k disk:x", 2, "disk"),
        ("a.png -k k.txt --config gsia", 2, "did you mean 'gisa'"),
        ("a.png -k k.txt --blurred --sweep", 2, "--reference"),
        ("a.png -k k.txt --blurred --noise 0.1", 2, "clean picture"),
        ("a.png -k k.txt --sweep --lambda 1 --lambda 2", 2, "at most one"),
        ("a.png -k k.txt --reference b.png", 1, "b.png: the reference is 50 x 50"),
        ("lost.png -k k.txt", 1, "lost.png: no such file"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(compare, line, code, message):
    outcome = compare(line)
    assert outcome.code == code
    assert message in outcome.err
    assert not Path("out").exists()

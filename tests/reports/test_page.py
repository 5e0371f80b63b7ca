"""The comparison's page, in a real browser."""

import csv
import io
import os
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.common import SAMPLE_DATA
from lprestore import cli

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PICTURE = "=1+1 <b>[a] é#%41&amp;.png"
CONFIG = '_"><i>$x^$ \N{CJK UNIFIED IDEOGRAPH-5B57}\x07'
SHOWN_CONFIG = CONFIG.replace("\x07", "\\x07")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A comparison of awkwardly named files, moved after it was made."""
    with chdir(tmp_path_factory.mktemp("page")):
        Image.open(SAMPLE_DATA / "pictures/camera.png").crop((200, 100, 296, 164)).save(PICTURE)
        Path(f"{CONFIG}.yaml").write_text("p: 1")
        configs = ["--config", "gisa", "--config", f"{CONFIG}.yaml"]
        assert cli.run(["compare", PICTURE, "-k", "disk:3", *configs, "--sweep", "-o", "made"]) == 0
        return Path("made").rename("moved").resolve()


@pytest.fixture(scope="module")
def browser():
    if not BROWSER and "CI" not in os.environ:
        pytest.skip("no Chromium on PATH")
    assert BROWSER, "CI must install Chromium"
    with sync_playwright() as playwright:
        # Chromium's sandbox refuses to start as root.
        yield playwright.chromium.launch(executable_path=BROWSER, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def page(browser, folder):
    page, faults = browser.new_page(offline=True, viewport={"width": 1200, "height": 1600}), []
    page.on("pageerror", faults.append)
    page.on("requestfailed", faults.append)
    page.on("request", lambda request: request.url.startswith(folder.as_uri()) or faults.append(request))
    page.goto((folder / "index.html").as_uri())
    page.evaluate("Promise.all([...document.images].map(image => image.decode()))")
    yield page
    assert not faults
    page.close()


def test_the_table_charts_and_pictures_show_with_names_as_text(page, folder):
    assert page.locator("h2").inner_text() == f"{PICTURE}, kernel disk:3"
    assert page.locator("b, i").count() == 0
    labels = ["input", "gisa *", f"{SHOWN_CONFIG} *"]
    assert page.locator("tbody th").all_inner_texts() == labels
    assert page.locator("figcaption").all_inner_texts() == [*labels, "truth"]
    with (folder / "report.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            assert f"{float(row['psnr']):.2f}" in page.locator("td").all_inner_texts()
    page.goto(page.locator(".chart").evaluate("image => image.src"))
    assert {"energy", "PSNR (dB)", "seconds", "lambda", *labels[1:]} <= set(
        page.locator("text").all_text_contents()
    )


def test_the_slider_reveals_the_chosen_pictures(page):
    stage = page.locator(".stage")

    def middle_with_split_at(share):
        box = stage.bounding_box()
        stage.click(position={"x": share * box["width"], "y": 10})
        page.evaluate("Promise.all([...document.images].map(image => image.decode()))")
        pixels = np.asarray(Image.open(io.BytesIO(stage.screenshot())).convert("L"), float)
        return pixels[20:-20, 120:-120]

    before, after = middle_with_split_at(0.95), middle_with_split_at(0.05)
    assert np.square(np.diff(after)).mean() > 1.5 * np.square(np.diff(before)).mean()
    page.select_option("[data-side=right]", label="input")
    assert np.abs(middle_with_split_at(0.05) - before).mean() < 0.5


def test_a_name_is_no_formula_in_the_csv(folder):
    with (folder / "report.csv").open(newline="", encoding="utf-8") as file:
        assert {row["input"] for row in csv.DictReader(file)} == {f"'{PICTURE}"}

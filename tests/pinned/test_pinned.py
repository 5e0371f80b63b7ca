"""Each method and flag gives its stored result. A floor would let a broken step through; a pin does not."""

import json

import pytest

from tests.pinned.inputs import write_inputs
from tests.pinned.runs import PINS, RUNS, figures_of

STORED = json.loads(PINS.read_text("utf-8"))
TOLERANCES = {"psnr": {"abs": 0.03}, "energy": {"rel": 0.005}, "residual": {"rel": 0.002}}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pinned")
    write_inputs(folder)
    return folder


@pytest.mark.parametrize("run", RUNS)
def test_a_run_gives_its_pinned_figures(run, inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    pinned = {name: pytest.approx(value, **TOLERANCES[name]) for name, value in STORED[run].items()}
    assert figures_of(run) == pinned

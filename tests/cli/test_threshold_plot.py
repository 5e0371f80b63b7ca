import csv
from pathlib import Path

import numpy as np
import pytest

from benchmarks.solvers.shrinkage import cost, searched_cost
from lprestore.reports import threshold_plot


def read_rows(series):
    with Path("d.csv").open(newline="") as file:
        return [row for row in csv.DictReader(file) if row["series"] == series]


@pytest.fixture
def figures(monkeypatch):
    """The figures that were drawn, kept in place of encoding them."""
    kept = []
    monkeypatch.setattr(threshold_plot, "encode", lambda figure, _: kept.append(figure) or b"")
    return kept


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_each_format_is_written_the_same_every_time(lprestore_cli, name, start):
    assert lprestore_cli("threshold-plot", "--p", "1/2", "-o", name).code == 0
    first = Path(name).read_bytes()
    assert first.startswith(start)
    assert lprestore_cli("threshold-plot", "--p", "1/2", "-o", name, "--overwrite", "--quiet").out == ""
    assert Path(name).read_bytes() == first


def test_the_default_curves_are_the_global_minimisers(lprestore_cli, figures):
    assert lprestore_cli("threshold-plot", "-o", "a.png", "--data", "d.csv", "--lambda", "0.3").code == 0
    points = np.array([[row[key] for key in ("p", "y", "x")] for row in read_rows("curve")], float)
    assert set(points[:, 0]) == {0, 1 / 2, 2 / 3, 1}
    for p in set(points[:, 0]):
        _, y, x = points[points[:, 0] == p].T
        np.testing.assert_allclose(cost(x, y, 0.3, p), searched_cost(y, 0.3, p), rtol=1e-9)
    assert all(axes.get_xlabel() and axes.get_ylabel() and axes.get_title() for axes in figures[0].axes)


def test_local_solvers_stop_short_of_the_global_minimum(lprestore_cli, figures):
    outcome = lprestore_cli("threshold-plot", "--p", "0.5", "--at", "1.3", "-o", "a.png", "--data", "d.csv")
    stops = {row["solver"]: round(float(row["x"]), 6) for row in read_rows("stop")}
    assert stops == dict.fromkeys(("gisa", "lut", "closed-form"), 0) | dict.fromkeys(
        ("itm", "irls", "irl1"), 0.704149
    )
    assert "1.190551" in outcome.out
    handles, labels = figures[0].axes[1].get_legend_handles_labels()
    assert labels == ["gisa, lut, closed-form", "itm, irls, irl1"]
    assert [handle.get_xdata()[0] for handle in handles] == pytest.approx([0, 0.704149], abs=1e-6)


def test_no_line_crosses_a_jump(lprestore_cli, figures):
    lprestore_cli("threshold-plot", "--p", "0.5", "--solver", "gisa", "--solver", "itm", "-o", "a.png")
    curves = [line.get_ydata() for line in figures[0].axes[0].lines if line.get_linewidth() > 1.5]
    assert len(curves) == 6
    assert all(np.all(np.equal(x, 0)) or np.all(np.abs(x) > 0.39) for x in curves)


@pytest.mark.parametrize("lam", ["1e-12", "1e12"])
def test_extreme_weights_are_drawn(lprestore_cli, lam):
    outcome = lprestore_cli("threshold-plot", "--p", "0", "--lambda", lam, "--at", "0", "-o", "a.svg")
    assert (outcome.code, outcome.err) == (0, "")


def test_a_solver_is_left_out_where_it_does_not_apply(lprestore_cli, figures):
    outcome = lprestore_cli("threshold-plot", "--p=0.7", "--solver=lut", "--solver=closed-form", "-oa.png")
    assert outcome.code == 0
    assert "left out" in outcome.err
    assert figures[0].axes[0].get_legend_handles_labels()[1] == ["lut"]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["-o", "a.gif"], 2, ".png, .svg, .pdf"),
        (["-o", "a.png", "--p", "nan"], 2, "--p must be"),
        (["-o", "a.png", "--p", "0.7", "--solver", "closed-form"], 2, "gisa takes any p"),
        (["-o", "a.png", "--data", "./a.png"], 2, "another name"),
        (["-o", "a.png", *["--at=1"] * 20], 2, "panels"),
        (["-o", "a.png", "--data", "old.csv"], 1, "--overwrite"),
    ],
)
def test_a_refusal_writes_nothing(lprestore_cli, arguments, code, message):
    Path("old.csv").write_text("kept")
    outcome = lprestore_cli("threshold-plot", *arguments)
    assert outcome.code == code
    assert message in outcome.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old.csv": "kept"}

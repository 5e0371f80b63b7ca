import csv
import json
import shutil
from pathlib import Path

from benchmarks.common import SAMPLE_DATA

OBJECTS = SAMPLE_DATA / "objects"
COMMAND = "classify", "--train", OBJECTS / "train", "--method", "robust-src", "-o", "p.csv"


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def test_the_shipped_example_is_classified_and_cleaned(lprestore_cli):
    more = "--report", "r.json", "--confusion", "c.csv", "--cleaned", "cleaned"
    run = lprestore_cli(*COMMAND, "--test", OBJECTS / "test", *more)
    assert (run.code, run.err) == (0, "")
    rows = rows_of("p.csv")
    assert [row["label"] for row in rows] == [row["sample"].split("/")[0] for row in rows]
    assert all(float(row["margin"]) > 0 for row in rows)
    assert json.loads(Path("r.json").read_text())["results"][0]["accuracy"] == 1
    assert [row["cat"] for row in rows_of("c.csv")] == ["0", "0", "3", "0", "0"]
    assert len(list(Path("cleaned").rglob("*.png"))) == 2 * len(rows) == 30


def test_unlabelled_pictures_keep_their_names_as_text(lprestore_cli):
    Path("new").mkdir()
    shutil.copy(OBJECTS / "test/cat/1.png", "new/=1+1.png")
    run = lprestore_cli(*COMMAND, "--test", "new")
    assert "accuracy" not in run.out
    assert [(row["sample"], row["label"]) for row in rows_of("p.csv")] == [("'=1+1.png", "cat")]


def test_labels_that_differ_only_in_case_get_a_warning(lprestore_cli):
    Path("t.csv").write_text("label,a,b\ncat,1,0\nCat,2,0.5\ndog,0,1\n")
    run = lprestore_cli("classify", "--train", "t.csv", "--test", "t.csv", "-o", "p.csv")
    assert (run.code, "'Cat' and 'cat'" in run.err) == (0, True)


def test_a_damaged_test_picture_costs_no_other(lprestore_cli):
    shutil.copytree(OBJECTS / "test", "new")
    Path("new/cat/2.png").write_bytes(Path("new/cat/2.png").read_bytes()[:200])
    run = lprestore_cli(*COMMAND, "--test", "new", "--report", "r.json")
    assert (run.code, "2.png" in run.err) == (1, True)
    assert [row["label"] == row["truth"] for row in rows_of("p.csv")] == [True] * 14
    assert len(json.loads(Path("r.json").read_text())["results"][0]["unread"]) == 1

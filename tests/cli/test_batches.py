"""A batch survives anything, and its report tells the truth."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from lprestore.files.pictures.picture_io import read_picture
from lprestore.jobs.deblur import command as batch
from lprestore.jobs.deblur import resuming
from tests.pictures import GRAY, SHAKE, save

BATCH = "deblur", "in", "-o", "out", "--jobs", "1"
REPORT = "--report", "r.json"
GAUSSIAN = "-k", "gaussian:1"


@pytest.fixture(autouse=True)
def _three_pictures(lprestore_cli):
    Path("in").mkdir()
    for name in "abc":
        save(f"in/{name}.png", GRAY.blurred[:48, :48])


@pytest.fixture(params=["report", "stamps"])
def record(request, monkeypatch):
    """The flags of a run that has only this record of how its outputs were made."""
    if request.param == "report":
        monkeypatch.setattr(resuming, "read_stamp", lambda path: None)
        return REPORT
    try:
        os.setxattr("in", "user.trial", b"")
    except (OSError, AttributeError):
        pytest.skip("this disk has no extended attributes")
    return ()


def report():
    return json.loads(Path("r.json").read_text("utf-8"))


def written():
    return {path.name: path.read_bytes() for path in (*Path("out").iterdir(), *Path().glob("*.json"))}


def before_each_file(monkeypatch, action):
    deblur_file = batch.deblur_file
    monkeypatch.setattr(batch, "deblur_file", lambda task, *rest: action(task) or deblur_file(task, *rest))


def fail_on_b(monkeypatch, error):
    def action(task):
        if task.input.name == "b.png":
            raise error

    before_each_file(monkeypatch, action)


@pytest.mark.parametrize(
    "error", [KeyError("odd"), EOFError(), RecursionError(), MemoryError(), OSError(5, "I/O")]
)
def test_no_error_in_one_file_costs_another_or_the_report(lprestore_cli, monkeypatch, error):
    monkeypatch.delenv("LPRESTORE_TRACEBACK")
    fail_on_b(monkeypatch, error)
    run = lprestore_cli(*BATCH, *GAUSSIAN, *REPORT)
    assert (run.code, run.err.count("\n"), "b.png" in run.err) == (1, 1, True)
    assert sorted(written()) == ["a.png", "c.png", "r.json"]
    assert ["error" in entry for entry in report()["results"]] == [False, True, False]
    assert "unfinished" not in report()


@pytest.mark.parametrize("error", [KeyError("odd"), EOFError()])
def test_a_fault_of_ours_is_one_line_in_any_command(lprestore_cli, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.delenv("LPRESTORE_TRACEBACK")
    monkeypatch.setattr("lprestore.jobs.blur.blur_file", fail)
    run = lprestore_cli("blur", "in/a.png", *GAUSSIAN, "-o", "b.png")
    assert (run.code, len(run.err.strip().splitlines()), type(error).__name__ in run.err) == (1, 1, True)


def test_an_interrupted_batch_reports_what_it_finished_and_resumes(lprestore_cli, monkeypatch):
    with monkeypatch.context() as patch:
        fail_on_b(patch, KeyboardInterrupt())
        assert lprestore_cli(*BATCH, *GAUSSIAN, *REPORT).code == 130
    assert (len(report()["results"]), report()["unfinished"]) == (1, 2)
    assert lprestore_cli(*BATCH, *GAUSSIAN, *REPORT, "--resume").code == 0
    kinds = [("energy" in entry, "skipped" in entry) for entry in report()["results"]]
    assert kinds == [(True, True), (True, False), (True, False)]


def test_an_interrupted_comparison_keeps_its_figures(lprestore_cli, monkeypatch):
    def read(path, *_):
        if path.name == "b.png":
            raise KeyboardInterrupt
        return read_picture(path)

    monkeypatch.setattr("lprestore.jobs.compare.running.read_picture", read)
    assert lprestore_cli("compare", "in", *GAUSSIAN, "--solver", "gisa", "-o", "out").code == 130
    (entry,) = json.loads(Path("out/report.json").read_text("utf-8"))["results"]
    assert "psnr" in entry


def test_the_report_is_on_disk_before_the_batch_ends(lprestore_cli, monkeypatch):
    seen = []
    before_each_file(monkeypatch, lambda task: seen.append(Path("r.json").exists()))
    lprestore_cli(*BATCH, *GAUSSIAN, *REPORT)
    assert seen == [False, True, True]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (("-k", "disk:3"), "--kernel was gaussian:1 and is disk:3"),
        ((*GAUSSIAN, "--p", "1"), "--p was 0.5 and is 1.0"),
        ((*GAUSSIAN, "--crop", "0,0,20,20"), "--crop was not given"),
    ],
)
def test_resume_notices_changed_settings(lprestore_cli, record, change, named):
    lprestore_cli(*BATCH, *GAUSSIAN, *record)
    before = written()
    run = lprestore_cli(*BATCH, *change, *record, "--resume")
    assert (run.code, named in run.err, written()) == (1, True, before)
    assert "3 restored" in lprestore_cli(*BATCH, *change, *record, "--resume", "--overwrite").out
    assert all(written()[name] != before[name] for name in before)
    run = lprestore_cli(*BATCH, *change, *record, "--resume", "--threads", "1")
    assert (run.code, run.err, "3 finished earlier" in run.out) == (0, "", True)


def test_resume_tells_a_kernel_file_by_its_content(lprestore_cli, record):
    np.save("k.npy", SHAKE)
    lprestore_cli(*BATCH, "-k", "k.npy", *record)
    shutil.copy("k.npy", "renamed.npy")
    np.save("k.npy", SHAKE.T)
    assert "another kernel" in lprestore_cli(*BATCH, "-k", "k.npy", *record, "--resume").err
    assert lprestore_cli(*BATCH, "-k", "renamed.npy", *record, "--resume").code == 0


def test_resume_does_not_take_an_older_namesake_for_finished(lprestore_cli, record):
    Path("other").mkdir()
    save("other/a.png", GRAY.blurred[:40, :40])
    lprestore_cli(*BATCH, *GAUSSIAN, *record)
    run = lprestore_cli("deblur", "other", "-o", "out", *GAUSSIAN, *record, "--resume")
    assert (run.code, "another input" in run.err) == (1, True)


def test_outputs_of_unknown_making_are_never_vouched_for(lprestore_cli):
    shutil.copytree("in", "out", copy_function=shutil.copyfile)
    for _ in range(2):
        run = lprestore_cli(*BATCH, *GAUSSIAN, *REPORT, "--resume")
        assert (run.code, "nothing records which settings made 3" in run.err) == (0, True)
        assert {entry["solver"] for entry in report()["results"]} == {"unknown"}


def test_resuming_some_inputs_keeps_the_others_in_the_report(lprestore_cli):
    lprestore_cli("deblur", "in/a.png", "in/b.png", "-o", "out", *GAUSSIAN, *REPORT)
    third = "deblur", "in/c.png", "-o", "out", *REPORT, "--resume"
    assert "the report tells of" in lprestore_cli(*third, "-k", "disk:2").err
    assert lprestore_cli(*third, *GAUSSIAN).code == 0
    assert [Path(entry["input"]).stem for entry in report()["results"]] == ["c", "a", "b"]


def test_a_file_that_appears_during_the_work_is_not_replaced(lprestore_cli, monkeypatch):
    before_each_file(monkeypatch, lambda task: task.output.write_text("theirs") and None)
    run = lprestore_cli("deblur", "in/a.png", *GAUSSIAN, "-o", "b.png")
    assert (run.code, "meanwhile" in run.err, Path("b.png").read_text()) == (1, True, "theirs")


@pytest.mark.parametrize(
    "outputs",
    [
        ("-o", "out", "--report", "out"),
        ("-o", "b.png", "--report", "b.png/r.json"),
        ("-o", f"new/{'b' * 300}.png"),
        ("-o", "b.png", "--report", f"new/{'r' * 300}/r.json"),
    ],
)
def test_an_impossible_output_is_found_before_the_work(lprestore_cli, monkeypatch, outputs):
    before_each_file(monkeypatch, lambda task: pytest.fail("the work began"))
    assert lprestore_cli("deblur", "in/a.png", *GAUSSIAN, *outputs).code in (1, 2)
    assert list(Path().iterdir()) == [Path("in")]


def test_what_a_library_refuses_to_write_is_found_before_the_work(lprestore_cli, monkeypatch):
    def refuse(*_):
        raise UnicodeError("odd metadata")

    monkeypatch.setattr("lprestore.files.pictures.formats.png.write", refuse)
    monkeypatch.setattr("lprestore.core.iteration.iterate", lambda *_: pytest.fail("the work began"))
    run = lprestore_cli("deblur", "in/a.png", *GAUSSIAN, "-o", "b.png")
    assert (run.code, "b.png: .png cannot hold this picture (odd metadata)" in run.err) == (1, True)


def test_a_folder_says_which_files_it_leaves_out(lprestore_cli):
    for name in "notes.txt", "d.oir", ".DS_Store":
        Path("in", name).touch()
    (warning,) = lprestore_cli(*BATCH, *GAUSSIAN).err.splitlines()
    assert ("1 file(s)" in warning, "d.oir" in warning) == (True, True)


def test_units_of_one_file_get_names_of_their_own_and_never_replace_it(lprestore_cli):
    units = [fits.ImageHDU(GRAY.blurred[:48, :48], name=name) for name in ("A", "B")]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto("sky.fits.gz")
    assert lprestore_cli("deblur", "sky.fits.gz:A", "sky.fits.gz[2]", *GAUSSIAN, "-o", "out").code == 0
    assert sorted(written()) == ["sky_A.fits.gz", "sky_HDU2.fits.gz"]
    run = lprestore_cli("deblur", "sky.fits.gz:A", *GAUSSIAN, "-o", "sky.fits.gz", "--overwrite")
    assert (run.code, "would replace the input" in run.err) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("redirection", ["", "2>&1", ">&- 2>&-", ">/dev/full"])
def test_a_batch_goes_on_when_nobody_reads_its_messages(redirection):
    reader, writer = os.pipe()
    os.close(reader)
    command = "sh", "-c", f'exec "$@" {redirection}', "sh", sys.executable, "-m", "lprestore"
    run = subprocess.run([*command, *BATCH, *GAUSSIAN, *REPORT], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, sorted(written())) == (0, ["a.png", "b.png", "c.png", "r.json"])
    assert b"Error" not in run.stderr

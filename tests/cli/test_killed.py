"""Real processes, ended midway."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

from benchmarks.common import read_unit
from tests.pictures import CAMERA, COLOUR, SHAKE_FILE, save

DASK = Path(sys.executable).with_name("dask")
DEBLUR = "deblur", "-k", str(SHAKE_FILE)
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return value


@pytest.fixture
def cluster(tmp_path):
    """A client of a scheduler, and its two workers by name."""
    contact = tmp_path / "scheduler.json"
    shared = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    )
    scheduler = subprocess.Popen([DASK, "scheduler", "--port", "0", *shared], **SILENT)
    workers = {
        name: subprocess.Popen(
            [DASK, "worker", "--name", name, "--nthreads", "1", "--no-nanny", *shared], **SILENT
        )
        for name in ("first", "second")
    }
    try:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        with Client(json.loads(contact.read_text())["address"]) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
    finally:
        for process in *workers.values(), scheduler:
            process.kill()
            process.wait()


def test_dask_gives_the_local_pixels_even_when_a_worker_is_killed(lprestore_cli, cluster):
    client, workers = cluster
    command = *DEBLUR, save("a.png", CAMERA), save("b.png", COLOUR.blurred), "--tile", "64", "-o"
    remote = "--scheduler", client.scheduler.address
    assert lprestore_cli(*command, "local").code == lprestore_cli(*command, "remote", *remote).code == 0
    with subprocess.Popen([sys.executable, "-m", "lprestore", *command, "survived", *remote]) as run:
        busy = wait_until(lambda: [address for address, tasks in client.processing().items() if tasks])
        workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
        assert run.poll() is None
    assert run.returncode == 0
    for folder in "remote", "survived":
        for name in "a.png", "b.png":
            assert np.abs(read_unit(f"{folder}/{name}") - read_unit(f"local/{name}")).max() < 1.5 / 255


@pytest.mark.parametrize(
    ("name", "code"), [("SIGKILL", -9), ("SIGTERM", -15), ("SIGHUP", -1), ("SIGINT", 130)]
)
def test_a_signal_while_writing_leaves_the_older_output(tmp_path, name, code):
    save(tmp_path / "a.png", CAMERA[:32, :32])
    output = tmp_path / "out/a.png"
    output.parent.mkdir()
    output.write_text("older")
    # The disk hangs, on a thread that Python's signals do not reach.
    script = f"""
import os, signal, threading, time, lprestore.cli, lprestore.jobs.deblur.command as batch
signal.signal(signal.SIGINT, signal.default_int_handler), signal.signal(signal.SIGHUP, signal.SIG_DFL)
def hang(_):
    os.kill(os.getpid(), signal.{name})
    time.sleep(100)
def on_a_thread(work, items):
    thread = threading.Thread(target=work, args=items)
    thread.start(), thread.join()
os.fsync, batch.in_parallel = hang, on_a_thread
lprestore.cli.main()
"""
    command = *DEBLUR, tmp_path / "a.png", "-o", output, "--overwrite"
    run = subprocess.run([sys.executable, "-c", script, *command], capture_output=True, text=True, timeout=90)
    assert (run.returncode, output.read_text(), "Traceback" in run.stderr) == (code, "older", False)
    assert len(list(output.parent.iterdir())) == (2 if name == "SIGKILL" else 1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_ends_a_long_call_into_a_library():
    script = """
import hashlib, os, signal, threading, lprestore.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
lprestore.cli.run_until_signalled(lambda: hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1))
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 130

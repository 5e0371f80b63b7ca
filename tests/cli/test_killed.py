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


def test_a_kill_while_writing_leaves_the_older_output(tmp_path):
    # Noise is slow to compress, which leaves time for the kill.
    np.save(tmp_path / "a.npy", np.random.RandomState(0).randint(0, 2**16, (1500, 1500, 3), np.uint16))
    output = tmp_path / "out/b.png"
    output.parent.mkdir()
    output.write_text("older")
    command = *DEBLUR, tmp_path / "a.npy", "-o", output, "--overwrite", "--iterations", "1"
    with subprocess.Popen([sys.executable, "-m", "lprestore", *command], **SILENT) as run:
        wait_until(
            lambda: [path for path in output.parent.iterdir() if path != output and ".png" in path.name]
        )
        run.kill()
    assert output.read_text() == "older"

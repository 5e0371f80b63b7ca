"""Warm calls against those of an earlier version, which take turns with them in a process of its own."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import lprestore
from benchmarks.cases.protocols import square_case
from benchmarks.common import markdown_table, median_seconds

# A name: the picture's side, the call, and how often it is timed.
CALLS = {
    "256": (256, "deblur(blurred, kernel)", 41),
    "512": (512, "deblur(blurred, kernel)", 25),
    "2048": (2048, "deblur(blurred, kernel)", 11),
    "paper": (2048, "deblur(blurred, kernel, config='gisa', boundary='periodic')", 7),
    "nonlocal": (256, "deblur(blurred, kernel, prior='nonlocal')", 5),
    "cs-recover": (256, "cs_recover(cs_sample(truth, 0.25))", 3),
}
SERVER = """
import sys, numpy
from lprestore import *
globals().update(numpy.load(sys.argv[1]))
for line in sys.stdin:
    if line.strip():
        image = eval(line).image
    print(0 if line.strip() else -10 * numpy.log10(numpy.mean((image.clip(0, 1) - truth) ** 2)), flush=True)
"""


def serve(checkout, case_file):
    command, environment = [sys.executable, "-P", "-c", SERVER, case_file], {"PYTHONPATH": str(checkout)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | environment, text=True, **pipes)


def ask(server, call=""):
    """Have it make the call, or with none, give the last result's PSNR."""
    print(call, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def row(earlier, side, call, repeats):
    case = square_case(side)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "case.npz"
        np.savez(file, blurred=case.blurred, kernel=case.kernel, truth=case.truth)
        with serve(earlier, file) as then, serve(Path(lprestore.__file__).parents[1], file) as now:
            seconds = median_seconds(
                {"then": lambda: ask(then, call), "now": lambda: ask(now, call)}, repeats
            )
            times = (f"{seconds[each]:.4f}" for each in ("then", "now"))
            return [f"`{call}`", side, *times, seconds["then"] / seconds["now"], ask(then), ask(now)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a checkout of the earlier version")
    parser.add_argument("--calls", nargs="+", choices=CALLS, default=list(CALLS))
    arguments = parser.parse_args()
    rows = [row(arguments.earlier.resolve(), *CALLS[name]) for name in arguments.calls]
    print(markdown_table(["call", "side", "seconds then", "now", "times as fast", "dB then", "now"], rows))


if __name__ == "__main__":
    main()

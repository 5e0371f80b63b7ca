"""The time and memory of a whole command."""

import subprocess
import sys
import time

# A child's peak starts from its parent's size, so the command is launched by a process that is small.
_LAUNCHER = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), usage.ru_utime + usage.ru_stime)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def cost_of(*arguments: object) -> tuple[float, float, float]:
    """Wall seconds, processor seconds and peak resident bytes of `lprestore` with these arguments."""
    command = [sys.executable, "-m", "lprestore", *map(str, arguments), "--quiet"]
    started = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command], text=True)
    peak, processor = map(float, printed.split())
    return time.perf_counter() - started, processor, peak

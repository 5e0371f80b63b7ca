"""The product's own loops, in a process where a part of the compiler is broken or switched off."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lprestore
from lprestore.core.compiler.machine_code import SUPPORTED
from tests.pictures import GRAY

PICTURE = GRAY.blurred[40:60, 40:62]
CALLS = {
    "shrink": "lprestore.shrink(picture, 0.1, 0.7)",
    "fast path": "lprestore.deblur(picture, 'gaussian:1').image",
    "another solver": "lprestore.shrink(picture, 0.1, 0.5, 'closed-form')",
    "constrained": "lprestore.deblur(picture[:9, :9], 'disk:1', noise_model='poisson', iterations=2).image",
    "non-local": "lprestore.cs_recover(lprestore.cs_sample(picture, 0.6, 8), iterations=2).image",
}
PROGRAM = """
import pickle, sys, warnings, lprestore
{fault}
picture, calls = pickle.load(sys.stdin.buffer)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    results = [eval(call) for call in calls]
pickle.dump((results, [str(each.message) for each in caught]), sys.stdout.buffer)
"""


def warnings_of_right_results(folder, names, fault="", **variables):
    variables |= {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(Path(lprestore.__file__).parents[1])}
    calls, command = [CALLS[name] for name in names], [sys.executable, "-c", PROGRAM.format(fault=fault)]
    output = subprocess.check_output(
        command, input=pickle.dumps((PICTURE, calls)), env=os.environ | variables
    )
    results, messages = pickle.loads(output)
    for call, result in zip(calls, results, strict=True):
        compiled = eval(call, {"lprestore": lprestore, "picture": PICTURE})
        assert np.abs(result - compiled).mean() < (5e-3 if "cs_recover" in call else 1e-4), call
    return [message for message in messages if "numba" in message]


def test_with_the_compiler_switched_off_every_method_runs_and_nothing_is_said(tmp_path):
    assert warnings_of_right_results(tmp_path, CALLS, NUMBA_DISABLE_JIT="1") == []


def test_where_numba_cannot_be_imported_the_twins_run_with_one_warning(tmp_path):
    (message,) = warnings_of_right_results(
        tmp_path, ["fast path", "non-local"], "sys.modules['numba'] = None"
    )
    assert "cannot be compiled" in message


@pytest.mark.skipif(not SUPPORTED, reason="needs the object loader")
def test_where_a_private_detail_has_changed_plain_numba_runs_with_one_warning(tmp_path):
    fault = "from numba.core.dispatcher import _DispatcherBase; del _DispatcherBase.inspect_llvm"
    (message,) = warnings_of_right_results(tmp_path, ["shrink", "fast path"], fault)
    assert "start more slowly" in message
    assert list(tmp_path.rglob("*.nbc"))

"""Calls from Python into machine code, and the NumPy twins that stand in for it."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import lprestore
from lprestore.core.clock import not_solving, solving_clock
from lprestore.core.compiler import compiled
from tests.pictures import COLOUR, GRAY, SHAKE


class Pair(NamedTuple):
    values: np.ndarray
    index: tuple[int, int]


@compiled
def describe(pair, factor, flag=True):
    return pair.values[pair.index] * factor, pair.values.size, not flag


@compiled
def doubled(values):
    out = np.empty_like(values)
    for j in range(len(values)):
        out[j] = 2 * values[j]
    return out


@compiled
def refuse(count):
    if count < 0:
        raise ValueError("negative")


def test_arrays_of_any_layout_numbers_and_tuples_arrive_and_come_back():
    values = np.arange(24, dtype=np.int16).reshape(4, 6)
    assert describe(Pair(values, (1, 2)), np.float32(0.5)) == (4.0, 24, False)
    assert describe(Pair(values[::-1, ::2], (1, 2)), np.float32(-1), flag=False) == (-16.0, 12, True)


def test_a_loop_that_allocates_runs_through_numba():
    assert doubled(np.arange(3.0)).tolist() == [0, 2, 4]


def test_an_error_in_machine_code_is_raised():
    assert refuse(1) is None
    with pytest.raises(ValueError, match=r"refuse|negative"):
        refuse(-1)


def test_the_solving_clock_stands_still_in_a_pause():
    with not_solving():
        before = solving_clock()
        with not_solving():
            time.sleep(0.001)
        assert solving_clock() == before
    assert solving_clock() > before


def test_only_the_solving_clock_times_a_run():
    package = Path(lprestore.__file__).parent
    users = [path.name for path in package.rglob("*.py") if "perf_counter" in path.read_text("utf-8")]
    assert users == ["clock.py"]


TWIN_RUNS = [
    (np.tile(GRAY.blurred, (2, 2))[:211, :250], {"robust": False}),
    (COLOUR.blurred[:45, :38], {"p": 0.8}),
    (GRAY.blurred[:77, :91], {"config": "gisa", "boundary": "periodic"}),
]
BY_TWINS = """
import sys, numpy as np, lprestore
from lprestore.core.first_run import prefer_twins
prefer_twins(100)
for number, settings in enumerate({settings}):
    result = lprestore.deblur(np.load(f"{{number}}.npy"), "kernel.npy", **settings)
    np.savez(f"{{number}}.npz", image=result.image, energy=result.energy)
assert not {{"numba", "llvmlite", "scipy"}} & set(sys.modules)
import pyfftw.pyfftw
assert pyfftw.pyfftw.FFTW is pyfftw.FFTW
"""


def test_twins_give_the_compiled_bits_without_a_compiler_and_pyfftw_stays_whole(tmp_path):
    np.save(tmp_path / "kernel.npy", SHAKE)
    for number, (picture, _) in enumerate(TWIN_RUNS):
        np.save(tmp_path / f"{number}.npy", picture)
    places = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(lprestore.__file__).parents[1])}
    command = [sys.executable, "-c", BY_TWINS.format(settings=[settings for _, settings in TWIN_RUNS])]
    subprocess.run(command, cwd=tmp_path, env=os.environ | places, check=True)
    for number, (picture, settings) in enumerate(TWIN_RUNS):
        ours = lprestore.deblur(picture, SHAKE, **settings)
        with np.load(tmp_path / f"{number}.npz") as twins:
            assert np.array_equal(ours.image, twins["image"])
            assert ours.energy == pytest.approx(twins["energy"], rel=1e-5)

import os
import subprocess
import sys
from pathlib import Path

import lprestore

OVERLAPPING = """
from concurrent.futures import ThreadPoolExecutor
import numpy
from threadpoolctl import threadpool_info, threadpool_limits
from lprestore.core.threads import blas_limit

def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

before = counts()
with blas_limit(1):
    assert counts() <= {1}
one, other, first, second = ThreadPoolExecutor(1), ThreadPoolExecutor(1), blas_limit(1), blas_limit(1)
one.submit(first.__enter__).result()
other.submit(second.__enter__).result()
one.submit(first.__exit__, None, None, None).result()
assert other.submit(counts).result() <= {1}
other.submit(second.__exit__, None, None, None).result()
assert counts() == one.submit(counts).result() == other.submit(counts).result() == before
with threadpool_limits(1):
    assert counts() <= {1}, "the host program can still set the count"
"""


def test_blas_gets_its_count_back_from_calls_that_overlap():
    variables = {"OPENBLAS_NUM_THREADS": "2", "PYTHONPATH": str(Path(lprestore.__file__).parents[1])}
    subprocess.run([sys.executable, "-c", OVERLAPPING], env=os.environ | variables, check=True)

"""Drawing seeded samples on all cores."""

import multiprocessing
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator
from rich.progress import track

from lprestore.core.threads import blas_limit, thread_limit

Sample = TypeVar("Sample")


def _one(make: Callable[[Any, Generator], Sample], seed: int, numbered: tuple[int, Any]) -> Sample:
    with thread_limit(1), blas_limit(1):
        return make(numbered[1], np.random.default_rng([seed, numbered[0]]))


def drawn(make: Callable[[Any, Generator], Sample], seed: int, sources: Sequence[Any]) -> list[Sample]:
    """In new processes, which read the weights that were saved last."""
    with multiprocessing.get_context("spawn").Pool() as pool:
        samples = pool.imap(partial(_one, make, seed), enumerate(sources))
        return list(track(samples, f"{make.__module__}.{make.__name__}", len(sources)))

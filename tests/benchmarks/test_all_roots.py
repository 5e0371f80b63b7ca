"""A timing against the baseline means something only if the baseline gives the same answers."""

import numpy as np
import pytest

from benchmarks.solvers import all_roots
from benchmarks.solvers.shrinkage import cost, searched_cost
from lprestore.shrinkage import SOLVERS
from lprestore.shrinkage.shrinker import Shrinker


def compiled(y, lam, p):
    return Shrinker("all-roots", lam, p)(y)


@pytest.mark.parametrize("shrink", [compiled, all_roots.all_roots_numpy, all_roots.closed_form_numpy])
@pytest.mark.parametrize("p", [1 / 2, 2 / 3])
def test_each_baseline_finds_the_global_minimum(shrink, p, monkeypatch):
    monkeypatch.setitem(SOLVERS, "all-roots", all_roots.__name__)
    y = np.linspace(-2, 2, 201)
    for lam in (0.005, 0.1, 1.0):
        np.testing.assert_allclose(cost(shrink(y, lam, p), y, lam, p), searched_cost(y, lam, p), rtol=1e-5)

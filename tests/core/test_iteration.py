import numpy as np
import pytest

from lprestore.core import iteration
from lprestore.core.iteration import Watch, iterate


class Halving:
    """Each step takes one second of a clock of its own."""

    def __init__(self):
        self.x, self.clock = np.array([8.0]), 0.0

    def steps(self):
        for done in range(1, 4):
            self.x /= 2
            self.clock += 1
            yield done / 3

    def estimate(self):
        return self.x

    def energy(self):
        return float(self.x[0] ** 2)


@pytest.fixture
def method(monkeypatch):
    halving = Halving()
    monkeypatch.setattr(iteration, "solving_clock", lambda: halving.clock)
    return halving


def test_only_the_last_energy_is_taken_unless_traced(method):
    run = iterate(method)
    assert [record.get("energy") for record in run.history] == [None, None, 1]
    assert (run.energy, run.iterations, run.seconds) == (1, 3, 3)


def test_the_clock_stops_while_the_run_is_watched(method):
    def slow_measure(x):
        method.clock += 100
        return {"x": x[0]}

    shares = []
    run = iterate(method, Watch(shares.append, trace=True, measure=slow_measure), started=-10)
    assert run.history == [
        {"iteration": 1, "seconds": 11, "energy": 16, "x": 4},
        {"iteration": 2, "seconds": 12, "energy": 4, "x": 2},
        {"iteration": 3, "seconds": 13, "energy": 1, "x": 1},
    ]
    assert (run.seconds, shares) == (13, [1 / 3, 2 / 3, 1])

"""`make reproduce` uses the package's internals, and no other test would notice if they moved."""

from importlib import import_module

import pytest

from benchmarks.reproduce.__main__ import TABLES
from benchmarks.reproduce.zhao_table1 import course
from tests.pictures import ASTRONAUT


@pytest.mark.parametrize("table", TABLES)
def test_every_table_can_be_started(table):
    assert callable(import_module(f"benchmarks.reproduce.{table}").run)


def test_the_course_of_a_recovery_rises():
    scores = course(ASTRONAUT[40:104, 90:154].mean(axis=2), 0.3, None)
    assert scores[-1] > scores[0] + 1

from dataclasses import dataclass

import pytest
from hypothesis import settings

from lprestore import cli
from lprestore.core import first_run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _tracebacks(monkeypatch):
    """A fault of ours must not pass for a clean refusal."""
    monkeypatch.setenv("LPRESTORE_TRACEBACK", "1")


@pytest.fixture
def lprestore_cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    # The note about compiling would go to whichever test happens to come first.
    monkeypatch.setattr(first_run, "on_first_compile", lambda listener: None)

    def run(*arguments):
        code = cli.run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def solvers_used(monkeypatch):
    """The names of the scalar solvers that ran. Several reach the same answer, so results cannot tell."""
    from lprestore.shrinkage import shrinker

    names, loop_of = set(), shrinker.compiled_loop
    monkeypatch.setattr(
        shrinker, "compiled_loop", lambda name, dtype: names.add(name) or loop_of(name, dtype)
    )
    return names

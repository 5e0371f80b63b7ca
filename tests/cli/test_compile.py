import pkgutil
from importlib import import_module

import pytest

import lprestore
from lprestore.core.compiler import machine_code, store
from lprestore.core.compiler.loops import Loop


def every_loop():
    names = [each.name for each in pkgutil.walk_packages(lprestore.__path__, "lprestore.")]
    modules = [import_module(name) for name in names if not name.endswith("__main__")]
    return {value for module in modules for value in vars(module).values() if isinstance(value, Loop)}


@pytest.mark.skipif(not machine_code.SUPPORTED, reason="numba loads the code here")
def test_it_reaches_every_loop_and_none_needs_numba_to_run(lprestore_cli, monkeypatch):
    loops, through_numba = every_loop(), []
    for loop in loops:
        monkeypatch.setattr(loop, "_calls", {})
    monkeypatch.setattr(Loop, "_through_numba", lambda loop, _: through_numba.append(loop.__name__))
    outcome = lprestore_cli("compile")
    assert through_numba == []
    assert (outcome.code, "warning" in outcome.err) == (0, False)
    inner = {name for loop in loops for name in loop.py_func.__code__.co_names}
    assert [loop.py_func for loop in loops if not loop._calls and loop.__name__ not in inner] == []


def test_it_fails_where_nothing_can_be_kept(lprestore_cli, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    outcome = lprestore_cli("compile")
    assert (outcome.code, outcome.out) == (1, "")
    assert "NUMBA_CACHE_DIR" in outcome.err


def test_it_fails_if_the_disk_fills_up(lprestore_cli, monkeypatch):
    def fill_up(_announce):
        store.lost.append("a loop")

    monkeypatch.setattr(store, "lost", [])
    monkeypatch.setattr("lprestore.jobs.compile_ahead.compile_everything", fill_up)
    assert lprestore_cli("compile").code == 1

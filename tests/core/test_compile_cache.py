"""Cached machine code, as a second process finds it."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import lprestore
from lprestore.core.compiler.machine_code import SUPPORTED, processor
from lprestore.core.compiler.store import is_trusted

LOOP = """
from lprestore.core.compiler import compiled
from toy.middle import helper

@compiled
def loop(x):
    return helper(x)
"""
MIDDLE = """
from lprestore.core.compiler import inlined
from toy.constant import (
    FACTOR,
)

@inlined
def helper(x):
    return FACTOR * x
"""
CALL = """
import sys
from lprestore.core import first_run
first_run.on_first_compile(lambda: print("compiled"))
from toy.loop import loop
print(loop(7), *{"numba"} & set(sys.modules))
"""
NO_LOADER = "from lprestore.core.compiler import loops; loops._loader_works = False"
NO_ROOM = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in {"__init__": "", "loop": LOOP, "middle": MIDDLE, "constant": "FACTOR = 2"}.items():
        (tmp_path / f"toy/{name}.py").write_text(text)
    return tmp_path


def call(folder, before=""):
    places = {
        "NUMBA_CACHE_DIR": str(folder / "cache"),
        "PYTHONPATH": str(Path(lprestore.__file__).parents[1]),
    }
    command = [sys.executable, "-B", "-c", before + CALL]
    return subprocess.check_output(command, cwd=folder, env=os.environ | places, text=True).split()


def test_code_is_kept_until_it_is_damaged_or_a_source_of_it_changes(toy):
    assert call(toy) == ["compiled", "14", "numba"]
    (toy / "toy/constant.py").write_text("FACTOR = 3")
    assert call(toy) == ["compiled", "21", "numba"]
    for path in (toy / "cache").rglob("*.*"):
        os.truncate(path, path.stat().st_size // 2)
    assert call(toy) == ["compiled", "21", "numba"]
    (toy / "toy/unrelated.py").write_text("FACTOR = 4")
    assert call(toy) == (["21"] if SUPPORTED else ["21", "numba"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_cache_with_no_room_is_skipped(toy):
    assert call(toy, NO_ROOM) == ["compiled", "14", "numba"]
    assert not [path for path in toy.glob("cache/**/*") if path.is_file()]


@pytest.mark.skipif(not SUPPORTED, reason="needs the object loader")
@pytest.mark.parametrize(
    "change",
    [
        "machine_code._numba_version = lambda: 'another'",
        "machine_code.EXTENSION_SUFFIXES = ['.cpython-399t.so']",
    ],
)
def test_code_is_keyed_on_numba_and_on_python(change):
    code = f"from lprestore.core.compiler import machine_code\n{change}\nprint(machine_code.processor())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() != str(processor())


@pytest.mark.skipif(os.name != "posix", reason="needs owners and modes")
@pytest.mark.parametrize("before", ["", NO_LOADER], ids=["object files", "numba's cache"])
def test_no_code_is_loaded_from_a_file_that_others_can_write(toy, before):
    assert call(toy, before)[0] == "compiled"
    assert call(toy, before)[0] == "14"
    for path in (toy / "cache").rglob("*.*"):
        path.chmod(0o666)
    assert call(toy, before)[:2] == ["compiled", "14"]


@pytest.mark.skipif(os.name != "posix", reason="needs owners and modes")
def test_a_file_of_another_ordinary_user_is_not_trusted():
    owners = 0, os.geteuid(), os.geteuid() + 1
    trusted = [is_trusted(SimpleNamespace(st_uid=owner, st_mode=0o644)) for owner in owners]
    assert trusted == [True, True, False]


@pytest.mark.skipif(not SUPPORTED, reason="needs the object loader")
def test_a_failure_of_the_loader_is_not_stored(toy):
    assert call(toy, "import llvmlite.binding; del llvmlite.binding.JITLibraryBuilder")[1] == "14"
    assert not list(toy.glob("cache/**/*.code"))
    assert call(toy) == ["compiled", "14", "numba"]

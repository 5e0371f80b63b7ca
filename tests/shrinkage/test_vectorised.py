"""The generated code, which no other test would show to have fallen back to one value at a time."""

import re
from importlib import import_module

import numba
import numpy as np
import pytest
from numba import types

from lprestore.core.compiler import OPTIONS
from lprestore.priors.gradient import DIFFERENCES
from lprestore.shrinkage import SOLVERS

VECTOR_ARITHMETIC = re.compile(r"= f(?:mul|sub|add) [a-z ]*<(?:vscale x )?\d+ x float>")
VECTOR_CHOICE = re.compile(r"= select [a-z ]*<(?:vscale x )?\d+ x i1>")


@pytest.mark.parametrize("solver", ["gisa", "itm", "closed-form"])
def test_a_shrinkage_loop_works_on_vectors(solver):
    pointer = types.CPointer(types.float32)
    compile_loop = numba.cfunc(types.void(pointer, pointer, types.intp, pointer), **OPTIONS)
    code = compile_loop(import_module(SOLVERS[solver]).loop).inspect_llvm()
    assert VECTOR_ARITHMETIC.search(code)
    assert VECTOR_CHOICE.search(code)
    assert not re.search(r"call .*@(llvm\.)?(pow|exp|log|acos|cbrt)", code)


@pytest.mark.parametrize("penalty", DIFFERENCES.values(), ids=DIFFERENCES)
def test_a_fused_pass_works_on_vectors(penalty):
    plane, constants = numba.typeof(np.empty((1, 1), "f4")), numba.typeof(np.empty(1, "f4"))
    pull = numba.njit((plane, types.intp, types.intp, constants, plane), **OPTIONS)(penalty.pull.py_func)
    assert VECTOR_ARITHMETIC.search(pull.inspect_llvm(pull.signatures[0]))

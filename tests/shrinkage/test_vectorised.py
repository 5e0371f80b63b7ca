"""The generated code, which no other test would show to have fallen back to one value at a time."""

import re

import numba
import numpy as np
import pytest
from numba import types

from lprestore.core.compiler.jit import c_types, generated_code
from lprestore.priors.gradient import first, pooled
from lprestore.shrinkage.shrinker import Shrinker

VECTOR_ARITHMETIC = re.compile(r"= f(?:mul|sub|add) [a-z ]*<(?:vscale x )?\d+ x float>")
VECTOR_CHOICE = re.compile(r"= select [a-z ]*<(?:vscale x )?\d+ x i1>")


@pytest.mark.parametrize("solver", ["gisa", "itm", "closed-form"])
def test_a_shrinkage_loop_works_on_vectors(solver):
    code = generated_code(loop := Shrinker(solver, 1, 0.5).address, c_types(loop.dtype))
    assert VECTOR_ARITHMETIC.search(code)
    assert VECTOR_CHOICE.search(code)
    assert not re.search(r"call .*@(llvm\.)?(pow|exp|log|acos|cbrt)", code)


@pytest.mark.parametrize("module", [first, pooled])
def test_a_fused_pass_works_on_vectors(module):
    plane, row, block = (numba.typeof(np.empty((1,) * axes, "f4")) for axes in (2, 1, 3))
    kinds = (
        plane,
        types.intp,
        types.intp,
        row,
        *([plane, block] if module is first else [types.boolean, plane, plane, block]),
    )
    assert VECTOR_ARITHMETIC.search(generated_code(module._shrunk_adjoint, kinds))

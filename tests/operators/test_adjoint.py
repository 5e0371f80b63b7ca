"""Every operator passes one test: <A x, y> = <x, A'y>."""

import numpy as np
import pytest

from lprestore.operators import DOMAINS
from lprestore.operators.convolution.periodic import Convolution
from lprestore.operators.sampling.base import SamplingPlan, operator_named
from lprestore.operators.sampling.blocks import BlockMatrix
from lprestore.optimize.problem import DIFFERENCES
from lprestore.priors.base import PriorOptions, prior_named

RANDOM = np.random.RandomState(0)
SIZE = 23, 37


def noise(*shape):
    return RANDOM.standard_normal(shape).astype(np.float32)


def noise_like(values):
    real = noise(*values.shape)
    return real + 1j * noise(*values.shape) if np.iscomplexobj(values) else real


def sampling(domain, **more):
    pattern = next(iter(DOMAINS[domain].patterns), "")
    plan = SamplingPlan(size=SIZE, random=RANDOM, rate=0.3, block=8, pattern=pattern, **more)
    return operator_named(domain).planned(plan)


# Each with an x. Sides are odd and unequal, and kernels even and lopsided.
OPERATORS = {
    "convolution": lambda: (Convolution(noise(4, 7), SIZE), noise(*SIZE)),
    "circulant": lambda: (Convolution(noise(4, 3, 12), (5, 6, 9)), noise(5, 6, 9)),
    **{
        name: lambda name=name: (prior_named(name)(None, PriorOptions()), noise(2, *SIZE))
        for name in ("gradient", "hessian")
    },
    **{name: lambda name=name: (sampling(name), noise(2, *SIZE)) for name in DOMAINS},
    **{
        f"complex {name}": lambda name=name: (sampling(name, real=False), noise(1, *SIZE) + 1j * noise(*SIZE))
        for name in DOMAINS
        if operator_named(name).COMPLEX
    },
    "oblong blocks": lambda: (BlockMatrix(matrix=noise(11, 48), block=(6, 8), size=SIZE), noise(2, *SIZE)),
    "binary hadamard": lambda: (sampling("hadamard", binary=True), noise(2, *SIZE)),
    **{name: lambda each=each: (each, noise(*SIZE)) for name, each in DIFFERENCES.items()},
}


@pytest.mark.parametrize("name", OPERATORS)
def test_the_adjoint_is_the_adjoint(name):
    operator, x = OPERATORS[name]()
    image = operator.forward(x)
    parts = image if isinstance(image, list) else [image]
    others = [noise_like(part) for part in parts]
    back = operator.adjoint(others if isinstance(image, list) else others[0])
    forward = sum(np.vdot(part, other).real for part, other in zip(parts, others, strict=True))
    assert forward == pytest.approx(
        np.vdot(x, back).real, abs=1e-5 * float(np.linalg.norm(x) * np.linalg.norm(back))
    )

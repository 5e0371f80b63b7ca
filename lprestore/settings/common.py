"""Settings that several tasks share."""

from typing import Annotated, Literal

from lprestore.priors import PRIORS
from lprestore.settings.kinds import Choice, Integer, Number
from lprestore.settings.schema import Group, Setting, automatic
from lprestore.shrinkage import SOLVERS

Auto = Literal["auto"]

EXPONENT = Number(0.0, 1.0, metavar="P")
WEIGHT = Number(0.0, 1e12, above_low=True, metavar="L")
DEVIATION = Number(0.0, 10.0, metavar="S")
GAIN = Number(1e-30, 1e30, metavar="G")
COUNT = Integer(1, 100_000)
PRIOR = Choice(PRIORS)
SOLVER = Choice(SOLVERS)

Solver = Annotated[str, Setting("gisa", SOLVER, "The solver of the scalar lp problem.", Group.SOLVER)]
Seed = Annotated[int, Setting(0, Integer(0, 2**32 - 1), "Seed of the random numbers.", Group.GENERAL)]
Threads = Annotated[
    int | Auto, automatic(Integer(1, 1024), "Threads to use; auto takes every usable core.", Group.GENERAL)
]

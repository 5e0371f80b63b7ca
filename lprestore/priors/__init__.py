"""The priors of recovery. Each takes noisy planes to cleaner ones, by shrinking what it holds sparse."""

from lprestore.priors.base import Prior
from lprestore.priors.dct import Cosines
from lprestore.priors.gradient.prior import Gradient
from lprestore.priors.lowrank.prior import NonLocal

PRIORS: dict[str, type[Prior]] = {"nonlocal": NonLocal, "gradient": Gradient, "dct": Cosines}

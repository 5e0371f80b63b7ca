"""The priors of recovery. Each takes noisy planes to cleaner ones, by shrinking what it holds sparse."""

from lprestore.sensing.priors.base import Prior
from lprestore.sensing.priors.dct import Cosines
from lprestore.sensing.priors.gradient import Gradient
from lprestore.sensing.priors.groups import NonLocal

PRIORS: dict[str, type[Prior]] = {"nonlocal": NonLocal, "gradient": Gradient, "dct": Cosines}

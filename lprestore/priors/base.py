"""What the loops ask of a prior."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import ClassVar, Literal

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.priors import PRIORS
from lprestore.shrinkage.shrinker import UnitShrinker


@dataclass(frozen=True, kw_only=True)
class PriorOptions:
    seed: int = 0
    undersampled: bool = True
    """The errors to remove are aliasing, which follows the picture's detail, and not noise."""
    blockwise: bool = True
    """The measurements are of blocks, and leave a patch's shading in doubt."""
    spread_aliasing: bool = False
    """Each measurement covers the whole picture."""
    brightness_first: bool = True
    """The first plane is the brightness, and any others are hues."""
    patch: int | Literal["auto"] = "auto"
    group: int | Literal["auto"] = "auto"
    search: int = 22
    stride: int | Literal["auto"] = "auto"


class Prior(ABC):
    """lam sum |c|^p over some coefficients c of the picture."""

    P: ClassVar[float]
    ITERATIONS: ClassVar[int]
    """The exponent and the iterations that suit it in compressed sensing."""
    DERIVATIVE_ORDER: ClassVar[int | None] = None
    """Where c is a derivative, its order. Deblurring then splits c off itself, and needs no `prox`."""

    def __init__(self, shrinker: UnitShrinker, options: PriorOptions) -> None:
        self.shrinker, self.options = shrinker, options
        self.random = np.random.RandomState(options.seed)
        self.value = 0.0
        """The prior's value after the last `prox`, at that call's lam."""

    @abstractmethod
    def prox(self, noisy: Float32, last: Float32, level: Array | float) -> Float32:
        """Denoise (channels, rows, columns). `last` is the result of the call before.

        `level`, the deviation of the noise, sets lam. It may be an array that broadcasts against `noisy`.
        """

    def _shrunk(self, coefficients: Array, threshold: Array | float) -> tuple[Float32, float]:
        """The shrunk coefficients, and their share of `value`."""
        unit = np.asarray(threshold, np.float32)
        shrunk = self.shrinker.shrink(coefficients / unit)
        kept = shrunk != 0
        terms = np.abs(shrunk[kept]) ** self.shrinker.p * np.broadcast_to(np.square(unit), kept.shape)[kept]
        return shrunk * unit, self.shrinker.lam * float(terms.sum(dtype=float))


def prior_named(name: str) -> type[Prior]:
    kind: type[Prior] = resolve_name(PRIORS[name])
    return kind

"""What was found in a photograph."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import key_of

Kind = Literal["none", "unknown", "softness", "defocus", "motion", "shake", "roll", "depth"]


@dataclass(frozen=True)
class Finding:
    kind: Kind
    words: str
    """For the user, to follow "found"."""
    blur: Float64 | VaryingBlur
    name: str | None = None
    """The `-k` value that gives the same kernel, if there is one."""
    advice: DeblurSettings = field(default_factory=DeblurSettings)
    """The settings that suit it, where they are not the defaults."""
    doubt: str | None = None
    """A warning of what was left as it was, with what to try."""
    confidence: float | None = None
    """The probability that the picture gains; or if no blur was found, that it has none."""
    candidates: list[dict[str, Any]] = field(default_factory=list)
    """The table that the decision was made from, with the best candidate first."""

    @property
    def flags(self) -> str:
        """What repeats the run without the search, as far as it can be typed."""
        named = [f"-k {self.name}"] if self.name else []
        chosen = [_flag(key_of(name), value) for name, value in self.advice.items()]
        return " ".join(named + chosen)

    @property
    def summary(self) -> str:
        return f"{self.words} ({self.flags})" if self.flags else self.words


def no_blur(shape: tuple[int, ...]) -> VaryingBlur:
    """The blur under which a picture comes back exactly as it is."""
    return VaryingBlur.of_grid(np.ones((1, 1, 1, 1)), shape)


def _flag(key: str, value: object) -> str:
    return f"--{key}" if value is True else f"--no-{key}" if value is False else f"--{key} {value}"

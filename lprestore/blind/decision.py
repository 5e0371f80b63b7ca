"""The one decision: a network, fitted on the simulated camera, predicts each candidate's gain."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lprestore.blind.cells import predict
from lprestore.core.arrays import Array

LEAST_PROBABILITY = 0.25
"""Below this probability of a blur, from the first look, nothing is sought."""
NOISE_RANGE = 0.002, 0.04
TYPICAL_NOISE = 0.015


class Prediction(NamedTuple):
    gain: float
    """In dB, for the whole frame."""
    confidence: float
    """The probability that the gain is above 0."""
    noise: float
    """The deviation of the white noise that the kernel's error amounts to, at a typical contrast."""
    cell_gains: Array

    @property
    def is_trusted(self) -> bool:
        """On held-out simulated shots, this limit gave both the highest mean gain and the fewest losses."""
        return self.confidence >= 0.95


def prediction(scores: Array) -> Prediction:
    """From a candidate's (cells, scores). The network gives the inverse hyperbolic sine of a gain."""
    cells, frame = predict("decision", scores)
    gain, log_deviation, log_noise = frame.tolist()
    confidence = NormalDist().cdf(gain / math.exp(log_deviation))
    return Prediction(math.sinh(gain), confidence, TYPICAL_NOISE * math.exp(log_noise), np.sinh(cells[:, 0]))

"""The one decision: a network, fitted on the simulated camera, predicts each candidate's gain."""

from typing import NamedTuple

import numpy as np
from scipy import special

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


def predictions(scores: Array) -> list[Prediction]:
    """For each candidate's (cells, scores). The network gives the inverse hyperbolic sine of a gain."""
    made = []
    for each in scores:
        cells, (gain, log_deviation, log_noise) = predict("decision", each)
        confidence = special.ndtr(gain / np.exp(log_deviation))
        made.append(
            Prediction(
                float(np.sinh(gain)),
                float(confidence),
                TYPICAL_NOISE * float(np.exp(log_noise)),
                np.sinh(cells[:, 0]),
            )
        )
    return made

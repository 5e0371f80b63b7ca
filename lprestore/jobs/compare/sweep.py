"""Finding the best lambda in few runs."""

from collections.abc import Callable

_COARSE, _FINE = 4, (2, 1)
"""Steps, in quarters of an octave."""
_FARTHEST = 48


def sweep(score: Callable[[float], float], start: float) -> dict[float, float]:
    """The `score` of each lambda tried, in rising order of lambda.

    It climbs from `start` by factors of 2, then closes in to a factor of 2^(1/4): about eight runs for a
    score with one peak.
    """
    scores: dict[int, float] = {}

    def best_around(centre: int, step: int) -> int:
        near = [each for each in (centre, centre + step, centre - step) if abs(each) <= _FARTHEST]
        for position in near:
            if position not in scores:
                scores[position] = score(start * 2 ** (position / 4))
            if scores[position] > scores[centre]:
                return position
        return centre

    best = 0
    while (better := best_around(best, _COARSE)) != best:
        best = better
    for step in _FINE:
        best = best_around(best, step)
    return {start * 2 ** (position / 4): scores[position] for position in sorted(scores)}

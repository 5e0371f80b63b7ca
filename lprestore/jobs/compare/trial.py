"""Running one method on one case: choosing lambda, tracing and timing."""

import statistics
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

from lprestore.core.arrays import Array
from lprestore.core.errors import InputWarning
from lprestore.core.iteration import UNWATCHED, Record, Run, Watch
from lprestore.reports.comparison.records import EnergyModel, Method, Trial
from lprestore.reports.metrics import Reference

_MOST_TIMED_RUNS = 5
_ENOUGH_SECONDS = 1.0
_LONGEST_BASELINE = 300
TIMING_NOTE = (
    f"A time is the median of up to {_MOST_TIMED_RUNS} runs, fewer once they take {_ENOUGH_SECONDS:g} s, "
    "by the wall clock from array to array. An untimed run before them compiles, plans the transforms, and "
    "takes the energy and PSNR of each iteration."
)
_COARSE, _FINE = 4, (2, 1)
"""Steps, in quarters of an octave."""
_FARTHEST = 48


@dataclass(frozen=True)
class Restored:
    image: Array
    run: Run
    used: Mapping[str, float]
    """What the method chose by itself: `lambda`, `p` and `noise`, where it has them."""


@dataclass(frozen=True)
class Case:
    """One input, which every method gets. `restore` has no access to the truth."""

    degraded: Array
    """The input as a picture."""
    truth: Array | None
    restore: Callable[[Any, Watch], Restored]
    energy: Callable[[Array], float] | None
    """Of any restored picture. Without it, each method's own counts, if they share an `energy_model`."""
    energy_model: EnergyModel | None
    baseline: Callable[[Any, Watch], Restored] | None = None
    """Richardson-Lucy, where it applies."""
    spacing: tuple[float, ...] | None = None
    """A volume's voxel size on each axis."""


def run_trial(case: Case, method: Method, sweeping: bool) -> tuple[Trial, Array]:
    """The trial's record and the restored picture."""
    reference = None if case.truth is None else Reference(case.truth)

    def measure(image: Array) -> Record:
        energy = {"energy": case.energy(image)} if case.energy else {}
        return energy | ({"psnr": reference.psnr(image)} if reference else {})

    if method.is_baseline and case.baseline:
        case = replace(case, restore=case.baseline, energy_model=case.energy_model if case.energy else None)
        method, sweeping = _stopped_by(reference, case, method) if sweeping and reference else method, False
    tries = _sweep(case, method.settings, reference) if sweeping and reference else {}
    if tries:
        method = Method(method.label, {**method.settings, "lam": max(tries, key=tries.__getitem__)})
    own_energy = bool(case.energy_model and not case.energy)
    traced = case.restore(method.settings, Watch(trace=own_energy, measure=measure))
    runs = _timed_runs(case, method.settings)
    history = [
        record | {"seconds": statistics.median(run.history[index]["seconds"] for run in runs)}
        for index, record in enumerate(traced.run.history)
    ]
    if not own_energy:
        del history[-1]["energy"]
    history[-1] |= measure(traced.image)
    figures = {
        **traced.used,
        **(reference.scores(traced.image) if reference else {}),
        **({"energy": history[-1]["energy"]} if case.energy_model else {}),
        "iterations": traced.run.iterations,
        "seconds": statistics.median(run.seconds for run in runs),
        "timed_runs": len(runs),
    }
    swept = [{"lambda": lam, "psnr": psnr} for lam, psnr in tries.items()]
    return Trial(method, figures, history, swept), traced.image


def _sweep(case: Case, settings: Mapping[str, object], reference: Reference) -> dict[float, float]:
    first = _again(case, settings)
    start = first.used["lambda"]
    return sweep(
        lambda lam: reference.psnr((first if lam == start else _again(case, {**settings, "lam": lam})).image),
        start,
    )


def _stopped_by(reference: Reference, case: Case, method: Method) -> Method:
    """The baseline has no lambda; its number of iterations plays that part."""
    most = max(_LONGEST_BASELINE, cast(int, method.settings["iterations"]))
    longest = {**method.settings, "iterations": most}
    run = case.restore(longest, Watch(measure=lambda image: {"psnr": reference.psnr(image)})).run
    best = int(max(run.history, key=lambda record: record["psnr"])["iteration"])
    label = f"{method.label}, stopped by the truth"
    return replace(method, label=label, settings=longest | {"iterations": best})


def _timed_runs(case: Case, settings: Mapping[str, object]) -> list[Run]:
    runs: list[Run] = []
    while len(runs) < _MOST_TIMED_RUNS and sum(run.seconds for run in runs) < _ENOUGH_SECONDS:
        run = _again(case, settings).run
        runs.append(Run(energy=run.energy, seconds=run.seconds, history=run.history))  # without its picture
    return runs


def _again(case: Case, settings: Mapping[str, object]) -> Restored:
    """A run whose warnings the traced run gives."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return case.restore(settings, UNWATCHED)


def sweep(score: Callable[[float], float], start: float) -> dict[float, float]:
    """The `score` of each lambda tried, in rising order of lambda.

    It searches from `start` by factors of 2, then closes in to a factor of 2^(1/4): about eight runs for a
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

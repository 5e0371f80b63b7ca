"""The one loop that owns timing, history and progress. An algorithm supplies only its steps."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from lprestore.core.arrays import Array
from lprestore.core.clock import solving_clock
from lprestore.core.stopping import stop_if_asked

Record = dict[str, float]
Progress = Callable[[float], None]
"""Told the finished share of the work, from 0 to 1."""


class Method(Protocol):
    def steps(self) -> Iterator[float]:
        """Iterate, yielding after each iteration the share of the work that is done."""

    def estimate(self) -> Array:
        """The current solution. It may be a buffer that the next step overwrites."""

    def energy(self) -> float:
        """The objective at the current solution."""


@dataclass(frozen=True)
class Watch:
    """What a caller wants to see of a run. None of it reaches the method."""

    progress: Progress | None = None
    trace: bool = False
    """Record the energy after every iteration, not only the last."""
    measure: Callable[[Array], Mapping[str, float]] | None = None
    """More figures to record of each iterate, such as its PSNR."""

    def part(self, start: float, end: float) -> "Watch":
        """For a stage that is the share from `start` to `end` of the work."""
        whole = self.progress
        return replace(self, progress=lambda share: whole(start + (end - start) * share)) if whole else self


UNWATCHED = Watch()


@dataclass(frozen=True, kw_only=True)
class Run:
    """What every result tells of the run behind it."""

    energy: float
    seconds: float
    history: list[Record]
    """For each iteration: `iteration`, `seconds` so far and, where it was measured, `energy`."""

    @property
    def iterations(self) -> int:
        return len(self.history)


def iterate_to_picture(
    method: Method, picture: Callable[[Array], tuple[Array, int]], watch: Watch, started: float
) -> tuple[Run, Array, int]:
    """The run, its picture and the count of clipped values, as `picture` makes them of an estimate.

    `watch.measure` is shown each iterate as such a picture. The time includes making the last.
    """
    if measure := watch.measure:
        watch = replace(watch, measure=lambda estimate: measure(picture(estimate)[0]))
    run = iterate(method, watch, started)
    finishing = solving_clock()
    image, clipped = picture(method.estimate())
    return replace(run, seconds=run.seconds + solving_clock() - finishing), image, clipped


def iterate(method: Method, watch: Watch = UNWATCHED, started: float | None = None) -> Run:
    """Run `method` to its end. The clock runs from `started`, and stops while the run is watched."""
    origin = solving_clock() if started is None else started
    history: list[Record] = []
    for share in method.steps():
        stop_if_asked()
        paused = solving_clock()
        record: Record = {"iteration": len(history) + 1, "seconds": paused - origin}
        if watch.trace:
            record["energy"] = method.energy()
        if watch.measure:
            record.update(watch.measure(method.estimate()))
        if watch.progress:
            watch.progress(share)
        history.append(record)
        origin += solving_clock() - paused
    energy = method.energy()
    if history:
        history[-1]["energy"] = energy
    return Run(energy=energy, seconds=solving_clock() - origin, history=history)

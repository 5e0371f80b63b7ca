"""Fit every weight that lprestore ships, in the order in which they depend on each other.

    python -m training FOLDER_OF_PICTURES [--effort 0.02]

It takes about two hours of one core, and writes into the package. Every draw is seeded, but a network stops
by the clock, so a refit gives weights that are as good, and not the same.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from numpy.random import Generator
from rich.progress import track

from lprestore.blind import cells
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.merging import network
from training import decision, first_look, merger_network, wrong_kernels
from training.scenes import Scenes

Sample = TypeVar("Sample")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pictures", type=Path, help="sharp photographs; docs/training.md lists ours")
    parser.add_argument("--effort", type=float, default=1.0, help="scales every count and duration")
    arguments = parser.parse_args()
    scenes, effort = Scenes(arguments.pictures), arguments.effort

    def drawn(make: Callable[[Scenes, Generator], Sample], seed: int, count: int) -> list[Sample]:
        numbers = track(range(max(round(effort * count), 12)), make.__module__)
        return [make(scenes, np.random.default_rng([seed, number])) for number in numbers]

    first_look.fit_first_look(
        drawn(first_look.sample, 2, 6400), cells.WEIGHTS / "local_blur.npz", round(effort * 7000) + 20
    )
    searches = drawn(decision.search, 3, 470)
    random = np.random.default_rng(4)
    searches += [decision.with_haze(each, random) for each in searches[len(searches) // 2 :]]
    for held_out in len(searches) // 6, 0:
        decision.fit_decision(searches, cells.WEIGHTS / "decision.npz", round(effort * 1000) + 20, held_out)

    merger, spoiled = merger_network.Merger(), drawn(wrong_kernels.sample, 1, 2000)
    merger_network.train(merger, [(spoiled, 1.0)], minutes=10 * effort, rate=0.005)
    estimated = [sample for each in searches for sample in decision.merger_samples(each, random)]
    merger_network.train(merger, [(estimated, 0.7), (spoiled, 0.3)], minutes=35 * effort, rate=0.004)
    exact = drawn(wrong_kernels.exact_sample, 5, 400)
    merger_network.train(merger, [(estimated, 0.5), (exact, 0.35), (spoiled, 0.15)], 3 * effort, rate=0.0012)
    merger_network.save(merger, network.WEIGHTS)


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with thread_limit(1):
        main()

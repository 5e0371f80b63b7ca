"""Fit every weight that lprestore ships, in the order in which they depend on each other.

    python -m training FOLDER_OF_PICTURES [--effort 0.02]

It takes about three hours of processor time, and writes into the package. The search and the merging network
start from the weights that are there. Every draw is seeded, but the merging network stops by the clock, so a
refit gives weights that are as good, and not the same.
"""

import argparse
from itertools import chain
from pathlib import Path

import torch

from lprestore.blind import cells
from lprestore.deconvolution.merging import network
from training import decision, first_look, merger_network, searches, wrong_kernels
from training.drawing import drawn
from training.scenes import Scenes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pictures", type=Path, help="sharp photographs; docs/training.md lists ours")
    parser.add_argument("--effort", type=float, default=1.0, help="scales every count and duration")
    arguments = parser.parse_args()

    def scaled(count: int) -> int:
        return max(round(arguments.effort * count), 12)

    scenes = [Scenes(arguments.pictures)]
    looks = list(chain(*drawn(first_look.samples, 2, scenes * scaled(3400))))
    first_look.fit_first_look(looks, cells.WEIGHTS / "local_blur.npz", scaled(9000), len(looks) // 16)

    found = drawn(searches.search, 3, scenes * scaled(900))
    found += drawn(searches.with_haze, 4, found[-len(found) // 5 :])
    spoiled = drawn(wrong_kernels.sample, 1, scenes * scaled(2000))
    lines = drawn(wrong_kernels.line_sample, 9, scenes * scaled(500))
    exact = drawn(wrong_kernels.exact_sample, 5, scenes * scaled(600))

    def fit_merger(seed: int, minutes: float, rate: float) -> None:
        estimated, merger = (
            list(chain(*drawn(searches.merger_samples, seed, found))),
            merger_network.load(network.WEIGHTS),
        )
        sets = [(estimated, 0.5), (exact, 0.2), (spoiled, 0.2), (lines, 0.1)]
        merger_network.train(merger, sets, minutes * arguments.effort, rate)
        merger_network.save(merger, network.WEIGHTS)

    fit_merger(6, minutes=30, rate=0.003)
    trials = drawn(searches.trial, 7, found)
    held_out, path = len(trials) // 6, cells.WEIGHTS / "decision.npz"
    decision.report(decision.fit_decision(trials[held_out:], scaled(1600)), trials[:held_out])
    decision.fit_decision(trials, scaled(1600)).save(path)
    fit_merger(8, minutes=20, rate=0.002)


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    main()

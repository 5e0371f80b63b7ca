"""Fitting the network of `lprestore.blind.decision` to the trials of simulated searches."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy import special

from lprestore.blind.decision import TYPICAL_NOISE
from lprestore.core.arrays import Array
from training.camera import SHARP
from training.cell_network import CellNetwork, fit, padded, some_cells
from training.searches import Trial

_WORST, _CHANGED = -3.0, -1.0


def fit_decision(trials: Sequence[Trial], steps: int) -> CellNetwork:
    """Gauss's likelihood for a frame's gain, and squared errors for the cells, the noise and the ranking."""
    features, present = padded([scores for each in trials for scores in each.scores])
    cell_gains = padded([gains for each in trials for gains in each.cell_gains])[0].clip(_WORST).asinh()
    gains = torch.tensor(np.concatenate(list(map(_worth, trials)))).float().clip(_WORST).asinh()
    log_noises = torch.tensor(np.concatenate([each.noises for each in trials]) / TYPICAL_NOISE).float().log()
    owners = torch.tensor([index for index, each in enumerate(trials) for _ in each.candidates])

    def loss(network: CellNetwork, frames: torch.Tensor) -> torch.Tensor:
        rows = torch.isin(owners, frames).nonzero()[:, 0]
        # Showing only some of its cells makes many frames of each one.
        shown = some_cells(present, rows, int(torch.randint(8, 21, ())))
        cells, frame = network(features[shown], present[shown])
        errors, weights = frame[..., 0] - gains[rows], 0.8 + 0.5 * gains[rows].clip(0, 2)
        likelihood = (errors.detach() * torch.exp(-frame[..., 1])) ** 2 / 2 + frame[..., 1]
        rivals = (owners[rows, None] == owners[rows]) * torch.exp(2 * gains[rows])
        order = errors - errors @ (rivals / rivals.sum(1, keepdim=True)).T
        frame_loss = weights * (errors**2 + 2 * order**2 + 0.7 * (frame[..., 2] - log_noises[rows]) ** 2)
        cell_loss = (cells[..., 0] - cell_gains[shown])[:, present[shown]].square().mean()
        return (frame_loss + 0.1 * likelihood).mean() + cell_loss

    network = CellNetwork(features[present], (1, 3), width=32, members=7, dropout=0.3)
    fit(network, loss, torch.arange(len(trials)), steps, batch=16, decay=1.0)
    return network


def _worth(trial: Trial) -> Array:
    """A sharp picture is to be left alone, even where the merging network would take away some noise."""
    return trial.gains.clip(max=_CHANGED) if trial.shot.kind in SHARP else trial.gains


def report(network: CellNetwork, trials: Sequence[Trial]) -> None:
    """How it does on trials that it was not fitted to."""
    outcomes = []
    for each in trials:
        gains, log_deviations, _ = network(*padded(list(each.scores)))[1].mean(0).detach().numpy().T
        best = gains.argmax()
        outcomes.append(
            (special.ndtr(gains / np.exp(log_deviations))[best], each.gains[best], each.gains.max())
        )
    confidence, got, possible = np.transpose(outcomes)
    print(f"the best candidate, or none, would gain {possible.clip(0).mean():.2f} dB")
    for least in 0.7, 0.8, 0.9, 0.95, 0.98:
        taken = confidence > least
        print(
            f"confidence {least}: {taken.mean():.0%} of the frames, {np.mean(got * taken):.2f} dB,",
            f"{np.mean(taken & (got < -0.5)):.1%} lose over 0.5",
        )

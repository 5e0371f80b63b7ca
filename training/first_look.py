"""Fitting the network of `lprestore.blind.local_blur`."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lprestore.blind.cells import regridded
from lprestore.blind.local_blur import DIRECTIONS, SECTORS, cell_features, cell_grid, log_moments
from lprestore.core.arrays import Array
from lprestore.deconvolution.merging.versions import brightness_of
from lprestore.operators.convolution.varying import covariance
from training.camera import BLURS, SHARP, shots
from training.scenes import Scenes

_KINDS = BLURS | {kind: 0.6 * share for kind, share in SHARP.items()}
_MOST_CELLS = 36


class Sample(NamedTuple):
    features: tuple[Array, Array, Array]
    moments: Array
    is_blurred: bool


def samples(scenes: Scenes, random: Generator) -> list[Sample]:
    """Several shots of one scene, which costs as much to draw as to shoot."""
    rows, columns = (190 * 3 ** random.random() * random.uniform(1, 1.25, 2)).astype(int).tolist()
    grid, found = cell_grid((rows, columns)), []
    for shot in islice(shots(scenes, random, (rows, columns), _KINDS, gray=True), 3):
        moments = log_moments(regridded(covariance(shot.kernels), grid).reshape(-1, 2, 2))
        found.append(
            Sample(cell_features(brightness_of(shot.picture) / 255, grid), moments, shot.kind in BLURS)
        )
    return found


def fit_first_look(samples: Sequence[Sample], path: Path, steps: int, held_count: int) -> None:
    """Laplace's likelihood for the moments, and the cross-entropy for whether there is a blur.

    The first `held_count` samples are not fitted, and tell how well it does.
    """
    import torch

    from training.cell_network import CellNetwork, fit, padded, some_cells

    features, present = padded([np.hstack(each.features) for each in samples])
    moments, blurred = (
        padded([each.moments for each in samples])[0],
        torch.tensor([e.is_blurred for e in samples]),
    )
    symmetries = _symmetries([each.shape[1] for each in samples[0].features])

    def loss(network: CellNetwork, frames: torch.Tensor) -> torch.Tensor:
        order, signs = symmetries[int(torch.randint(len(symmetries), ()))]
        shown = some_cells(present, frames, _MOST_CELLS)
        cells, frame = network(features[shown][..., order], present[shown])
        errors = (cells[..., :3] - moments[shown] * torch.tensor(signs)).abs().mean(-1) + 0.02
        # Weighing by the scale keeps the easy, sharp cells from taking all the effort (Seitzer et al. 2022).
        likelihood = (errors * torch.exp(-cells[..., 3]) + cells[..., 3]) * torch.exp(
            cells[..., 3].detach() / 2
        )
        entropy = torch.nn.functional.softplus(frame[..., 0] * (1 - 2 * blurred[frames].float()))
        return likelihood[:, present[shown]].mean() + 0.3 * entropy.mean()

    network = CellNetwork(features[present], (4, 1), width=96, members=1, dropout=0.03)
    held_out, fitted = torch.arange(len(samples)).tensor_split([held_count])
    fit(network, loss, fitted, steps, batch=32, decay=0.15)
    network.save(path)
    cells, frame = (each.mean(0).detach() for each in network(features[held_out], present[held_out]))
    errors = (cells[..., :3] - moments[held_out])[present[held_out] & blurred[held_out, None]]
    print("median error of the moments:", errors.abs().median(0).values.numpy().round(3))
    for least in 0.2, 0.5, 0.8:
        passed = (frame[:, 0].sigmoid() > least).float()
        blurs, sharps = passed[blurred[held_out]].mean(), passed[~blurred[held_out]].mean()
        print(f"above {least}: {blurs:.1%} of the blurred pictures, {sharps:.1%} of the sharp ones")


def _symmetries(counts: Sequence[int]) -> list[tuple[Array, list[int]]]:
    """For a quarter turn, a mirror, both and neither: the order of the features, and the moments' signs."""
    sectors, directions, others = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
    symmetries = []
    for turns, mirror in (0, 1), (1, 1), (0, -1), (1, -1):
        turned = [
            places.reshape(-1, count)[:, (mirror * np.arange(count) + turns * count // 2) % count].ravel()
            for places, count in ((sectors, SECTORS), (directions, DIRECTIONS))
        ]
        symmetries.append((np.concatenate([*turned, others]), [1, 1 - 2 * turns, mirror * (1 - 2 * turns)]))
    return symmetries

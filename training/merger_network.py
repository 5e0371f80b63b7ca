"""The merging network in PyTorch, and its training. `lprestore/deconvolution/merging/network.py` runs it."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lprestore.core.arrays import Array

WIDTHS = 32, 48, 64, 64
_BATCH, _CROP = 8, 96
# Errors below this, at a typical contrast, are not worth the network's effort.
_NEGLIGIBLE = 0.006


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))
        nn.init.zeros_(self.second.weight)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x)))


class Merger(nn.Module):
    """A U-Net at half size. It gives each pixel a weight for each version's change, and a residual."""

    def __init__(self) -> None:
        super().__init__()
        self.head, self.tail = nn.Conv2d(22, WIDTHS[0], 3, padding=1), nn.Conv2d(WIDTHS[0], 16, 3, padding=1)
        self.encode, self.decode = (nn.ModuleList(map(Block, widths)) for widths in (WIDTHS, WIDTHS[:-1]))
        self.down = nn.ModuleList(nn.Conv2d(4 * finer, coarser, 1) for finer, coarser in pairwise(WIDTHS))
        self.up = nn.ModuleList(nn.Conv2d(coarser, 4 * finer, 1) for finer, coarser in pairwise(WIDTHS))
        nn.init.zeros_(self.tail.weight)
        nn.init.zeros_(self.tail.bias)

    def forward(self, planes: Tensor) -> Tensor:
        """The change to the brightness, at a typical contrast."""
        changes = planes[:, 1:4]
        signals = torch.cat([3 * planes[:, :1] - 1, 12 * changes, planes[:, 4:5]], 1)
        x = self.head(torch.cat([functional.pixel_unshuffle(signals, 2), planes[:, 5:, ::2, ::2]], 1))
        skipped = []
        for block, down in zip(self.encode, self.down, strict=False):
            skipped.append(block(x))
            x = down(functional.pixel_unshuffle(skipped[-1], 2))
        x = self.encode[-1](x)
        for block, up in zip(self.decode[::-1], self.up[::-1], strict=True):
            x = block(skipped.pop() + functional.pixel_shuffle(up(x), 2))
        out = functional.pixel_shuffle(self.tail(x), 2)
        return ((0.25 + 0.3 * out[:, :3]) * changes).sum(1, keepdim=True) + out[:, 3:] / 24


def load(path: Path) -> Merger:
    network = Merger()
    network.load_state_dict({name: torch.tensor(values).float() for name, values in np.load(path).items()})
    return network


def save(network: Merger, path: Path) -> None:
    np.savez(
        path, **{name: values.numpy().astype(np.float16) for name, values in network.state_dict().items()}
    )


def train(
    network: Merger, sets: Sequence[tuple[Sequence[Array], float]], minutes: float, rate: float
) -> None:
    """Minimise the logarithm of each crop's squared error, for this much processor time.

    Each set comes with its share of the crops. A sample is (rows, columns, planes): the network's input, and
    then the true change. The inner layers take Muon's orthogonalised steps (Jordan et al. 2024), which
    converge in about half of Adam's time.
    """
    network.to(memory_format=torch.channels_last)
    inner = [each for name, each in network.named_parameters() if each.ndim == 4 and "tail" not in name]
    adam = torch.optim.Adam(set(network.parameters()) - set(inner), betas=(0.9, 0.99))
    momenta, gains = [torch.zeros_like(each) for each in inner], []
    started = time.process_time()
    for step, batch in enumerate(_batches(sets), 1):
        if (done := (time.process_time() - started) / (60 * minutes)) >= 1:
            break
        pace = rate * min(step / 40, 1, 1.5 * (1 - done))
        before, after = (
            torch.log(error[..., 4:-4, 4:-4].square().mean((1, 2, 3)) + _NEGLIGIBLE**2).mean()
            for error in (batch[:, -1:], network(batch[:, :-1]) - batch[:, -1:])
        )
        network.zero_grad()
        after.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        adam.param_groups[0]["lr"] = pace / 8
        adam.step()
        with torch.no_grad():
            for weights, momentum in zip(inner, momenta, strict=True):
                momentum.lerp_(weights.grad, 0.07)
                direction = _orthogonalised(weights.grad.lerp(momentum, 0.93).flatten(1))
                weights.mul_(1 - 0.03 * pace).sub_(direction.view(weights.shape), alpha=pace)
        gains.append((before - after).item() * 10 / math.log(10))
        if step % 250 == 0:
            print(f"step {step}, {done:.0%}: {np.mean(gains[-250:]):.2f} dB", flush=True)


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps, which bring every singular value near 1."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T.contiguous()
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


def _batches(sets: Sequence[tuple[Sequence[Array], float]]) -> Iterator[Tensor]:
    random = np.random.default_rng(len(sets))
    while True:
        crops = []
        for chosen in random.choice(len(sets), _BATCH, p=[share for _, share in sets]):
            sample = sets[chosen][0][random.integers(len(sets[chosen][0]))]
            # Of two crops, the one with more to correct: most of a frame is sky or wall.
            corners = random.integers(np.subtract(sample.shape[:2], _CROP - 1), size=(2, 2))
            crop = max(
                (sample[top : top + _CROP, left : left + _CROP] for top, left in corners),
                key=lambda each: np.abs(each[::4, ::4, -1]).mean(dtype=np.float32),
            )
            crops.append(np.rot90(crop[:: random.choice([-1, 1])], random.integers(4)))
        yield torch.from_numpy(np.stack(crops)).float().permute(0, 3, 1, 2)

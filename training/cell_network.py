"""The network of `lprestore.blind.cells.predict` in PyTorch, and its training."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lprestore.core.arrays import Array

_POOLS = 3

Loss = Callable[["CellNetwork", Tensor], Tensor]
"""Of the frames with these numbers."""


class CellNetwork(nn.Module):
    """Several networks at once: the first axis of every weight, and of every output, counts them."""

    def __init__(
        self, features: Tensor, outputs: tuple[int, int], width: int, members: int, dropout: float
    ) -> None:
        """`features` is (cells, features), for their scales. `outputs` are those of a cell and of a frame."""
        super().__init__()
        self.mean, self.deviation, self._dropout = features.mean(0), features.std(0) + 1e-2, dropout
        self.weights = nn.ParameterDict()
        for name, (inputs, results) in {
            "first": (features.shape[1], 2 * width),
            "describe": (2 * width, width),
            "attend": (width, _POOLS),
            "summarise": (_POOLS * width, width),
            "own": (width, width),
            "shared": (width, width),
            "cell": (width, outputs[0]),
            "frame": (width, outputs[1]),
        }.items():
            self.weights[name] = nn.Parameter(torch.randn(members, inputs, results) / inputs**0.5)
            self.weights[f"{name}_bias"] = nn.Parameter(torch.zeros(members, 1, results))

    def forward(self, features: Tensor, present: Tensor) -> tuple[Tensor, Tensor]:
        """`features` is (frames, cells, features), of which `present` marks the real cells."""

        def layer(name: str, x: Tensor) -> Tensor:
            return x @ self.weights[name][:, None] + self.weights[f"{name}_bias"][:, None]

        standard = ((features - self.mean) / self.deviation).clip(-5, 5)
        if self.training and self._dropout:
            # The same for all of a frame's cells, or their mean would undo it.
            standard = standard + self._dropout * torch.randn(
                len(self.weights["own"]), len(features), 1, len(self.mean)
            )
        cells = layer("describe", layer("first", standard).relu()).relu()
        attention = functional.softmax(layer("attend", cells).clip(-15, 15) - 1e4 * ~present[..., None], 2)
        frame = layer("summarise", (attention.swapaxes(2, 3) @ cells).flatten(2)[:, :, None]).relu()
        mixed = (layer("own", cells) + layer("shared", frame)).relu()
        return layer("cell", mixed), layer("frame", frame)[:, :, 0]

    def save(self, path: Path) -> None:
        arrays = {name: each.detach().numpy().astype(np.float16) for name, each in self.weights.items()}
        np.savez(path, mean=self.mean.numpy(), deviation=self.deviation.numpy(), **arrays)


def padded(frames: Sequence[Array]) -> tuple[Tensor, Tensor]:
    """Arrays of (cells, ...) as one tensor, and which of its cells are real."""
    counts = torch.tensor([len(each) for each in frames])
    values = nn.utils.rnn.pad_sequence([torch.tensor(each, dtype=torch.float32) for each in frames], True)
    return values, torch.arange(values.shape[1]) < counts[:, None]


def some_cells(present: Tensor, frames: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """An index of `count` random cells of each of these frames, the real ones first."""
    keys = torch.rand(present[frames].shape) + ~present[frames]
    return frames[:, None], keys.argsort()[:, :count]


def fit(network: CellNetwork, loss: Loss, frames: Tensor, steps: int, batch: int, decay: float) -> None:
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, steps, pct_start=0.1)
    for _ in range(steps):
        optimiser.zero_grad()
        loss(network, frames[torch.randint(len(frames), (batch,))]).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2)
        optimiser.step()
        schedule.step()
    network.eval()

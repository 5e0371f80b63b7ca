"""A frame as a grid of cells: a window on each, and a small fitted network that predicts for each."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Array, Float32
from lprestore.estimation.windows import window_starts

WEIGHTS = Path(__file__).with_name("weights")


def grid_for(shape: tuple[int, ...], least_side: float, most_cells: int) -> tuple[int, int]:
    """The rows and columns of nearly square cells, with at most `most_cells` along the longer side."""
    side = max(least_side, max(shape) / most_cells)
    return max(round(shape[0] / side), 1), max(round(shape[1] / side), 1)


def windows_of(plane: Array, side: int, grid: tuple[int, ...]) -> Array:
    """(cells, side, side), row by row. A plane that is smaller than a window is mirrored."""
    plane = np.pad(plane, [(0, max(side - length, 0)) for length in plane.shape], "symmetric")
    tops, lefts = (
        window_starts(length, side, count) for length, count in zip(plane.shape, grid, strict=True)
    )
    return np.asarray(sliding_window_view(plane, (side, side))[tops[:, None], lefts].reshape(-1, side, side))


def regridded(values: Array, grid: tuple[int, ...]) -> Array:
    """(rows, columns, ...) of cells, interpolated linearly at the centres of another grid's cells."""

    def weights(old: int, new: int) -> Array:
        places = np.clip((np.arange(new) + 0.5) * old / new - 0.5, 0, old - 1)
        return np.asarray(np.maximum(1 - np.abs(places[:, None] - np.arange(old)), 0))

    down, across = map(weights, values.shape, grid)
    return np.asarray(np.einsum("ar,bc,rc...->ab...", down, across, values, optimize=True))


def predict(name: str, features: Array) -> tuple[Float32, Float32]:
    """What the network `name` says of each cell, and of the frame, given (cells, features).

    It is a deep set (Zaheer et al. 2017): a perceptron describes each cell, the descriptions are averaged
    with learned weights, and a second perceptron sees a cell's description beside that average. Several such
    networks are fitted apart by `training/cell_network.py`, and their answers are averaged.
    """
    weights = _weights(name)

    def layer(key: str, x: Array) -> Array:
        return np.asarray(x @ weights[key] + weights[f"{key}_bias"])

    standard = np.clip((features - weights["mean"]) / weights["deviation"], -5, 5).astype(np.float32)
    cells = layer("describe", layer("first", standard).clip(0)).clip(0)
    attention = np.exp(layer("attend", cells).clip(-15, 15)).swapaxes(1, 2)
    pooled = (attention @ cells / attention.sum(axis=2, keepdims=True)).reshape(len(cells), 1, -1)
    frame = layer("summarise", pooled).clip(0)
    mixed = (layer("own", cells) + layer("shared", frame)).clip(0)
    return layer("cell", mixed).mean(axis=0), layer("frame", frame).mean(axis=0)[0]


@cache
def _weights(name: str) -> dict[str, Float32]:
    with np.load(WEIGHTS / f"{name}.npz") as stored:
        return {key: values.astype(np.float32) for key, values in stored.items()}

"""The merging network, in NumPy: a U-Net (Ronneberger et al. 2015) of 0.4 million weights, at half size.

It gives each pixel a weight for each version's change, and a small residual. `training/merger_network.py`
has the same network in PyTorch, and fits it on the simulated camera.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Float32
from lprestore.core.threads import in_parallel, row_strips

WEIGHTS = Path(__file__).with_name("weights.npz")
_LEVELS = 3
MULTIPLE = 2 << _LEVELS
"""A window that starts at a multiple of this gives the same result as the whole picture."""


def merged_change(planes: Float32) -> Float32:
    """The change to the brightness, at a typical contrast, for `BlurredWindow.network_input`."""
    rows, columns = planes.shape[:2]
    planes = np.pad(planes, [(0, -rows % MULTIPLE), (0, -columns % MULTIPLE), (0, 0)], "symmetric")
    changes = planes[..., 1:4]
    signals = np.concatenate([3 * planes[..., :1] - 1, 12 * changes, planes[..., 4:5]], axis=2)
    x, skipped = _convolved("head", np.concatenate([_halved(signals), planes[::2, ::2, 5:]], axis=2)), []
    for level in range(_LEVELS):
        skipped.append(_block(f"encode.{level}", x))
        x = _convolved(f"down.{level}", _halved(skipped[-1]))
    x = _block(f"encode.{_LEVELS}", x)
    for level in reversed(range(_LEVELS)):
        x = _block(f"decode.{level}", skipped.pop() + _doubled(_convolved(f"up.{level}", x)))
    out = _doubled(_convolved("tail", x))
    change = np.einsum("ijv,ijv->ij", 0.25 + 0.3 * out[..., :3], changes) + out[..., 3] / 24
    return np.asarray(change[:rows, :columns])


def _block(name: str, x: Float32) -> Float32:
    hidden = _convolved(f"{name}.first", x)
    return x + _convolved(f"{name}.second", np.maximum(hidden, 0, out=hidden))


def _convolved(name: str, x: Float32) -> Float32:
    """Of (rows, columns, channels), as a matrix product for each strip of rows."""
    weights, bias = _layers()[name]
    side, matrix = len(weights), weights.reshape(-1, len(bias))
    padded = np.pad(x, [(side // 2,) * 2] * 2 + [(0, 0)])
    patches = np.moveaxis(sliding_window_view(padded, (side, side), (0, 1)), 2, -1)
    out = np.empty((*x.shape[:2], len(bias)), np.float32)

    def multiply(rows: slice) -> None:
        np.matmul(patches[rows].reshape(-1, len(matrix)), matrix, out=out[rows].reshape(-1, len(bias)))
        out[rows] += bias

    in_parallel(multiply, row_strips(len(x), x.shape[1] * len(matrix) // 2))
    return out


def _halved(x: Float32) -> Float32:
    """Each block of four pixels as the channels of one."""
    rows, columns = len(x) // 2, x.shape[1] // 2
    return x.reshape(rows, 2, columns, 2, -1).transpose(0, 2, 4, 1, 3).reshape(rows, columns, -1)


def _doubled(x: Float32) -> Float32:
    rows, columns = x.shape[:2]
    return x.reshape(rows, columns, -1, 2, 2).transpose(0, 3, 1, 4, 2).reshape(2 * rows, 2 * columns, -1)


@cache
def _layers() -> dict[str, tuple[Float32, Float32]]:
    """Each layer's weights as (rows, columns, inputs, outputs), and its bias."""
    with np.load(WEIGHTS) as stored:
        names = [key.removesuffix(".bias") for key in stored if key.endswith(".bias")]
        return {
            name: (
                stored[f"{name}.weight"].transpose(2, 3, 1, 0).astype("f4", "C"),
                stored[f"{name}.bias"].astype("f4"),
            )
            for name in names
        }

"""Kernels that were saved as a list of coordinates and values, and are no table of rows and columns."""

import re
from collections.abc import Sequence

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError
from lprestore.files.limits import check_kernel_size

_COORDINATES = (("x", "y"), ("dx", "dy"), ("col", "row"), ("column", "row"), ("j", "i"), ("u", "v"))
_UNCLEAR = (
    "this looks like a list of coordinates and values, with unclear columns; give it three, headed x, y and "
    "value, or save the kernel as a table with one row of pixels a line"
)
_LEAST_UNNAMED_ROWS = 9


def as_grid(table: Array, names: Sequence[str] = ()) -> Array:
    """The kernel that a table of two dimensions stands for, which is itself unless it is a list."""
    if table.ndim != 2 or not 2 <= table.shape[1] <= 5 or not np.isfinite(table).all():
        return table
    if columns := _named_columns(table, names):
        return _placed(*(table[:, column] for column in columns))
    is_headed = any(
        name.strip().lower() in ("x", "r", "radius", "offset") for name in names[-table.shape[1] :][:1]
    )
    if len(table) < (3 if is_headed else _LEAST_UNNAMED_ROWS):
        return table
    if table.shape[1] == 3 and _are_coordinates(table[:, :2], table[:, 2]):
        grid = _placed(*table.T)
        # Which of the two is x makes no difference then.
        if grid.shape == grid.T.shape and np.allclose(grid, grid.T):
            return grid
    elif not _is_ramp(table[:, 0]) and not any(
        _are_coordinates(table[:, :count], table[:, -1]) for count in range(2, table.shape[1])
    ):
        return table
    raise InputError(_UNCLEAR)


def _named_columns(table: Array, names: Sequence[str]) -> tuple[int, int, int] | None:
    """The places of y, x and the value, if the header tells them."""
    words = [re.split(r"[\s_(\[]", name.strip().lower())[0] for name in names]
    pair = next((pair for pair in _COORDINATES if set(pair) <= set(words)), None)
    if pair is None:
        return None
    # A data frame's index has no name, and may or may not still be in the table.
    words = words[1:] if not words[0] else words
    words = [""] * (table.shape[1] - len(words)) + words
    across, down = map(words.index, pair)
    rest = [place for place in range(len(words)) if place not in (across, down)]
    if len(rest) > 1 and rest[0] == 0 and _is_ramp(table[:, 0]):  # the rows' numbers
        rest = rest[1:]
    if len(rest) != 1 or len(words) != table.shape[1]:
        raise InputError(_UNCLEAR)
    return down, across, rest[0]


def _steps(coordinates: Array) -> Array | None:
    """Coordinates as whole steps from 0, or from the middle between them. None if they lie on no grid."""
    distinct = np.unique(coordinates).astype(np.float64)
    gaps = np.diff(distinct)
    if not gaps.size:
        return np.zeros(len(coordinates), int)
    steps = (coordinates - distinct[0]) / gaps.min()
    if (distinct % 1 == 0).all() and not (gaps == gaps[0]).all():
        steps = coordinates - distinct[0]
    # Rounded coordinates, such as 0.13, 0.27 and 0.4, drift from multiples of their smallest gap.
    elif np.ptp(gaps) < 0.2 * gaps.min():
        steps = (coordinates - distinct[0]) / gaps.mean()
    return np.rint(steps) if np.abs(steps - np.rint(steps)).max() < 0.15 else None


def _is_ramp(column: Array) -> bool:
    gaps = np.diff(column.astype(np.float64))
    return bool(gaps.size and gaps.min() > 0 and np.ptp(gaps) < 0.2 * gaps.min() and column[-1] > 0)


def _are_coordinates(columns: Array, values: Array) -> bool:
    """Each place once, and either all places of a grid, or whole numbers beside fractions."""
    if len(np.unique(columns, axis=0)) < len(columns) or any(_steps(each) is None for each in columns.T):
        return False
    sides = [len(np.unique(each)) for each in columns.T]
    is_sparse = (columns % 1 == 0).all() and (values % 1 != 0).any()
    return bool(min(sides) > 1 and (np.prod(sides) == len(columns) or is_sparse))


def _placed(down: Array, across: Array, values: Array) -> Float64:
    """Places that are not listed are 0. Where there are negative coordinates, (0, 0) is the origin."""
    places, sides = [], []
    for coordinates in (down, across):
        steps = _steps(coordinates)
        if steps is None:
            raise InputError("the list's coordinates are not evenly spaced; sample the kernel on a grid")
        side, low, high = steps.max() + 1, coordinates.min(), coordinates.max()
        if min(down.min(), across.min()) < 0 and high > low and low != -high:
            steps = steps + np.rint(low * steps.max() / (high - low))
            side = 2 * np.abs(steps).max() + 1
            steps += side // 2
        places.append(steps)
        sides.append(side)
    check_kernel_size(sides)
    if len(np.unique(np.column_stack(places), axis=0)) < len(values):
        raise InputError("the list has two values for one place; keep one kernel in the file")
    grid = np.zeros((int(sides[0]), int(sides[1])))
    grid[places[0].astype(int), places[1].astype(int)] = values
    return grid

"""The orthonormal discrete cosine transform, as a matrix."""

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.operators.differences import difference_power


def cosine_basis(length: int) -> Float64:
    """A basis vector in each row, the constant first. Across three channels: brightness and two hues."""
    basis = np.cos(np.outer(np.arange(length), np.arange(length) + 0.5) * np.pi / length)
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True))


def difference_powers(rows: int, columns: int) -> Float64:
    """The eigenvalues of Dx'Dx + Dy'Dy, for differences inside the picture; cosines are its eigenvectors."""
    down, across = (difference_power(np.arange(side) / (2 * side)) for side in (rows, columns))
    return np.asarray(np.add.outer(down, across))

"""`sparse_code`: a sparse solution of a linear system."""

from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from lprestore.core.arrays import real_array
from lprestore.core.errors import InputError
from lprestore.optimize.proximal_gradient import Coded, code
from lprestore.pipeline.configure import Config, configure, lists_settings
from lprestore.settings.common import EXPONENT
from lprestore.settings.kinds import Number
from lprestore.settings.schema import parsed
from lprestore.settings.sparse_code import SparseCodeSettings


@lists_settings(SparseCodeSettings)
def sparse_code(
    A: ArrayLike | LinearOperator,
    y: ArrayLike,
    lam: float,
    p: float,
    *,
    config: Config = None,
    **settings: Unpack[SparseCodeSettings],
) -> Coded:
    """Minimise |A x - y|^2 / 2 + lam sum |x|^p by proximal gradient. Below p = 1 the minimum is a local one.

    Parameters
    ----------
    A, y
        A dense or sparse matrix, or a `LinearOperator` with its transpose; and a value for each of its rows.
    lam, p
        The penalty's weight, above 0, and its exponent, from 0 to 1.
    config, **settings
        Settings from a YAML file, a preset or a mapping, and as keywords, which beat those.

    Returns
    -------
    Coded
        `.x`, and `.reason` for stopping. `.history` holds the `energy` at each stage's `lambda`.

    Examples
    --------
    >>> sparse_code(np.eye(3), [3.0, 0.5, -2.0], 1.0, 1).x.round(6).tolist()
    [2.0, 0.0, -1.0]
    """
    chosen = configure(SparseCodeSettings, config, settings)
    lam, p = parsed(Number(above_low=True), "lam", lam), parsed(EXPONENT, "p", p)
    operator, values = _operator(A), real_array(y, "y")
    if values.shape not in ((operator.shape[0],), (operator.shape[0], 1)):
        raise InputError(
            f"y needs a value for each of the {operator.shape[0]} rows of A, not shape {values.shape}"
        )
    if not np.isfinite(values).all():
        raise InputError("y holds NaN or infinity")
    try:
        result = code(operator, values.ravel().astype(np.float64), lam, p, chosen)
    except NotImplementedError:
        raise InputError("the operator A needs its transpose too; give it an rmatvec") from None
    return replace(result, x=result.x.astype(np.float32)) if values.dtype == np.float32 else result


def _operator(matrix: object) -> LinearOperator:
    if not (sparse.issparse(matrix) or hasattr(matrix, "matvec")):
        dense = real_array(matrix, "A")  # type: ignore[arg-type]
        if dense.ndim != 2:
            raise InputError(f"A must be a matrix, not of shape {dense.shape}")
        matrix = dense.astype(np.float64, copy=False)
    operator = aslinearoperator(matrix)
    if 0 in operator.shape or operator.dtype.kind == "c":
        raise InputError(f"A must be real and not empty; it is {operator.dtype} of shape {operator.shape}")
    return operator

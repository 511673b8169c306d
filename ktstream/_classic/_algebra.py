"""Functions of small symmetric matrices, all from one eigendecomposition."""

import numpy as np

from .._jit import kernel
from .._results import Floats

RANK_CUTOFF = 1e-13  # eigenvalues below this share of the largest are rounding, and are not inverted


@kernel
def product(left: Floats, right: Floats) -> Floats:
    """left @ right. Unlike BLAS it takes any memory layout, starts no threads and compiles quickly."""
    out = np.zeros((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            for j in range(right.shape[1]):
                out[i, j] += left[i, k] * right[k, j]
    return out


@kernel
def sandwich(outer: Floats, inner: Floats) -> Floats:
    """outer @ inner @ outerᵀ."""
    return product(product(outer, inner), outer.T)


@kernel
def positive_power(matrix: Floats, power: float) -> Floats:
    """Symmetrise, drop the negative eigenvalues, and raise the others to `power`.

    1 gives the nearest covariance, 0.5 its symmetric square root and -1 its pseudo-inverse.
    """
    size = len(matrix)
    if size == 1:  # the usual size of R, and LAPACK's overhead is most of a step
        values, vectors = matrix[0].copy(), np.ones((1, 1))
    else:
        values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    least = RANK_CUTOFF * max(values[-1], 0.0) if power < 0 else 0.0
    out = np.zeros((size, size))
    for k in range(size):
        if values[k] > least:
            weight = values[k] ** power
            for i in range(size):
                for j in range(size):
                    out[i, j] += weight * (vectors[i, k] * vectors[j, k])
    return out


@kernel
def pseudo_inverse(matrix: Floats) -> Floats:
    """The Moore-Penrose inverse of a matrix of any shape."""
    return product(matrix.T, positive_power(product(matrix, matrix.T), -1.0))

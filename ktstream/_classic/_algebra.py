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
def decompose(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues, rising, and the eigenvectors of the symmetric part of `matrix`."""
    if len(matrix) == 1:  # the usual size of R, and a call of LAPACK costs more than the rest of an update
        return matrix[0].copy(), np.ones((1, 1))
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return values, vectors


@kernel
def recompose(values: Floats, vectors: Floats, power: float) -> Floats:
    """Drop the negative eigenvalues, and raise the others to `power`.

    1 gives the nearest covariance, 0.5 its symmetric square root and -1 its pseudo-inverse.
    """
    size = len(values)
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
def positive_power(matrix: Floats, power: float) -> Floats:
    """`recompose` a matrix that is needed at one power only."""
    values, vectors = decompose(matrix)
    return recompose(values, vectors, power)


@kernel
def pseudo_inverse(matrix: Floats) -> Floats:
    """The Moore-Penrose inverse of a matrix of any shape."""
    return product(matrix.T, positive_power(product(matrix, matrix.T), -1.0))

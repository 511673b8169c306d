"""Checks of the vectors and covariances that callers give as settings."""

from typing import Any

import numpy as np

from .._results import Floats

TOLERANCE = 1e-9  # the asymmetry or negative eigenvalue, as a share of the largest entry, that passes for rounding


def finite_array(name: str, value: Any) -> Floats:
    """Return a float copy of `value`."""
    array = np.array(value)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {value!r}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {value!r}")
    return array.astype(np.float64, order="C")


def covariance(name: str, value: Any) -> Floats | None:
    """Check a variance, a list of variances or a matrix, whose size may not be known yet. None passes through."""
    if value is None:
        return None
    array = finite_array(name, value)
    if array.ndim > 2 or not array.size or len(set(array.shape)) > 1:
        raise ValueError(f"{name} must be a variance, a list of them or a square matrix, but has shape {array.shape}")
    matrix = array if array.ndim == 2 else np.diag(array.ravel())
    rounding = TOLERANCE * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > rounding or np.linalg.eigvalsh(matrix)[0] < -rounding:
        raise ValueError(f"{name} must be a covariance (symmetric, with no negative eigenvalue), not {value!r}")
    return array


def sized(name: str, array: Floats, size: int) -> Floats:
    """Make a full matrix of what `covariance` returned."""
    if array.ndim and len(array) != size:
        raise ValueError(f"{name} must be one number, {size} of them or {size} by {size}, but has shape {array.shape}")
    return array if array.ndim == 2 else np.eye(size) * array

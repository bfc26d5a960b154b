"""Array types, and the small operations on covariances and angles that every layer shares."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# A variance above this counts as an overflow, so that a product of two still fits a double.
LARGEST = 1e150
# What typing a covariance to about three digits can do to its correlations.
ROUNDING = 2e-3


def covariance(matrix: Floats, *, definite: bool = False) -> Floats:
    """Check that a matrix is a covariance, and return it with rounding errors repaired.

    A slight asymmetry is averaged away, and slightly negative eigenvalues become zero. The checks
    run on correlations, so they do not depend on the units of the states. With `definite`, a
    singular matrix is refused too.

    Raises:
        ValueError: with the end of a sentence that starts with the matrix's name.
    """
    variances = np.diag(matrix)
    if (variances < 0).any():
        raise ValueError(f"has a negative variance, {variances.min():g}")
    if definite and (variances < 1 / LARGEST).any():
        raise ValueError("has a variance of zero; it must be positive definite")
    if np.count_nonzero(matrix) == np.count_nonzero(variances):
        return matrix
    sigma = np.sqrt(np.maximum(variances, 1 / LARGEST))
    scale = np.outer(sigma, sigma)
    skew = np.abs(matrix - matrix.T) / scale
    if skew.max() > ROUNDING:
        i, j = divmod(int(skew.argmax()), len(matrix))
        raise ValueError(
            f"is not symmetric: row {i + 1}, column {j + 1} is {matrix[i, j]:g}, "
            f"but row {j + 1}, column {i + 1} is {matrix[j, i]:g}"
        )
    matrix = symmetric(matrix)
    values, vectors = np.linalg.eigh(matrix / scale)
    if values[0] < -ROUNDING * len(matrix):
        lowest = np.linalg.eigvalsh(matrix)[0]
        raise ValueError(f"is indefinite: it has the negative eigenvalue {lowest:.3g}")
    if definite and values[0] < 1e-12:
        raise ValueError("is singular; it must be positive definite")
    if values[0] < -1e-14:
        return symmetric((vectors * np.maximum(values, 0)) @ vectors.T * scale)
    return matrix


def symmetric(matrix: Floats) -> Floats:
    """Return the symmetric part (M + M') / 2 of a matrix, or of each matrix in a stack."""
    return (matrix + matrix.swapaxes(-1, -2)) * 0.5


def propagate(A: Floats, S: Floats, Q: Floats) -> Floats:
    """Return the Kalman prediction A S A' + Q of a covariance S, or of each in a stack."""
    return symmetric((A.dot(S).dot(A.T) if S.ndim == 2 else A @ S @ A.T) + Q)


def square_root(matrix: Floats) -> Floats:
    """Return the symmetric L for which L L equals a positive semidefinite matrix.

    It is unique, so seeded noise does not depend on which eigenvectors a LAPACK build picks.
    """
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def wrap(angle: Any) -> Any:
    """Bring an angle in radians, or an array of them, into [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi

"""Information matrices, judged and repaired in a way that does not depend on units."""

import numpy as np
from scipy.linalg import lapack

from mlenotes.aliases import Array


def eigensystem(information: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues and eigenvectors once the diagonal is scaled to one, and that scale."""
    diagonal = abs(np.diag(information))
    # A diagonal entry that is only rounding error must not be blown up to one.
    scale = np.sqrt(np.maximum(diagonal, 1e-14 * diagonal.max(initial=0) or 1.0))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return values, vectors, scale


def cholesky_factor(information: Array) -> Array | None:
    """The lower triangular factor, if the matrix is positive definite by more than rounding."""
    # The transpose is the same matrix, in the order in which LAPACK reads it.
    factor, failed = lapack.dpotrf(information.T, lower=True)
    is_positive = not failed and np.all(np.diag(factor) ** 2 > 1e-12 * np.diag(information))
    return factor if is_positive else None


def inverse_from_factor(factor: Array) -> Array:
    lower, _ = lapack.dpotri(factor, lower=True)
    inverse = lower + lower.T
    np.fill_diagonal(inverse, np.diag(lower))
    return np.asarray(inverse)


def made_positive(information: Array) -> Array:
    """The matrix itself if it is positive definite, else with its eigenvalues made positive.

    A Newton step then goes uphill along every eigenvector, and away from a saddle.
    """
    if cholesky_factor(information) is not None:
        return information
    values, vectors, scale = eigensystem(information)
    scaled = vectors * scale[:, None]
    return np.asarray(scaled * np.maximum(abs(values), 1e-8) @ scaled.T)

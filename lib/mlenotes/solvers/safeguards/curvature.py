"""Information matrices, judged and repaired in a way that does not depend on units."""

import numpy as np

from mlenotes.aliases import Array


def eigensystem(information: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues and eigenvectors once the diagonal is scaled to one, and that scale."""
    diagonal = abs(np.diag(information))
    # A diagonal entry that is only rounding error must not be blown up to one.
    scale = np.sqrt(np.maximum(diagonal, 1e-14 * diagonal.max(initial=0) or 1.0))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return values, vectors, scale


def made_positive(information: Array) -> Array:
    """The matrix itself if it is positive definite, else with its eigenvalues made positive.

    A Newton step then goes uphill along every eigenvector, and away from a saddle.
    """
    try:
        pivots = np.diag(np.linalg.cholesky(information)) ** 2
        if np.all(pivots > 1e-12 * np.diag(information)):
            return information
    except np.linalg.LinAlgError:
        pass
    values, vectors, scale = eigensystem(information)
    scaled = vectors * scale[:, None]
    return np.asarray(scaled * np.maximum(abs(values), 1e-8) @ scaled.T)

"""Weighted least squares from sums alone, so that a long table needs one pass for each EM step."""

from collections.abc import Callable, Sequence

import numpy as np

from mlenotes.aliases import Array


def fit_from_sums(
    sums_about: Callable[[Array], Sequence[Array]], coefficients: Array
) -> tuple[Array, Array]:
    """New coefficients (q, p), and the sum of squares and products (p, p) about them.

    ``sums_about`` gives the weighted sums of x x', x e' and e e', for the residuals e from some
    coefficients. All the arrays may be stacks, with a leading axis for a mixture's components.
    """
    for _ in range(2):
        xx, xe, ee = sums_about(coefficients)
        # Where the rows do not settle every coefficient, the others stay as they were.
        shift = np.linalg.pinv(xx, 1e-14, hermitian=True) @ xe
        coefficients, squares = coefficients + shift, ee - xe.mT @ shift
        # From far away that subtraction loses the variance, so the sums are taken once more.
        if not np.any(np.linalg.diagonal(squares) < 1e-4 * np.linalg.diagonal(ee)):
            break
    return coefficients, squares

"""From differentials in a symmetric matrix to derivatives in its free entries.

dS is a change in that matrix. Its free entries are the lower triangle, row by row. One
that is off the diagonal stands in two places, so its derivative counts twice. Every
matrix argument here is symmetric.
"""

import numpy as np

from mlenotes.formulas import Array


def free_entries(p: int) -> tuple[Array, Array, Array]:
    """The row and column of each free entry, and in how many places it stands."""
    i, j = np.nonzero(np.tri(p))
    return i, j, np.where(i == j, 1.0, 2.0)


def gradient(G: Array) -> Array:
    """The gradient whose differential is tr(G dS)."""
    i, j, places = free_entries(len(G))
    return places * G[i, j]


def trace_form(A: Array, B: Array) -> Array:
    """The matrix of the quadratic form tr(A dS B dS)."""
    i, j, places = free_entries(len(A))
    one_way = A[i][:, i] * B[j][:, j] + A[i][:, j] * B[j][:, i]
    other_way = B[i][:, i] * A[j][:, j] + B[i][:, j] * A[j][:, i]
    return (one_way + other_way) * np.outer(places, places) / 4


def mixed_form(A: Array, u: Array) -> Array:
    """The matrix of the form dmu' A dS u, with a row for each entry of dmu."""
    i, j, places = free_entries(len(A))
    return (A[:, i] * u[j] + A[:, j] * u[i]) * places / 2

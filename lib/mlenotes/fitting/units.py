"""The change from the units in which a fit is computed to the reader's, and back."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.layout import Layout
from mlenotes.inputs.size import require_room_for_matrix


class Units:
    """The reader's free vector is ``transform @ x + origin``, where x is the working one.

    Both are given parameter by parameter. One that is left out is the same in both units. A vector
    stands for a diagonal matrix, which for a wide table would not fit in memory.
    """

    def __init__(
        self, layout: Layout, transform: Mapping[str, Array], origin: Mapping[str, Array | float]
    ) -> None:
        self.scale, self.origin = np.ones(len(layout.names)), np.zeros(len(layout.names))
        self.matrices: list[tuple[slice, Array]] = []
        for name, change in transform.items():
            if np.ndim(change) == 1:
                self.scale[layout.slices[name]] = change
            else:
                self.matrices.append((layout.slices[name], np.atleast_2d(change)))
        for name, shift in origin.items():
            self.origin[layout.slices[name]] = shift

    @cached_property
    def transform(self) -> Array:
        require_room_for_matrix(len(self.scale))
        whole = np.diag(self.scale)
        for own, matrix in self.matrices:
            whole[own, own] = matrix
        return whole

    def to_reader(self, x: Array) -> Array:
        """One working vector, or one in each row, in the reader's units."""
        moved = x * self.scale
        for own, matrix in self.matrices:
            part = x[..., own] @ matrix.T
            # What cancels to a rounding error is zero, and must not fall just beyond an edge there.
            cancelled = abs(part) < 1e-13 * (abs(x[..., own]) @ abs(matrix.T))
            moved[..., own] = np.where(cancelled, 0, part)
        return np.asarray(moved + self.origin)

    def from_reader(self, x: Array) -> Array:
        working = (x - self.origin) / self.scale
        for own, matrix in self.matrices:
            working[own] = np.linalg.solve(matrix, working[own])
        return np.asarray(working)

    def covariance_to_reader(self, covariance: Array) -> Array:
        moved = covariance * np.outer(self.scale, self.scale)
        for own, matrix in self.matrices:
            moved[own] = matrix @ moved[own]
            moved[:, own] = moved[:, own] @ matrix.T
            # Rounding must not make it lopsided.
            moved[own] = moved[:, own].T
            moved[own, own] = (moved[own, own] + moved[own, own].T) / 2
        return np.asarray(moved)

"""Standard errors from the observed information."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.layout import Layout
from mlenotes.solvers.safeguards.optimality import Quadratic


def uncertainty(
    layout: Layout, transform: Array, maximum: Quadratic | None
) -> tuple[Array, dict[str, Array]]:
    """The covariance of the free parameters, and a standard error for every entry of each.

    ``transform`` takes working units to the reader's. On a boundary only moves along the edge
    count, and an entry that cannot move gets NaN. Away from a maximum everything is NaN.
    """
    d = len(layout.names)
    if maximum is None:
        missing = {each.name: np.full(each.shape, np.nan) for each in layout.parameters}
        return np.full((d, d), np.nan), missing
    values, axes = maximum.principal_axes()
    allowed, anywhere = transform @ maximum.newton.face, transform * maximum.size
    # The covariance is root @ root.T, so each standard error is the length of a row.
    root = transform @ (axes / np.sqrt(values))

    se = {}
    for each in layout.parameters:
        own = layout.slices[each.name]
        error, freedom, scale = (
            _length(each.unpack_changes(m[own])) for m in (root, allowed, anywhere)
        )
        se[each.name] = np.where(freedom <= 1e-10 * scale, np.nan, error)
    is_fixed = _length(allowed) <= 1e-10 * _length(anywhere)
    return np.where(np.logical_or.outer(is_fixed, is_fixed), np.nan, root @ root.T), se


def _length(rows: Array) -> Array:
    return np.asarray(np.linalg.norm(rows, axis=-1))

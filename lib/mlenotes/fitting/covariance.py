"""Standard errors from the observed information."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.layout import Layout
from mlenotes.fitting.units import Units
from mlenotes.solvers.safeguards.optimality import Quadratic


def uncertainty(
    layout: Layout, units: Units, maximum: Quadratic | None
) -> tuple[Array, dict[str, Array]]:
    """The covariance of the free parameters, and a standard error for every entry of each.

    On a boundary only moves along the edge count, and an entry that cannot move gets NaN. With no
    maximum everything is NaN, and a single one stands for the whole covariance.
    """
    if maximum is None:
        missing = {each.name: np.full(each.shape, np.nan) for each in layout.parameters}
        return np.array(np.nan), missing
    cov, se = units.covariance_to_reader(maximum.covariance), {}
    for each in layout.parameters:
        own = layout.slices[each.name]
        variances = each.unpack_variances(cov[own][:, own])
        # The only weight of a single component cannot move.
        se[each.name] = np.sqrt(np.where(variances > 0, variances, np.nan))
    if not maximum.newton.edges:
        return cov, se

    allowed, anywhere = units.transform @ maximum.newton.face, units.transform * maximum.size
    for each in layout.parameters:
        own = layout.slices[each.name]
        fixed = _is_fixed(each.unpack_changes(allowed[own]), each.unpack_changes(anywhere[own]))
        se[each.name] = np.where(fixed, np.nan, se[each.name])
    fixed = _is_fixed(allowed, anywhere)
    return np.where(np.logical_or.outer(fixed, fixed), np.nan, cov), se


def _is_fixed(allowed: Array, anywhere: Array) -> Array:
    return np.asarray(np.linalg.norm(allowed, axis=-1) <= 1e-10 * np.linalg.norm(anywhere, axis=-1))

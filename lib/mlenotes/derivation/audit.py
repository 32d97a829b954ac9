"""Numerical checks of a derivation, on data drawn from the model itself."""

import numpy as np
import sympy as sp

from mlenotes.aliases import Array
from mlenotes.derivation.algebra import conjugate
from mlenotes.derivation.algebra.branches import Case
from mlenotes.derivation.computing.likelihood import posterior
from mlenotes.derivation.computing.program import Program, Values, take
from mlenotes.derivation.computing.steps import Formula
from mlenotes.derivation.formulas import Formulas
from mlenotes.derivation.functions import Indicator
from mlenotes.derivation.sample_space.quadrature import Axis, Line
from mlenotes.errors import InputError, listing

ROWS = 30


def audit(formulas: Formulas) -> None:
    """Raise unless the marginal, the E-step, Q and the M-step are what they claim to be."""
    values = _simulated(formulas)
    for branch in formulas.branches:
        for case in branch.cases:
            _check_case(case, values)
    shares = posterior(formulas.likelihood.logs.rows(values, ROWS))[1]
    values = {**values, **formulas.e_step.as_values(formulas.e_step(values, shares))}
    # Fisher's identity: where the E-step was taken, Q and the log-likelihood have the same slope.
    scores = formulas.likelihood.scores(values, ROWS)
    _require_close("gradient of Q", _q_slopes(formulas, values), scores)
    _check_m_step(formulas, values)


def _simulated(formulas: Formulas) -> Values:
    """Rows with the first trial's parameters, and any trial's covariates that go with them."""
    outcomes, n = formulas.outcomes, len(next(iter(formulas.trials.values())))
    trials = {**formulas.trials, **formulas.trial_params}
    cloud = outcomes.cloud(formulas.likelihood, trials, n)
    misses = abs(np.bincount(cloud.rows, cloud.mass, minlength=n) - 1)
    rows = np.resize(np.flatnonzero(misses <= max(misses[0], outcomes.tolerance)), ROWS)
    return take(trials, rows) | outcomes.draw(cloud, rows, np.random.default_rng(0))


def _check_case(case: Case, values: Values) -> None:
    """Compare with the density as the reader wrote it, integrated over z by quadrature."""
    applies = Program([Indicator(case.condition)]).rows(values, ROWS)[0] > 0
    claims = case.conditional
    if case.density.has(sp.DiracDelta):
        return
    claimed = Program([claims.log_marginal, *claims.moments.values()]).rows(values, ROWS)
    marginal, density = np.exp(claimed[0]), Program([case.density])
    if case.latent is None or claims.family is None:
        direct = density.rows(values, ROWS)[0]
        # The reader's own form can overflow, or be meaningless outside the support.
        usable = applies & (direct > 1e-100) & (direct < 1e100)
        _require_close("log-density", np.nan_to_num(marginal[usable]) / direct[usable], 1)
        return
    rows = np.flatnonzero(applies & (marginal > 1e-30))
    if len(rows) == 0:
        return
    values, claimed = take(values, rows), claimed[:, rows]
    z, is_normal = case.latent.symbol.name, claims.family[0] == "normal"
    origin = Program([0 if is_normal else case.latent.lower]).rows(values, len(rows))[0]

    def logs(i: Array, excess: Array) -> Array:
        joint = density.rows({**take(values, i), z: origin[i] + excess}, len(i))
        return np.asarray(np.log(joint) - claimed[0, i])

    line = Line(Axis(z, -np.inf if is_normal else 0, np.inf, False), logs)
    i, excess, mass, _, _ = line.nodes(claimed[1] - origin, np.empty((len(rows), 0)))
    _require_close(f"integral over {z}", np.bincount(i, mass, minlength=len(rows)), 1)
    functions = {
        conjugate.MEAN: origin[i] + excess,
        conjugate.VARIANCE: (excess - claimed[1, i]) ** 2,
        conjugate.MEAN_LOG: np.log(excess),
        conjugate.MEAN_INVERSE: 1 / excess,
    }
    for moment, claim in zip(claims.moments, claimed[1:], strict=True):
        _require_close("E-step", claim, np.bincount(i, mass * functions[moment]))


def _q_slopes(formulas: Formulas, values: Values) -> Array:
    return formulas.domain.to_free @ formulas.m_step.q.gradient.rows(values, ROWS)


def _check_m_step(formulas: Formulas, values: Values) -> None:
    domain = formulas.domain
    for block in formulas.plan.blocks:
        if block.kind == "numerical":
            continue
        new = Formula(block)(values, np.ones(ROWS))
        ends = [(new[each.name], *domain.ranges[each]) for each in block.params]
        slopes = _q_slopes(formulas, {**values, **new})[[p in block.params for p in domain.free]]
        # On an edge the slope need not be zero.
        sums = Program(domain.sums)({**values, **new})
        if all(a + 1e-9 < x < b - 1e-9 for x, a, b in ends) and min(sums, default=1) > 1e-9:
            imbalance = slopes.sum(axis=1) / (1 + abs(slopes).sum(axis=1))
            _require_close(f"M-step for {listing(block.params)}", imbalance, 0)


def _require_close(what: str, derived: Array, direct: Array | float) -> None:
    errors = abs(derived - direct) / (1 + np.abs(direct))
    if not np.all(errors < 1e-5):
        raise InputError(
            f"The derived {what} fails its numerical check, with an error of {errors.max():.2g}, "
            "so the derivation cannot be trusted. Write the density as a product of factors "
            "that are each positive, and give bounds= for the parameters."
        )

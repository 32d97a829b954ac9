"""The zero-inflated regression on a long table, with each row's exponentials taken only once."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import OnePass
from mlenotes.formulas.counts import log_poisson
from mlenotes.formulas.zero_inflated_regression import chain_rule, log_sum_exp


class TunedZeroInflatedRegression(OnePass):
    def terms(
        self, y: Array, X: Array, Z: Array, w: Array, beta: Array, gamma: Array
    ) -> tuple[Array, ...]:
        a, b, is_zero = X @ beta, Z @ gamma, y == 0
        lam, log_denominator = np.exp(a), log_sum_exp(0, b)
        log_zero = log_sum_exp(b, -lam)
        log_numerator = np.where(is_zero, log_zero, log_poisson(y, lam, a))
        pi, r = np.exp(b - log_denominator), is_zero * np.exp(b - log_zero)
        lam[r == 1] = 0  # as in the plain formulas, where it may have overflowed
        w_poisson = w * (1 - r)
        variance = w_poisson * r
        score = np.append((w_poisson * (y - lam)) @ X, (w * (r - pi)) @ Z)
        aa, bb = (variance * lam - w_poisson) * lam, variance - w * pi * (1 - pi)
        hessian = chain_rule(X, Z, aa, variance * lam, bb)
        return w @ (log_numerator - log_denominator), score, hessian

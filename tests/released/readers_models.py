"""Models as readers wrote them for the first release, with its import paths and hooks."""

import numpy as np
from mlenotes.solvers.constraints import Constraints
from mlenotes.working import Standardised

import mlenotes as ml
from mlenotes import inputs
from mlenotes.solvers.status import Halt


class Lifetimes(ml.LatentModel):
    """Exponential lifetimes, of which those that reached ``limit`` were still running."""

    def __init__(self, y, limit, weights=None):
        weights, (self.times,) = inputs.weighted(weights, inputs.column("y", y))
        super().__init__([ml.Parameter("rate", "positive")], weights)
        self.y, self.limit = self.times.column, limit
        self.total, self.ended = weights @ self.y, weights @ (self.y < limit)

    def _loglik(self, rate):
        return self.ended * np.log(rate) - rate * self.total

    def _score(self, rate):
        return np.array([self.ended / rate - self.total])

    def _hessian(self, rate):
        return np.array([[-self.ended / rate**2]])

    def _expected_information(self, rate):
        return np.array([[-self.nobs * np.expm1(-self.limit * rate) / rate**2]])

    def _starts(self):
        return [{"rate": 1.0}]

    def _e_step(self, rate):
        return {"life": self.y + (self.y >= self.limit) / rate}

    def _m_step(self, life):
        return {"rate": self.nobs / (self.weights @ life)}

    def _q_score(self, expected, rate):
        return np.array([self.nobs / rate - self.weights @ expected["life"]])

    def _missing_information(self, rate):
        return np.array([[(self.nobs - self.ended) / rate**2]])

    def _simulate(self, rng, rows, rate):
        return np.minimum(rng.exponential(1 / rate, len(rows)), self.limit)

    def _arguments(self):
        return {"y": self.times, "limit": self.limit}

    def _plot(self, ax, params):
        ax.axvline(1 / params["rate"])

    def _edges(self):
        return super()._edges().joined(Constraints(-np.eye(1), np.array([-1e6])))

    def _fault(self, params):
        return None if self.ended else Halt(ml.Status.DEGENERATE, "None has ended.")

    def _standardised(self):
        unit = self.limit
        scaled = self._copy_with(y=self.y / unit, limit=1, total=self.total / unit)
        stretch = {"rate": np.array([[1 / unit]])}
        return Standardised(scaled, stretch=stretch, log_jacobian=-self.ended * np.log(unit))


class Penalised(ml.PoissonRegression):
    """One of the library's models, extended with a ridge penalty."""

    def __init__(self, penalty, y, X):
        super().__init__(y, X)
        self.penalty = penalty

    def _loglik(self, beta):
        return super()._loglik(beta) - self.penalty * beta @ beta / 2

    def _score(self, beta):
        return super()._score(beta) - self.penalty * beta

    def _hessian(self, beta):
        return super()._hessian(beta) - self.penalty * np.eye(len(beta))

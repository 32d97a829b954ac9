import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize, nnls

from mlenotes.solvers.safeguards.constraints import Constraints, bounded_newton_step

POSITIVE = Constraints(np.eye(4), np.zeros(4))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("size", [np.ones(4), np.array([1e-8, 1, 1e4, 1e8])])
def test_matches_nonnegative_least_squares_in_any_units(seed, size):
    rng = np.random.default_rng(seed)
    X, y, x = rng.normal(size=(7, 4)), rng.normal(size=7), np.array([0, 0.5, 1, 0])
    expected, scaled = nnls(X, y)[0], X / size
    found = bounded_newton_step(x * size, scaled.T @ (y - X @ x), scaled.T @ scaled, POSITIVE, size)
    assert x + found.step / size == approx(expected, abs=1e-10)
    assert found.edges == np.flatnonzero(expected == 0).tolist()
    assert found.face.shape == (4, np.count_nonzero(expected))


@pytest.mark.parametrize("seed", range(8))
def test_matches_slsqp_with_slanted_and_repeated_edges(seed):
    rng = np.random.default_rng(seed)
    root, score = rng.normal(size=(6, 3)), 10 * rng.normal(size=3)
    information, rows, bound = root.T @ root, rng.normal(size=(6, 3)), -rng.uniform(size=6)
    expected = minimize(
        lambda s: s @ information @ s / 2 - score @ s,
        np.zeros(3),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda s: rows @ s - bound},
        tol=1e-12,
    )
    twice = Constraints(rows, bound).joined(Constraints(2 * rows, 2 * bound))
    found = bounded_newton_step(np.zeros(3), score, information, twice, np.ones(3))
    assert found.step == approx(expected.x, abs=1e-5)


def test_on_an_edge_only_the_curvature_along_it_counts():
    edge, indefinite = Constraints(np.array([[1.0, 0]]), np.zeros(1)), np.array([[-1.0, 1], [1, 2]])
    found = bounded_newton_step(np.array([0.0, 1]), np.array([-5, 1]), indefinite, edge, np.ones(2))
    assert found.step == approx([0, 0.5])


def test_an_edge_is_broken_only_beyond_rounding_error():
    ordered = Constraints(np.array([[1.0, 0], [1, -1]]), np.zeros(2))
    assert ordered.broken(np.array([0.3, 0.1 + 0.2])) is None
    assert ordered.broken(np.array([0.3, 0.3001])) == 1

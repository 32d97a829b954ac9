"""How format_1/more.pickle was made. It must be run with the first release installed.

It holds pairs of an object and its repr, for kinds that the other files of that folder lack.
"""

import pickle
import warnings
from pathlib import Path

import numpy as np
import sympy as sp

import mlenotes as ml
from tests.released.readers_models import Lifetimes, Penalised

warnings.simplefilter("ignore")
counts, doses = [7, 6, 2, 3, 0, 0], np.column_stack([np.ones(6), [0, 0, 1, 1, 2, 2]])
gaps = ml.datasets.load("airquality").iloc[:20, :2].reindex(range(22))
pi, lam = sp.symbols("pi lam", positive=True)
y = sp.Symbol("y", integer=True, nonnegative=True)
classes = [pi * sp.KroneckerDelta(y, 0), (1 - pi) * sp.exp(-lam) * lam**y / sp.factorial(y)]
derivation = ml.symbolic.derive(classes, [pi, lam], [y])
labelled = ml.ZeroInflatedPoisson(counts)
labelled.label = "spring"

saved = {
    "own class": Lifetimes([0.5, 9, 1.5, 2, 3, 3], 3, weights=[4, 0, 4, 4, 4, 4]).fit(),
    "extended class": Penalised(5.0, counts, np.ones(6)).fit(),
    "own attribute": labelled,
    "empty rows": ml.MultivariateNormal(gaps).fit(),
    "zero weights": ml.ZeroInflatedPoisson([*counts, 50], weights=[1] * 6 + [0]).fit(),
    "two kinds of edge": ml.PoissonRegression(counts, doses, "identity", True).fit(),
    "own Z": ml.ZeroInflatedPoissonRegression(counts, doses, np.ones(6)).fit(),
    "infinite nu": ml.MultivariateT(np.arange(12.0)).fit(),
    "t regression": ml.MultivariateT(counts, 3, doses).fit(),
    "derivation": derivation,
    "derived with classes": derivation.model({"y": counts}).fit(),
    "test": ml.bootstrap_test(ml.PoissonMixture(counts, 1), ml.PoissonMixture(counts, 2), 3),
    "fixed point": ml.fixed_point(np.cos, [1.0, 2.0]),
}
pairs = {name: (each, repr(each)) for name, each in saved.items()}
(Path(__file__).parent / "format_1" / "more.pickle").write_bytes(pickle.dumps(pairs))

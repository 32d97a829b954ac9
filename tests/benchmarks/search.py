"""How often a fit with no start reaches the best proper maximum that many random starts find."""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import mlenotes as ml
from tests.benchmarks.samples import FAMILIES, draw

SEEDS, STARTS, TOLERANCE = range(40), 200, 1e-3


def is_proper(fit):
    return fit.converged and not fit.spurious


def trial(family, seed):
    model = draw(family, seed)
    with warnings.catch_warnings(action="ignore", category=ml.FitWarning):
        began = time.process_time()
        fit = model.fit()
        seconds = time.process_time() - began
        best = ml.find_maxima(model, STARTS).best
    lead = fit.loglik - best.loglik if is_proper(fit) else -float("inf")
    return {
        "family": family.__name__,
        "seed": seed,
        "has a proper maximum": is_proper(best),
        "reached": is_proper(best) and lead > -TOLERANCE,
        "higher": is_proper(best) and lead > TOLERANCE,
        "seconds": seconds,
        "status": "spurious" if fit.spurious else str(fit.status),
        "shortfall": best.loglik - fit.loglik,
    }


def study():
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(trial, family, seed) for family in FAMILIES for seed in SEEDS]
        trials = pd.DataFrame([job.result() for job in jobs])
    counts = ["has a proper maximum", "reached", "higher"]
    by_family = trials.groupby("family", sort=False)
    print(by_family[counts].sum().assign(seconds=by_family["seconds"].median().round(2)))
    proper, reached, _ = trials[counts].sum()
    print(f"{len(trials)} samples; reached in {reached} of {proper}: {reached / proper:.1%}")
    missed = trials[trials["has a proper maximum"] & ~trials["reached"]]
    print(missed[["family", "seed", "status", "shortfall"]].to_string(index=False))

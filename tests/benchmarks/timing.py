"""The one rule for timing. A busy machine can only add time, so the least is the one to keep."""

import time


def least_of(run):
    """Of up to fifty runs, begun within five seconds. Each returns its seconds and its result."""
    outcomes = [run()]
    while len(outcomes) < 50 and sum(seconds for seconds, _ in outcomes) < 5:
        outcomes.append(run())
    return min(outcomes, key=lambda outcome: outcome[0])


def timed(work):
    def run():
        began = time.perf_counter()
        result = work()
        return time.perf_counter() - began, result

    return least_of(run)

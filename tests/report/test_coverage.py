"""How often the 95% intervals hold the true mean. docs/findings.md gives what this prints."""

from functools import reduce

import numpy as np
import pytest

from seadecc_asktell import Optimizer
from seadecc_asktell.problem.replicates import LimitKinds, Moments
from seadecc_asktell.report.analysis.means import mean_of
from seadecc_asktell.store.answer import Estimate
from seadecc_asktell.store.series import Series

SERIES = 1000
# How to draw, the true mean, and the least share that must hold it with 5, 20 and 100 runs.
NOISES = {
    "normal": (lambda rng, n: rng.normal(size=n), 0, (0.93, 0.93, 0.93)),
    "exponential": (lambda rng, n: rng.exponential(size=n), 1, (0.85, 0.9, 0.92)),
    "lognormal": (lambda rng, n: rng.lognormal(size=n), np.exp(0.5), (0.79, 0.84, 0.89)),
    "event": (lambda rng, n: 1.0 * (rng.random(n) < 0.05), 0.05, (0.95, 0.95, 0.95)),
}


@pytest.mark.parametrize("noise", NOISES)
def test_intervals_hold_the_true_mean(noise):
    (draw, truth, least), rng = NOISES[noise], np.random.default_rng(1)
    settings, kinds = Optimizer([(0, 1)], 9, stochastic=True)._run.settings, LimitKinds.of(np.empty(0))

    def holds(runs):
        first, *others = draw(rng, runs)[:, None]
        moments = reduce(Moments.including, others, Moments.of(first))
        series = Series(b"", True, list(range(runs)), moments=moments, objectives=moments)
        estimate = Estimate(series, kinds, settings, None)
        low, high = mean_of(estimate, estimate.value, estimate.error, noise == "event").interval
        return low <= truth <= high

    shares = [np.mean([holds(runs) for _ in range(SERIES)]) for runs in (5, 20, 100)]
    print(noise, *(f"{share:.0%}" for share in shares))
    assert all(low <= share < 0.995 for low, share in zip(least, shares, strict=True))

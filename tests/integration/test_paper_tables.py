"""A small run of the paper's Monte Carlo experiment: n = 1000 and 12 terms.

The published figures are from Table 1 of Nielsen and Rahbek, "Penalized
Quasi-Likelihood Estimation and Model Selection in Time Series Models with Parameters
on the Boundary". Every bound is 3.5 Monte Carlo standard errors wide, so correct code
would fail a given one with about one set of seeds in 2,000.
"""

import functools

import numpy as np
import pytest
from scipy.stats import binom, norm

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHXRegressor
from sklearn_pqml.datasets import make_arch_x

N, REPLICATIONS, PAPER_REPLICATIONS, WIDTH = 1000, 60, 1000, 3.5
SAMPLES = [make_arch_x(N, random_state=seed) for seed in range(REPLICATIONS)]
TRUTH = SAMPLES[0][2] > 0


def selector(penalty="scad", **options):
    return PenalizedARCHCV(PenalizedARCHXRegressor(6, penalty=penalty), **options)


METHODS = {
    "QMLE": PenalizedARCHXRegressor(6, lam=0),
    "LASSO, AIC": selector("lasso", criterion="aic", post_estimate=False),
    "SCAD, BIC": selector(post_estimate=False),
    "P-LASSO, HQIC": selector("lasso", criterion="hqic"),
    "P-SCAD, BIC": selector(),
    "PGSS-SCAD, BIC": selector(search="gss"),
    "Exhaustive, AIC": selector(search="exact", criterion="aic", lams=10),
    "Exhaustive, BIC": selector(search="exact", lams=10),
}
# Average errors in per cent. The exhaustive BIC row does not replicate: see the docs.
PUBLISHED = {
    "QMLE": 22.3,
    "LASSO, AIC": 16.1,
    "SCAD, BIC": 7.6,
    "P-LASSO, HQIC": 4.0,
    "P-SCAD, BIC": 5.3,
    "PGSS-SCAD, BIC": 5.2,
    "Exhaustive, AIC": 4.4,
}


@functools.cache
def run(name):
    """Which terms are misclassified, a row per sample, and each sample's BIC."""
    fits = (METHODS[name].fit(X, y) for X, y, _ in SAMPLES)
    wrong, bic = zip(*((fit.support_ != TRUTH, fit.bic_) for fit in fits), strict=True)
    return np.array(wrong), np.array(bic)


@pytest.mark.parametrize("name", PUBLISHED)
def test_average_error_is_the_published_one(name):
    errors = 100 * run(name)[0].mean(axis=1)
    # The published figure has a Monte Carlo error too.
    spread = errors.std(ddof=1) * np.sqrt(1 / REPLICATIONS + 1 / PAPER_REPLICATIONS)
    assert errors.mean() == pytest.approx(PUBLISHED[name], abs=WIDTH * spread)


def test_post_estimation_admits_fewer_false_terms():
    penalized, refitted = (
        run(name)[0][:, ~TRUTH].sum(axis=1) for name in ("SCAD, BIC", "P-SCAD, BIC")
    )
    saved = penalized - refitted
    assert saved.mean() > WIDTH * saved.std(ddof=1) / np.sqrt(REPLICATIONS)


@pytest.mark.parametrize(
    ("name", "price"), [("Exhaustive, AIC", 2), ("Exhaustive, BIC", np.log(N))]
)
def test_zero_covariates_enter_at_the_rate_that_theory_gives(name, price):
    # On the boundary the likelihood ratio is max(0, z) ** 2, for a standard normal z.
    entered = run(name)[0][:, -3:]
    count = binom(entered.size, norm.sf(np.sqrt(price)))
    low, high = count.interval(1 - 2 * norm.sf(WIDTH))
    assert low <= entered.sum() <= high


@pytest.mark.parametrize("name", ["P-SCAD, BIC", "PGSS-SCAD, BIC"])
def test_exact_search_is_never_worse_than_a_path_and_sometimes_better(name):
    excess = run(name)[1] - run("Exhaustive, BIC")[1]
    assert excess.min() > -1e-6
    assert excess.max() > 1e-6

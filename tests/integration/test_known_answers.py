"""Published figures, and the `arch` package on the same likelihood.

The S&P 500 figures come from a separate NumPy implementation of the model, run on the
sample of Nielsen and Rahbek with 130 lags.
"""

import numpy as np
import pytest
import reference
from arch.univariate import GARCH, HARCH, ZeroMean
from numpy.testing import assert_allclose

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor

FIRST_ELEVEN = list(range(1, 12))
PAPERS_LAGS = [*FIRST_ELEVEN, 33, 56, 61, 71, 120]


def test_sp500_qmle(sp500):
    fit = PenalizedARCHRegressor(130, lam=0).fit(sp500)
    assert (fit.n_obs_, len(fit.selected_lags_)) == (4839, 35)
    assert_allclose(fit.loglik_, -6320.2997, rtol=0, atol=1e-4)
    found = [fit.mu_, fit.omega_, fit.persistence_]
    assert_allclose(found, [0.067806, 0.097867, 0.903984], rtol=0, atol=1e-6)
    assert reference.violation_of(fit, sp500) < 2e-8


@pytest.mark.parametrize(
    ("penalty", "lam", "n_lags", "loglik", "q"),
    [
        ("lasso", 0.1, 34, -6392.4973, -6659.5155),
        ("scad", 0.02, 35, -6323.7277, -6378.4216),
    ],
)
def test_sp500_penalized(penalty, lam, n_lags, loglik, q, sp500):
    fit = PenalizedARCHRegressor(130, penalty=penalty, lam=lam).fit(sp500)
    cost = fit.n_obs_ * reference.PENALTIES[penalty](fit.coef_, lam).sum()
    assert len(fit.selected_lags_) == n_lags
    assert_allclose([fit.loglik_, fit.loglik_ - cost], [loglik, q], rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("criterion", "lags", "loglik", "value"),
    [
        ("hqic", [*FIRST_ELEVEN, 33, 38, 61, 120], -6347.0229, 12766.75),
        ("bic", [*FIRST_ELEVEN, 61], -6358.9855, 12836.75),
    ],
)
def test_sp500_post_estimated_scad(criterion, lags, loglik, value, sp500):
    found = PenalizedARCHCV(PenalizedARCHRegressor(130), criterion=criterion).fit(sp500)
    assert found.selected_lags_ == lags
    assert_allclose(found.loglik_, loglik, rtol=0, atol=1e-4)
    assert_allclose(found.criterion_value_, value, rtol=0, atol=0.01)
    assert_allclose(found.lam_max_, 3.6298, rtol=0, atol=1e-4)


def test_sp500_refit_of_the_papers_lags(sp500):
    terms = [f"lag_{i}" for i in PAPERS_LAGS]
    fit = PenalizedARCHRegressor(130, terms=terms, lam=0).fit(sp500)
    assert fit.selected_lags_ == PAPERS_LAGS
    assert_allclose(fit.loglik_, -6345.9157, rtol=0, atol=1e-4)
    assert_allclose([fit.hqic_, fit.bic_], [12768.81, 12844.55], rtol=0, atol=0.01)


def test_sp500_stepwise_beats_the_path_and_the_paper(sp500):
    found = PenalizedARCHCV(PenalizedARCHRegressor(130), search="stepwise").fit(sp500)
    assert found.bic_ < 12825
    assert np.isnan(found.lam_)


@pytest.mark.parametrize(
    ("n_lags", "lags"), [(22, FIRST_ELEVEN), (44, [*FIRST_ELEVEN, 33, 44])]
)
def test_sp500_optimum_is_proven(n_lags, lags, sp500):
    found = PenalizedARCHCV(PenalizedARCHRegressor(n_lags), search="exact").fit(sp500)
    assert found.selected_lags_ == lags
    assert found.optimality_gap_ == 0


def test_dem_gbp_benchmark(dem_gbp):
    # Fiorentini, Calzolari and Panattoni (1996), as quoted by the R package tsgarch.
    # The log-likelihood was computed from those coefficients.
    fit = PenalizedARCHRegressor(1, garch_lags=1, lam=0, presample="mean").fit(dem_gbp)
    assert_allclose(fit.params_, [-0.00619041, 0.0107613, 0.153134, 0.805974], 1e-5)
    assert_allclose(fit.loglik_, -1106.607881, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("params", "volatility"),
    [
        ({"lags": 5}, GARCH(5, 0, 0)),
        ({"lags": 1, "garch_lags": 1}, GARCH(1, 0, 1)),
        ({"lags": 1, "garch_lags": 1, "leverage": True}, GARCH(1, 1, 1)),
        ({"lags": 1, "windows": [5, 22]}, HARCH([1, 5, 22])),
    ],
    ids=["ARCH", "GARCH", "GJR", "HARCH"],
)
def test_the_qmle_matches_arch(params, volatility, dem_gbp):
    y = dem_gbp
    if params.get("leverage"):
        # Before the sample `arch` gives a neg term half the mean of e**2, where ours
        # has its own mean. Rescaling the negative returns makes the two the same.
        y = reference.simulate(3000, 0, lags={1: 0.05}, neg={1: 0.15}, garch={1: 0.8})
        negative = y < 0
        y[negative] *= np.sqrt(np.sum(y[~negative] ** 2) / np.sum(y[negative] ** 2))
    ours = PenalizedARCHRegressor(lam=0, fit_mean=False, presample="mean", **params)
    ours.fit(y)
    theirs = ZeroMean(y, volatility=volatility, rescale=False).fit(
        disp="off", backcast=np.mean(y**2), tol=1e-12
    )
    assert ours.support_.all()
    assert_allclose(ours.params_, theirs.params, rtol=1e-4)
    assert_allclose(ours.loglik_, theirs.loglikelihood, rtol=0, atol=1e-6)
    assert_allclose(ours.conditional_variance_, theirs.conditional_volatility**2, 1e-4)

"""Fits are maxima of Q, by NumPy's first-order conditions and beside SciPy."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from posing import pose, problem_of
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x

SPECS = {
    "lags": {"lags": 12},
    "mean presample": {"lags": [1, 2, 9], "presample": "mean", "x_lags": [0, 1]},
    "known mean": {"lags": 4, "fit_mean": False, "hold_back": 50},
    "windows": {"lags": 5, "windows": [2, 5, 22], "leverage": True},
    "garch": {"lags": 2, "garch_lags": 2, "leverage": True},
    "own units": {"lags": 3, "standardize": False},
    "some terms": {"lags": 4, "terms": ["lag_2", "lag_4", "x0", "x1"]},
}
PENALTIES = [("scad", 0.0)] + [
    (name, lam) for name in reference.PENALTIES for lam in (0.01, 0.1)
]


@pytest.mark.parametrize(("penalty", "lam"), PENALTIES)
@pytest.mark.parametrize("spec", SPECS)
def test_first_order_conditions(spec, penalty, lam, archx_data):
    X, y = archx_data
    fit = PenalizedARCHXRegressor(penalty=penalty, lam=lam, **SPECS[spec]).fit(X, y)
    assert fit.converged_ and fit.support_.any() and (fit.coef_ >= 0).all()
    assert fit.kkt_violation_ <= 1e-8
    assert_allclose(reference.violation_of(fit, y, X), fit.kkt_violation_, atol=1e-11)


@pytest.mark.parametrize(("penalty", "lam"), PENALTIES)
@pytest.mark.parametrize(
    "spec", [{"lags": 6}, {"lags": 2, "windows": [10], "leverage": True}], ids=str
)
def test_q_is_never_below_scipys_from_the_same_starts(spec, penalty, lam, archx_data):
    X, y = archx_data
    model, formula = reference.Model(y, X, **spec), reference.PENALTIES[penalty]
    fit = PenalizedARCHXRegressor(penalty=penalty, lam=lam, **spec).fit(X, y)
    qmle = PenalizedARCHXRegressor(lam=0, **spec).fit(X, y)
    assert fit.support_.any()
    for start in model.null(), qmle.params_:
        rival = model.objective(model.maximize(start, formula, lam), formula, lam)
        assert model.objective(fit.params_, formula, lam) >= rival - 1e-7


@pytest.mark.parametrize("penalty", reference.PENALTIES)
def test_every_fit_of_a_path_meets_the_first_order_conditions(penalty, arch_returns):
    estimator = PenalizedARCHRegressor(8, penalty=penalty, fit_mean=False)
    search = PenalizedARCHCV(estimator, lams=30, post_estimate=False).fit(arch_returns)
    model = reference.model_of(estimator, arch_returns)
    assert search.coef_path_[-1].any()
    for lam, coef in zip(search.results_["lam"], search.coef_path_, strict=True):
        # The path has no omega, so solve its own condition for it.
        low, high = 1e-3, 10.0
        for _ in range(50):
            theta = np.r_[(low + high) / 2, coef]
            h = model.variance(theta)
            rises = np.sum((arch_returns[8:] ** 2 - h) / h**2) > 0
            low, high = (theta[0], high) if rises else (low, theta[0])
        assert model.violation(theta, reference.PENALTIES[penalty], lam) < 1e-7


def test_post_estimation_is_the_qmle_of_the_selected_terms(archx_data):
    X, y = archx_data
    penalized = PenalizedARCHXRegressor(8, penalty="lasso", lam=0.1).fit(X, y)
    refit = clone(penalized).set_params(post_estimate=True).fit(X, y)
    assert refit.selected_terms_ == penalized.selected_terms_ != []
    assert refit.loglik_ > penalized.loglik_ + 1
    assert refit.lam_ == 0.1
    assert reference.violation_of(refit, y, X) < 2e-8


def test_a_huge_lam_leaves_the_mean_and_variance_of_the_scored_rows(arch_returns):
    fit = PenalizedARCHRegressor(10, lam=1e3).fit(arch_returns)
    assert fit.selected_terms_ == []
    assert_allclose(fit.params_, reference.model_of(fit, arch_returns).null(), 1e-6)


def test_running_out_of_steps_is_reported(arch_returns):
    with pytest.warns(ConvergenceWarning, match="violated by .* max_iter") as caught:
        fit = PenalizedARCHRegressor(20, lam=0, max_iter=1).fit(arch_returns)
    assert not fit.converged_
    assert fit.n_iter_ == 1
    assert_allclose(fit.kkt_violation_, reference.violation_of(fit, arch_returns), 1e-8)
    assert f"{fit.kkt_violation_:.3g}" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_a_tolerance_below_rounding_is_not_called_converged(arch_returns):
    with pytest.warns(ConvergenceWarning, match="tol"):
        fit = PenalizedARCHRegressor(20, lam=0, tol=1e-30).fit(arch_returns)
    assert not fit.converged_
    assert reference.violation_of(fit, arch_returns) < 1e-10


def test_a_search_reports_its_unconverged_fits(arch_returns):
    search = PenalizedARCHCV(PenalizedARCHRegressor(20, max_iter=1), lams=10)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        search.fit(arch_returns)
    assert not search.results_["converged"].all()


def test_a_warm_start_reaches_the_same_fit_in_fewer_steps(arch_returns):
    cold = PenalizedARCHRegressor(20, penalty="lasso", lam=0.02).fit(arch_returns)
    warm = clone(cold).set_params(warm_start=True).fit(arch_returns).fit(arch_returns)
    assert warm.n_iter_ < cold.n_iter_
    warm.set_params(lam=0.2).fit(arch_returns).set_params(lam=0.02).fit(arch_returns)
    assert cold.support_.any()
    assert_allclose(warm.params_, cold.params_, atol=1e-6)


@pytest.mark.parametrize("lam", [0.0, 0.02])
@pytest.mark.parametrize(
    ("change", "scale"),
    [({"lags": 3}, 1), ({"terms": ["lag_3"]}, 1), ({}, 1e-6), ({}, 1e6)],
    ids=str,
)
def test_a_warm_start_survives_a_new_model_or_new_units(
    change, scale, lam, arch_returns
):
    warm = PenalizedARCHRegressor(6, penalty="lasso", lam=lam, warm_start=True)
    warm.fit(arch_returns).set_params(**change).fit(scale * arch_returns)
    cold = clone(warm).fit(scale * arch_returns)
    assert cold.support_.any()
    assert_allclose(warm.coef_, cold.coef_, atol=1e-6)


@pytest.mark.parametrize(
    ("penalty", "seed", "options"),
    [("hard", 195, {"df": 5}), ("mcp", 14, {"correlation": 0.8})],
)
def test_a_penalty_as_curved_as_the_likelihood(penalty, seed, options):
    # On these samples Q is nearly flat at one lam, where tangent steps would crawl.
    rng = np.random.default_rng([1000, 12, seed])
    X, y, _ = make_arch_x(1000, 6, 6, rng, **options)
    search = PenalizedARCHCV(PenalizedARCHXRegressor(6, penalty=penalty)).fit(X, y)
    assert search.results_["converged"].all()


def test_a_path_through_a_region_where_the_likelihood_is_not_concave(stocks):
    search = PenalizedARCHCV(PenalizedARCHRegressor(130)).fit(stocks["MRK"].iloc[54:])
    assert search.results_["converged"].all()


@pytest.mark.parametrize("n_rows", [250, 1000])
def test_only_starts_that_lead_to_a_known_maximum_are_given_up(stocks, n_rows):
    rng, n_given_up, n_others = np.random.default_rng(0), 0, 0
    for returns in stocks.to_numpy()[-n_rows:].T:
        posed, _ = pose(returns, lags=2, garch_lags=2)
        problem = problem_of(posed)
        starts = np.c_[np.zeros(10), rng.dirichlet(np.ones(5), 10)]
        fits = problem.solve(starts, 0.0, problem.allowed)
        known = min(fits, key=lambda fit: fit.q)  # the one that most need to pass
        for start, fit in zip(starts, fits, strict=True):
            if found := problem.solve([start], 0.0, problem.allowed, known=known):
                assert found[0].q == pytest.approx(fit.q, abs=1e-12)
                n_others += fit.q > known.q + 1e-9
            else:
                assert fit.q == pytest.approx(known.q, abs=1e-12)
                n_given_up += 1
    assert n_given_up > 0 and n_others > 0

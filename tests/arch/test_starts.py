"""Likelihoods on which a start at zero goes wrong: outliers, pegs and GARCH."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from posing import pose, problem_of
from sklearn.base import clone

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)

SEARCHES = ["grid", "gss", "stepwise", "exact"]
GARCH = PenalizedARCHRegressor(garch_lags=1)


def devalued(seed):
    """A managed rate like the yuan's: calm spells, and one move that dwarfs all."""
    y = reference.simulate(3000, seed, lags={1: 0.3, 2: 0.2}, omega=0.01, mu=0.0)
    y[1000:2000] *= 0.03
    y[700] = 40.0
    return y


def random_starts(model, n_starts):
    rng = np.random.default_rng(0)
    for _ in range(n_starts):
        beta = rng.dirichlet(np.ones(len(model.names) + 1))
        beta[1:][model.is_garch] *= rng.uniform(1, 1 / beta[1:][model.is_garch].sum())
        yield model.units * np.r_[0.0, beta[0] / 10, beta[1:] * 0.95]


@pytest.mark.parametrize("seed", range(2))
def test_the_qmle_escapes_the_maximum_at_zero(seed):
    y = devalued(seed)
    model = reference.Model(y, lags=5)
    assert model.violation(model.null()) < 1e-10
    spread = model.units * np.r_[0.0, 0.05, np.full(5, 2.0)]
    rival = model.loglik(model.maximize(spread))
    assert rival > model.loglik(model.null()) + 20

    qmle = PenalizedARCHRegressor(5, lam=0).fit(y)
    assert qmle.loglik_ >= rival - 1e-6
    assert reference.violation_of(qmle, y) < 2e-8
    warm = PenalizedARCHRegressor(5, lam=1e3, warm_start=True).fit(y)
    assert_allclose(warm.set_params(lam=0).fit(y).loglik_, qmle.loglik_)


@pytest.mark.parametrize("search", SEARCHES)
def test_searches_escape_the_maximum_at_zero(search):
    y = devalued(0)
    qmle = PenalizedARCHRegressor(5, lam=0).fit(y)
    found = PenalizedARCHCV(PenalizedARCHRegressor(5), search=search, lams=20).fit(y)
    assert found.support_.any() and found.lam_max_ > 0
    assert found.bic_ <= qmle.bic_ + 1e-6
    assert_allclose(found.results_["loglik"][-1], qmle.loglik_)
    assert clone(found.best_estimator_).fit(y).loglik_ == pytest.approx(found.loglik_)


@pytest.mark.parametrize("penalty", reference.PENALTIES)
@pytest.mark.parametrize("kind", ["devalued", "garch"])
def test_lam_max_is_where_the_single_fit_empties(kind, penalty, garch_returns):
    y = garch_returns if kind == "garch" else devalued(0)
    estimator = PenalizedARCHRegressor(2, garch_lags=int(kind == "garch"))
    estimator.set_params(penalty=penalty)
    top = PenalizedARCHCV(estimator, lams=2).fit(y).lam_max_
    assert not estimator.set_params(lam=1.001 * top).fit(y).support_.any()
    assert estimator.set_params(lam=0.999 * top).fit(y).support_.any()


@pytest.mark.parametrize("penalty", reference.PENALTIES)
def test_a_path_is_never_below_the_single_fits(penalty, garch_returns):
    estimator = PenalizedARCHRegressor(3, garch_lags=1, penalty=penalty)
    path = PenalizedARCHCV(estimator, post_estimate=False, lams=30).fit(garch_returns)
    formula, results = reference.PENALTIES[penalty], path.results_
    assert path.coef_path_[:-1, 3].any()
    for lam, loglik, coef in zip(
        results["lam"], results["loglik"], path.coef_path_, strict=True
    ):
        fit = estimator.set_params(lam=lam).fit(garch_returns)
        extra_cost = fit.n_obs_ * np.sum(formula(coef, lam) - formula(fit.coef_, lam))
        assert loglik - extra_cost >= fit.loglik_ - 1e-6


@pytest.mark.parametrize(
    "options",
    [*({"search": s} for s in SEARCHES), {"post_estimate": False}],
    ids=str,
)
@pytest.mark.parametrize("penalty", ["scad", "lasso"])
def test_searches_find_garch(penalty, options, garch_returns):
    estimator = PenalizedARCHRegressor(4, garch_lags=1, penalty=penalty)
    found = PenalizedARCHCV(estimator, lams=40, **options).fit(garch_returns)
    truth = clone(estimator).set_params(lam=0, terms=["lag_1", "garch_1"])
    assert {"lag_1", "garch_1"} <= set(found.selected_terms_)
    assert abs(found.coef_[-1] - 0.85) < 0.1
    if found.search in ("stepwise", "exact"):
        assert found.bic_ <= truth.fit(garch_returns).bic_ + 1e-6


def test_held_out_selection_finds_garch(garch_returns):
    found = PenalizedARCHCV(GARCH, criterion="cv", cv=3, lams=10).fit(garch_returns)
    assert found.selected_terms_ == ["lag_1", "garch_1"]


@pytest.mark.parametrize("seed", range(6))
def test_garch_with_a_weak_first_lag_is_found(seed):
    y = reference.simulate(4000, seed, lags={1: 0.02}, garch={1: 0.975}, omega=0.005)
    model = reference.Model(y, garch_lags=1)
    at_truth = model.loglik(np.array([0.05, 0.005, 0.02, 0.975]))
    assert clone(GARCH).set_params(lam=0).fit(y).loglik_ >= at_truth
    found = PenalizedARCHCV(GARCH, lams=20).fit(y)
    assert found.selected_terms_ == ["lag_1", "garch_1"]
    assert found.loglik_ >= at_truth


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("garch_lags", [0, 1])
def test_nothing_is_found_in_white_noise(garch_lags, search):
    estimator = PenalizedARCHRegressor(3, garch_lags=garch_lags)
    found = PenalizedARCHCV(estimator, search=search, lams=20)
    noise = np.random.default_rng(0).standard_normal((10, 2000))
    # BIC admits each lag with probability 0.003, so two false models would be rare.
    assert sum(found.fit(y).support_.any() for y in noise) <= 1


def test_a_garch_term_alone_stays_at_zero(garch_returns):
    for params in {"lags": 0}, {"terms": ["garch_1"]}:
        fit = clone(GARCH).set_params(lam=0, **params).fit(garch_returns)
        assert fit.selected_terms_ == [] and fit.converged_
        assert_allclose(fit.omega_, garch_returns[-fit.n_obs_ :].var(), rtol=1e-6)


@pytest.mark.parametrize("garch_lags", [1, 2])
def test_garch_coefficients_sum_below_one(garch_lags):
    # A variance that grows by 0.4% a row asks for a garch coefficient of 1.004, when
    # no lag is offered. The calm rows held back make it start from a low level.
    z = np.random.default_rng(0).standard_normal(10_000)
    y = z * np.r_[np.full(9000, 0.1), 1.002 ** np.arange(1000)]
    X = (np.arange(10_000) >= 9500)[:, None] * 1.0
    fit = PenalizedARCHXRegressor(0, garch_lags=garch_lags, hold_back=9000, lam=0)
    assert fit.fit(X, y).coef_[-1] > 0
    assert_allclose(fit.coef_[:-1].sum(), reference.GARCH_CAP, rtol=1e-12)
    assert reference.violation_of(fit, y, X) < 2e-8


@pytest.mark.parametrize("column", [0, 10])
@pytest.mark.parametrize(
    "spec", [{"garch_lags": 1}, {"lags": 2, "garch_lags": 2, "leverage": True}], ids=str
)
def test_no_random_start_beats_the_garch_qmle(spec, column, stocks):
    y = stocks.iloc[:1000, column].to_numpy()
    fit = PenalizedARCHRegressor(lam=0, **spec).fit(y)
    model = reference.Model(y, **spec)
    with np.errstate(all="ignore"):  # SciPy may try garch terms that sum above 1
        rivals = [model.maximize(start) for start in random_starts(model, 4)]
    rivals = [theta for theta in rivals if theta[2:][model.is_garch].sum() < 1]
    assert fit.support_.any()
    assert fit.loglik_ >= max(map(model.loglik, rivals)) - 1e-6


@pytest.mark.parametrize("tick", [0.0, 30.0, -1000.0])
@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    "spec",
    [{"lags": 1, "garch_lags": 1}, {"halflives": [1, 5, 22]}, {"lags": 4}],
    ids=str,
)
def test_no_random_start_beats_a_t_fit(spec, power, tick, stocks):
    y = stocks["KO"].to_numpy()[:500].copy()
    y[200] += tick
    posed, _ = pose(y, **spec, power=power, distribution="t", leverage="split")
    problem, rng, layout = problem_of(posed), np.random.default_rng(0), posed.layout
    starts = np.tile(posed.start(problem.allowed), (10, 1))
    starts[:, layout.terms] = rng.dirichlet(np.ones(len(posed.term_names)), 10)
    starts[:, layout.omega] *= 10 ** rng.uniform(-3, 1, 10)
    starts[:, layout.shape] = rng.uniform(0.02, 0.45, (10, 1))
    rival = problem.best(problem.solve(list(starts), 0.0, problem.allowed))
    assert posed.total_loglik(problem.qmle) > posed.total_loglik(rival) - 1e-6

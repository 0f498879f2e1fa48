"""Standard errors and the boundary test under a held mean, a shape and a constraint."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from posing import pose, problem_of

from sklearn_pqml import PenalizedARCHRegressor
from sklearn_pqml._inference import boundary, covariance


@pytest.fixture(scope="module")
def stock(stocks):
    return stocks["JPM"].to_numpy()[-1500:] + 0.5


def sandwich(slopes, meat, n_obs):
    inverse = np.linalg.inv(slopes)
    return inverse @ meat @ inverse.T / n_obs


@pytest.mark.parametrize("kind", covariance.KINDS)
@pytest.mark.parametrize("power", [1, 2])
def test_errors_are_those_of_the_stacked_conditions(power, kind, stock):
    fit = PenalizedARCHRegressor(
        1, garch_lags=1, leverage=True, ar_lags=1, distribution="t", power=power, lam=0
    ).fit(stock)
    model, params = reference.model_of(fit, stock), fit.params_
    assert fit.support_.all()
    conditions, n = model.scores(params), model.n_obs
    outer = conditions.T @ conditions / n
    slopes = outer if kind == "opg" else -model.hessian(params).T / n
    meat = slopes.copy() if kind == "hessian" else outer.copy()
    if power == 1:
        regressors = model.regressors[model.scored]
        conditions[:, :2] = regressors * model.shocks(params)[model.scored, None]
        slopes[:2] = 0.0
        slopes[:2, :2] = regressors.T @ regressors / n
        meat[:2] = meat[:, :2] = 0.0
        meat[:2, :2] = conditions[:, :2].T @ conditions[:, :2] / n
        if kind == "sandwich":
            meat = conditions.T @ conditions / n
    expected = sandwich(slopes, meat, n)
    size = np.outer(*[np.sqrt(np.diag(expected))] * 2)
    assert_allclose(fit.cov_params(kind) / size, expected / size, atol=1e-5)


@pytest.mark.parametrize("spec", [{}, {"power": 1, "distribution": "t"}], ids=str)
def test_errors_on_the_constraint_are_those_of_the_model_without_its_last_term(
    spec, stock
):
    fit = PenalizedARCHRegressor(
        1, garch_lags=1, fit_mean=False, max_persistence=0.8, lam=0, **spec
    ).fit(stock - 0.5)
    model, free = reference.model_of(fit, stock - 0.5), fit.params_[:-1]

    def slopes_of(function, point):
        steps = 1e-30j * np.eye(len(point))
        return np.array([function(point + s).imag * 1e30 for s in steps]).T

    def whole(point):
        return np.append(point, 0.8 - model.persistence(np.append(point, 0.0)))

    def scores(point):
        return slopes_of(lambda x: model.row_logliks(whole(x)), point)

    hessian = [
        (scores(free - s) - scores(free + s)).mean(axis=0) / 2e-6
        for s in 1e-6 * np.eye(len(free))
    ]
    block = sandwich(hessian, scores(free).T @ scores(free) / model.n_obs, model.n_obs)
    jacobian = slopes_of(whole, free)
    assert_allclose(fit.cov_params(), jacobian @ block @ jacobian.T, rtol=1e-4)


def test_a_term_that_the_constraint_fixes_has_no_error(stock):
    fit = PenalizedARCHRegressor(1, max_persistence=0.05, lam=0).fit(stock)
    assert np.isnan(fit.std_errors()).tolist() == [False, False, True]


@pytest.mark.parametrize(
    "spec",
    [
        {"distribution": "t"},
        {"power": 1, "ar_lags": 1},
        {"power": 1, "distribution": "t", "unscored": [9, 10, 300]},
        {"ar_lags": 2, "max_persistence": 0.2},
    ],
    ids=str,
)
def test_bootstrap_draws_against_scipy(spec, stock):
    posed, model = pose(stock[:600], lags=1, halflives=[3], **spec)
    problem, null = problem_of(posed), np.arange(len(posed.lower)) != posed.n_free
    observed = boundary.likelihood_ratio(problem, null, problem.qmle.theta, True)
    bootstrap = boundary.make_bootstraps(problem, null, observed)[0]
    seed = np.random.SeedSequence(0)
    statistics, rng = boundary.draw(bootstrap, 6, seed), np.random.default_rng(seed)

    # The terms keep the observed shocks, while the density is given the drawn ones.
    params = posed.to_params(observed.full.theta)
    known = spec | {"ar_lags": 0, "fit_mean": False, "hold_back": model.first}
    drawn = reference.Model(model.shocks(params), lags=1, halflives=[3], **known)
    terms, truth = drawn.terms([]), bootstrap.problem.posed.to_params(bootstrap.theta)
    drawn.terms = lambda mean: terms
    assert truth[-2] == 0 and drawn.persistence(truth) <= spec.get("max_persistence", 9)
    z = model.shocks(params)[model.scored] / np.sqrt(model.variance(params))
    z = z if model.is_t else (z - z.mean()) / z.std()
    for statistic in statistics:
        rows = rng.integers(len(z), size=len(z))
        drawn.y[drawn.scored] = np.sqrt(drawn.variance(truth)) * z[rows]
        restricted = drawn.maximize(truth, terms=["ewma_3"])
        gain = drawn.loglik(drawn.maximize(restricted)) - drawn.loglik(restricted)
        assert_allclose(statistic, 2 * gain, atol=1e-4)
    assert statistics.max() > 0.01

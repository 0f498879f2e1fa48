"""Losses, scorers and tests of forecasts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from statsmodels.regression.linear_model import OLS

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    backtest,
)
from sklearn_pqml.datasets import make_arch_x
from sklearn_pqml.metrics import (
    coverage_test,
    diebold_mariano,
    make_var_scorer,
    neg_qlike_scorer,
    qlike,
)

X, Y, _ = make_arch_x(997, 3, 2, random_state=0)


class Square(BaseEstimator):
    """A step that learns nothing, and so never looks fitted."""

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return np.square(X)


def test_qlike_is_the_gaussian_deviance():
    y, variance = np.append(Y[:9], 0.0), X[:10, 0] + 0.1
    logliks = stats.norm(0.3, np.sqrt(variance)).logpdf(y)
    expected = -2 * logliks.mean() - np.log(2 * np.pi)
    assert qlike(y, variance, mean=0.3) == pytest.approx(expected)
    assert qlike(pd.Series(y), list(variance), mean=[0.3] * 10) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("step", [1, -1])
def test_qlike_leaves_out_the_missing_first_return(step):
    y = pd.Series([np.nan, *Y], pd.date_range("2020", periods=len(Y) + 1))[::step]
    model = PenalizedARCHRegressor(3, lam=0).fit(y)
    variance = model.predict(y)
    h = variance[::step][1:]
    assert qlike(y, variance) == pytest.approx(np.mean(np.log(h) + Y**2 / h))
    variance[5] = 0
    with pytest.raises(ValueError, match="got 0 at row 5"):
        qlike(y, variance)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("kind", ["series", "covariates", "pipeline"])
def test_scorers_in_a_grid_search(kind, routing):
    estimator, data = PenalizedARCHRegressor(3, lam=0), (Y,)
    grid = {"lags": [3]}
    if kind != "series":
        estimator, data = PenalizedARCHXRegressor(3, lam=0), (X, Y)
    expected = []
    for train, test in TimeSeriesSplit(2).split(Y):
        model = clone(estimator).fit(*(part[train] for part in data))
        h = model.predict(*(part[test] for part in data))
        z = np.quantile(model.std_resid_[3:], 0.05, method="weibull")
        bounds = [model.mu_ + np.sqrt(h) * q for q in (z, stats.norm.ppf(0.05))]
        pinballs = [mean_pinball_loss(Y[test], q, alpha=0.05) for q in bounds]
        expected.append([qlike(Y[test], h, mean=model.mu_), *pinballs])
    if kind == "pipeline":
        estimator = make_pipeline(Square(), PenalizedARCHCV(estimator, lams=[0.0]))
        data, grid = (-np.sqrt(X), Y), {"penalizedarchcv__criterion": ["aic"]}
    scoring = {
        "qlike": neg_qlike_scorer,
        "filtered": pickle.loads(pickle.dumps(make_var_scorer(0.05))),
        "normal": make_var_scorer(0.05, method="normal"),
    }
    options = {"refit": "qlike", "cv": TimeSeriesSplit(2), "error_score": "raise"}
    with config_context(enable_metadata_routing=routing):
        search = GridSearchCV(estimator, grid, scoring=scoring, **options).fit(*data)
        whole = search.best_estimator_.score(*data)
        assert neg_qlike_scorer(search, *data) == pytest.approx(
            2 * whole + np.log(2 * np.pi)
        )
    found = [-search.cv_results_[f"mean_test_{name}"][0] for name in scoring]
    assert_allclose(found, np.mean(expected, axis=0), rtol=1e-6)


def test_scorers_refuse_other_models():
    with pytest.raises(ValueError, match="model of the variance"):
        neg_qlike_scorer(Ridge().fit(X, Y), X, Y)
    for unfitted in (PenalizedARCHCV(), PenalizedARCHRegressor()):
        with pytest.raises(NotFittedError):
            neg_qlike_scorer(unfitted, Y)


def test_coverage_tests_are_likelihood_ratios():
    breaches = np.convolve(Y, [1, 0.4], "same") < -1.5
    n, count = len(breaches), breaches.sum()
    kupiec = stats.power_divergence([count, n - count], [0.05 * n, 0.95 * n], lambda_=0)
    table = pd.crosstab(breaches[:-1], breaches[1:])
    markov = stats.chi2_contingency(table, correction=False, lambda_=0)
    test = coverage_test(breaches, 0.05)
    assert (test.n_rows, test.n_breaches, test.rate) == (n, count, count / n)
    assert_allclose(
        [test.kupiec_pvalue, test.independence_pvalue, test.christoffersen_pvalue],
        [kupiec[1], markov[1], stats.chi2(2).sf(kupiec[0] + markov[0])],
    )


@pytest.mark.parametrize(("flags", "chance"), [([0] * 250, 0.99**250), ([1], 0.01)])
def test_coverage_of_no_breach_or_nothing_else(flags, chance):
    test = coverage_test(flags, 0.01)
    assert test.kupiec_pvalue == pytest.approx(stats.chi2(1).sf(-2 * np.log(chance)))
    assert test.independence_pvalue == 1


@pytest.mark.parametrize(("nlags", "used"), [(None, 6), (0, 0), (25, 25)])
def test_diebold_mariano_is_a_newey_west_t_test(nlags, used):
    fit = OLS(X[:, 0] - X[:, 1], np.ones(len(X)))
    fit = fit.fit(cov_type="HAC", cov_kwds={"maxlags": used})
    test = diebold_mariano(X[:, 0], X[:, 1], nlags=nlags)
    expected = [fit.params[0], fit.tvalues[0], fit.pvalues[0]]
    assert_allclose([test.difference, test.statistic, test.pvalue], expected)


def test_diebold_mariano_of_equal_or_shifted_losses():
    assert diebold_mariano(Y, Y) == {"difference": 0, "statistic": 0, "pvalue": 1}
    assert diebold_mariano([1, 2, 3], [2, 3, 4]).statistic == -np.inf


def test_backtests_are_compared_in_time_order_where_both_forecast():
    y = pd.Series(Y.copy(), pd.bdate_range("2020-01-01", periods=len(Y)))
    y.iloc[400:600] = 0.0
    model, options = PenalizedARCHRegressor(0), {"window": 200, "refit_every": 200}
    with pytest.warns(FitFailedWarning):
        rolling = backtest(model, y, **options)
    expanding = backtest(model, y, expanding=True, **options)
    shuffled = backtest(
        model, y.sample(frac=1, random_state=0), expanding=True, **options
    )
    known = ~np.isnan(rolling.losses)
    expected = diebold_mariano(rolling.losses[known], expanding.losses[known])
    assert diebold_mariano(rolling, shuffled) == expected
    with pytest.raises(ValueError, match="different returns"):
        diebold_mariano(rolling, backtest(model, Y, **options))
    with pytest.raises(ValueError, match="not one of each"):
        diebold_mariano(rolling, expanding.losses)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (qlike, ([1, 2], [1, 0]), "positive, got 0 at row 1"),
        (qlike, ([1, 2], [1]), "1 rows, but y_true has 2"),
        (qlike, ([1, 2], [[1], [1]]), r"shape \(2, 1\)"),
        (qlike, ([], []), "one value per row"),
        (qlike, ([1, np.nan], [1, 1]), "y_true contains NaN"),
        (qlike, ([np.nan, np.nan], [1, 1]), "y_true contains NaN"),
        (qlike, ([1, 1], [np.nan, 1]), "variance contains NaN"),
        (qlike, (["a"], [1]), "Expected numbers in y_true"),
        (qlike, (pd.Series([1, 2]), pd.Series([1, 2], [1, 0])), "different indexes"),
        (coverage_test, ([0.3, 1], 0.01), "True or False"),
        (coverage_test, ([0, 1], 0.95), "99% VaR"),
        (diebold_mariano, ([1], [2]), "2 rows or more"),
        (make_var_scorer, (5,), "level"),
    ],
)
def test_bad_metrics(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


def test_qlike_warns_of_a_realized_variance_in_the_place_of_returns(recwarn):
    realized = np.random.default_rng(0).exponential(size=100)
    with pytest.warns(UserWarning, match="pass its square root"):
        qlike(realized, np.ones(100))
    assert qlike(realized**0.5, np.ones(100)) == pytest.approx(realized.mean())
    assert not recwarn

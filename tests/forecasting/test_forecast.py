"""forecast, update and simulate."""

import copy
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x


@pytest.fixture(scope="module")
def dated():
    X, y, _ = make_arch_x(1500, 3, 2, random_state=0)
    index = pd.bdate_range("2010-01-01", periods=len(y))
    return pd.DataFrame(X, index, ["a", "b"]), pd.Series(y, index)


@pytest.fixture(scope="module")
def every_kind(sp500):
    """A model in which each kind of term is active, and its data."""
    y = sp500.to_numpy()
    X = np.random.default_rng(0).chisquare(1, (len(y), 2))
    model = PenalizedARCHXRegressor(
        [2], windows=[5], leverage=True, garch_lags=[1, 2], x_lags=[0, 2], lam=0
    ).fit(X, y)
    model.coef_ = np.random.default_rng(1).uniform(0.05, 0.2, len(model.coef_))
    return model, X, y


def by_hand(model, X, y, innovations=None, horizon=None):
    """The next variances and returns, from the names of the terms."""
    e = list(y - model.mu_)
    series = {
        "": [v * v for v in e],
        "neg_": [min(v, 0) ** 2 for v in e],
        "h": list(model.conditional_variance_),
    }
    for step in range(horizon or len(innovations)):
        t, h = len(y) + step, model.omega_
        for name, beta in zip(model.term_names_, model.coef_, strict=True):
            kind, _, k = name.rpartition("_")
            sign = "neg_" * name.startswith("neg_")
            if name.startswith("x"):
                h += beta * X[t - (int(k) if kind else 0), int(name[1])]
            elif kind.endswith("window"):
                h += beta * np.mean(series[sign][-int(k) :])
            else:
                h += beta * series["h" if kind == "garch" else sign][-int(k)]
        series["h"].append(h)
        e.append(np.nan if horizon else np.sqrt(h) * innovations[step])
        series[""].append(h if horizon else e[-1] ** 2)
        series["neg_"].append(h / 2 if horizon else min(e[-1], 0) ** 2)
    return np.array(series["h"][len(y) :]), model.mu_ + np.array(e[len(y) :])


@pytest.mark.parametrize(("p", "o", "q"), [(5, 0, 0), (1, 0, 1), (1, 1, 1), (2, 2, 2)])
def test_forecasts_equal_those_of_arch(sp500, p, o, q):
    model = PenalizedARCHRegressor(p, leverage=o > 0, garch_lags=q, lam=0).fit(sp500)
    assert model.persistence_ > 0.5
    fixed = arch_model(sp500, p=p, o=o, q=q).fix(model.params_)
    expected = fixed.forecast(horizon=40).variance.iloc[-1]
    assert_allclose(model.forecast(40), expected, rtol=1e-10)


def test_every_kind_of_term_follows_the_equation(every_kind):
    model, X, y = every_kind
    future = np.random.default_rng(2).chisquare(1, (12, 2))
    model = copy.deepcopy(model).update(X[:1] + 1, y[:1])  # filters with the new coef_
    X, y = np.vstack([X, X[:1] + 1, future]), np.append(y, y[0])
    assert_allclose(model.forecast(12, future), by_hand(model, X, y, horizon=12)[0])
    paths = model.simulate(12, future, n_paths=3, random_state=5)
    draws = np.random.default_rng(5).standard_normal((3, 12))
    assert_allclose(paths, [by_hand(model, X, y, z)[1] for z in draws])


def test_forecasts_are_the_mean_of_simulated_paths(every_kind):
    model, future = every_kind[0], np.ones((8, 2))
    squares = (model.simulate(8, future, 200_000, random_state=0) - model.mu_) ** 2
    errors = squares.mean(axis=0) - model.forecast(8, future)
    assert (np.abs(errors) < 4 * squares.std(axis=0) / np.sqrt(len(squares))).all()


def test_a_long_forecast_reaches_the_unconditional_variance(dem_gbp):
    model = PenalizedARCHRegressor(1, garch_lags=1, lam=0).fit(dem_gbp)
    assert_allclose(model.forecast(5000)[-1], model.omega_ / (1 - model.persistence_))


def test_lagged_covariates_need_only_the_rows_not_yet_seen(dated):
    X, y = dated
    model = PenalizedARCHXRegressor(1, x_lags=[2], lam=0).fit(X[:-5], y[:-5])
    assert model.support_.all()
    expected = model.predict(X[-5:])
    assert_allclose(model.forecast(2), expected[:2])
    assert_allclose(model.forecast(5, X[-5:-2][["b", "a"]]), expected)
    for call in (model.forecast, model.simulate):
        with pytest.raises(ValueError, match=r"needs 3 future row.*but 1 were"):
            call(5, X[-5:-4])
    with pytest.raises(ValueError, match="future rows only"):
        model.forecast(5, X[:3])
    with pytest.raises(ValueError, match="feature names"):
        model.forecast(5, X[-5:].rename(columns={"a": "c"}))


@pytest.mark.parametrize("search", [False, True])
def test_update_equals_predict_on_the_joined_series(dated, search):
    X, y = dated
    model = PenalizedARCHXRegressor(2, garch_lags=1, leverage=True, x_lags=1, lam=0)
    model = (PenalizedARCHCV(model) if search else model).fit(X[:1000], y[:1000])
    expected, params = model.predict(X, y=y), model.params_.copy()
    for begin, end in ((1000, 1001), (1001, 1300), (1300, 1502)):
        assert model.update(X[begin:end], y[begin:end]) is model
        assert_allclose(model.forecast(), expected[end], rtol=1e-12)
    assert_allclose(model.conditional_variance_, expected[:-1], rtol=1e-12)
    assert_array_equal(model.params_, params)
    model.update(X[1499:1502], y[1499:1502])
    assert len(model.std_resid_) == 1502


def test_the_bootstrap_draws_the_scored_residuals_only(dated):
    y = dated[1][:60].copy()
    y.iloc[:2] = np.nan, 30.0
    model = PenalizedARCHRegressor(3, lam=0).fit(y[::-1])
    scored = np.sort(model.std_resid_[: model.n_obs_])
    model.update(dated[1][60:70])
    paths = model.simulate(1, n_paths=5000, innovations="bootstrap", random_state=0)
    assert_allclose(np.unique(paths - model.mu_) / np.sqrt(model.forecast()), scored)


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_a_seed_fixes_the_paths(dem_gbp, seed):
    model = PenalizedARCHCV().fit(dem_gbp)
    one, same, other = (model.simulate(5, random_state=seed(k)) for k in (1, 1, 2))
    assert_array_equal(one, same)
    assert not np.isin(one, other).any()


def test_huge_requests_are_refused_before_any_allocation(dem_gbp):
    model = PenalizedARCHRegressor(2).fit(dem_gbp)
    tracemalloc.start()
    for call in (
        lambda: model.simulate(10**5, n_paths=10**4 + 1),
        lambda: model.simulate(np.int64(2**40), n_paths=np.int64(2**40)),
        lambda: model.value_at_risk(horizon=10**5),
    ):
        with pytest.raises(ValueError, match="1,000,000,000"):
            call()
    with pytest.raises(ValueError, match="from 1 to 10,000,000"):
        model.forecast(10**9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


def test_an_explosive_model_raises_instead_of_returning_infinity(dem_gbp):
    model = PenalizedARCHRegressor(1).fit(dem_gbp)
    model.coef_ = np.array([50.0])
    for call in (model.forecast, model.simulate):
        with pytest.raises(ValueError, match="explosive"):
            call(5000)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("forecast", {"horizon": 0}, "horizon"),
        ("forecast", {"horizon": 2.0}, "horizon"),
        ("forecast", {"X": np.ones((1, 1))}, "without covariates"),
        ("simulate", {"n": 0}, "n must"),
        ("simulate", {"n": 1, "n_paths": True}, "n_paths"),
        ("simulate", {"n": 1, "innovations": "t"}, "'bootstrap'"),
        ("simulate", {"n": 1, "random_state": -1}, "random_state"),
        ("value_at_risk", {"level": 0.99}, "0.01 for a 99% VaR"),
        ("value_at_risk", {"level": np.nan}, "level"),
        ("expected_shortfall", {"method": "historical"}, "'filtered'"),
        ("implied_acf", {"nlags": -1}, "nlags"),
        ("implied_acf", {"nlags": 1, "kurtosis": 1}, "kurtosis"),
        ("diagnostics", {"nlags": 1000}, "nlags"),
    ],
)
def test_bad_arguments(dem_gbp, method, arguments, message):
    for model in (PenalizedARCHRegressor(2), PenalizedARCHCV(lams=3)):
        with pytest.raises(NotFittedError):
            getattr(model, method)(**arguments)
        with pytest.raises(ValueError, match=message):
            getattr(model.fit(dem_gbp), method)(**arguments)

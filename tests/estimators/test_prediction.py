"""predict and score: where the history comes from, and that no future leaks in."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)

CUT = 1500
DATES = pd.date_range("2010-01-01", periods=2100)
SPECS = {
    "lags": {"lags": 3},
    "everything": {
        "lags": 1,
        "windows": [10],
        "leverage": True,
        "garch_lags": 1,
        "x_lags": [0, 2],
    },
}


@pytest.fixture(scope="module")
def data():
    X = np.random.default_rng(1).chisquare(1, (2100, 2))
    drive = 0.3 * X[:, 0] + 0.3 * np.roll(X[:, 1], 2)
    lags = {**dict.fromkeys(range(2, 11), 0.025), 1: 0.15}
    y = reference.simulate(
        2100, 0, lags=lags, neg={1: 0.2}, garch={1: 0.3}, drive=drive
    )
    return X, y


@pytest.fixture(scope="module", params=SPECS)
def case(request, data):
    """A fit on the first rows, and NumPy's variances on the uncut series."""
    X, y = data
    fit = PenalizedARCHXRegressor(lam=0, **SPECS[request.param]).fit(X[:CUT], y[:CUT])
    if request.param == "everything":
        needed = {"window_10", "neg_lag_1", "garch_1", "x0", "x1_lag_2"}
        assert needed <= set(fit.selected_terms_)
    model = reference.model_of(fit, y, X)
    return fit, np.r_[np.full(model.first, np.nan), model.variance(fit.params_)]


def test_predicting_the_training_rows_gives_the_fitted_variance(case, data):
    fit, (X, y) = case[0], (part[:CUT] for part in data)
    assert_allclose(fit.predict(X), fit.conditional_variance_, rtol=1e-13)
    assert_allclose(fit.predict(X, y), fit.conditional_variance_, rtol=1e-13)
    scored = np.arange(CUT) >= CUT - fit.n_obs_
    assert_allclose(fit.score(X, y, sample_weight=scored) * fit.n_obs_, fit.loglik_)


@pytest.mark.parametrize(
    "rows",
    [slice(CUT, None), slice(CUT, CUT + 1), slice(700, 720), slice(CUT - 15, CUT + 50)],
    ids=["following", "one row", "inside", "straddling"],
)
def test_a_block_is_predicted_as_if_the_series_were_uncut(rows, case, data):
    (fit, expected), (X, y) = case, data
    assert_allclose(fit.predict(X[rows], y[rows]), expected[rows], rtol=1e-12)


def test_a_block_that_begins_with_the_training_sample(case, data):
    (fit, expected), (X, y) = case, data
    predicted = fit.predict(X, y)
    assert_allclose(predicted[:CUT], fit.conditional_variance_, rtol=1e-13)
    assert_allclose(predicted[CUT:], expected[CUT:], rtol=1e-12)


def test_score_is_the_mean_gaussian_log_likelihood(case, data):
    (fit, expected), (X, y) = case, data
    h, e = expected[CUT:], y[CUT:] - fit.mu_
    rows = -0.5 * (np.log(2 * np.pi * h) + e**2 / h)
    weights = np.arange(len(h)) % 3
    assert_allclose(fit.score(X[CUT:], y[CUT:]), rows.mean())
    assert_allclose(
        fit.score(X[CUT:], y[CUT:], sample_weight=weights),
        np.average(rows, weights=weights),
    )


@pytest.mark.parametrize("row", [0, 1, 12, 512, 599])
def test_later_rows_never_change_an_earlier_prediction(row, case, data):
    fit, (X, y) = case[0], (part[CUT:].copy() for part in data)
    before = fit.predict(X, y)
    y[row:] = -10 * np.abs(y[row:])
    X[row + 1 :] *= 10
    after = fit.predict(X, y)
    assert_array_equal(after[: row + 1], before[: row + 1])
    assert (after[row + 1 :] != before[row + 1 :]).all()


@pytest.mark.parametrize("presample", ["condition", "mean"])
@pytest.mark.parametrize("start", [0, 400, 1000])
def test_later_returns_never_change_a_pure_arch_prediction(
    start, presample, garch_returns
):
    fit = PenalizedARCHRegressor(garch_lags=1, lam=0, presample=presample)
    fit.fit(garch_returns[:1000])
    block = garch_returns[start : start + 1100].copy()
    before = fit.predict(block)
    block[30:] *= 3
    after = fit.predict(block)
    assert_allclose(after[:31], before[:31], rtol=1e-14)
    assert after[31] != before[31]


def test_unknown_returns_are_replaced_by_their_expectation(case, data):
    fit, (X, y) = case[0], data
    coef = dict(zip(fit.term_names_, fit.coef_, strict=True))
    e = y[:CUT] - fit.mu_
    squares, negative = list(e**2), list(np.minimum(e, 0) ** 2)
    h = list(fit.conditional_variance_)
    for t in range(CUT, CUT + 25):
        terms = {f"lag_{i}": squares[-i] for i in (1, 2, 3)} | {
            "window_10": np.mean(squares[-10:]),
            "neg_lag_1": negative[-1],
            "neg_window_10": np.mean(negative[-10:]),
            "garch_1": h[-1],
            **{f"x{k}": X[t, k] for k in (0, 1)},
            **{f"x{k}_lag_2": X[t - 2, k] for k in (0, 1)},
        }
        h.append(fit.omega_ + sum(coef[name] * terms[name] for name in coef))
        squares.append(h[-1])
        negative.append(h[-1] / 2)
    assert_allclose(fit.predict(X[CUT : CUT + 25]), h[CUT:], rtol=1e-12)


def test_dates_place_a_block_and_outputs_keep_the_callers_order(case, data):
    (plain, expected), (X, y) = case, data
    X, y = pd.DataFrame(X, DATES), pd.Series(y, DATES)
    order = np.random.default_rng(0).permutation(CUT)
    fit = PenalizedARCHXRegressor(**plain.get_params())
    fit.fit(X.iloc[order], y.iloc[order])
    assert_array_equal(fit.params_, plain.params_)
    assert_array_equal(fit.conditional_variance_, plain.conditional_variance_[order])
    assert_array_equal(fit.std_resid_, plain.std_resid_[order])
    for rows in [803, 801, 802], [CUT + 1, CUT], [900]:
        predicted = fit.predict(X.iloc[rows], y.iloc[rows])
        assert type(predicted) is np.ndarray
        assert_allclose(predicted, expected[rows], rtol=1e-12)


def test_a_block_before_the_training_sample_starts_from_its_means(arch_returns):
    y = pd.Series(arch_returns, DATES[:1200])
    fit = PenalizedARCHRegressor(1, lam=0).fit(y.iloc[200:])
    squares = (arch_returns - fit.mu_) ** 2
    lagged = np.r_[squares[200:].mean(), squares[:4]]
    assert fit.support_.all()
    assert_allclose(fit.predict(y.iloc[:5]), fit.omega_ + fit.coef_ * lagged)


def test_the_series_may_be_passed_as_x_or_as_y(arch_returns):
    fit = PenalizedARCHRegressor(3).fit(arch_returns[:1000])
    new = arch_returns[1000:]
    expected = reference.Model(arch_returns, lags=3).variance(fit.params_)[-200:]
    for given in (new,), (None, new), (new[:, None],), (new[:, None], new):
        assert_allclose(fit.predict(*given), expected, rtol=1e-12)
        assert fit.score(*given) == fit.score(new)


def test_forecasts_that_overflow_are_an_error_and_not_infinite():
    X = np.random.default_rng(1).chisquare(1, (30_000, 1))
    y = reference.simulate(2000, 0, lags={1: 1.5}, drive=X[:2000, 0], mu=0.0)
    fit = PenalizedARCHXRegressor(1, lam=0).fit(X[:2000], y)
    assert fit.persistence_ > 1.2
    assert np.isfinite(fit.predict(X[2000:2100])).all()
    with pytest.raises(ValueError, match="explosive"):
        fit.predict(X[2000:])


def test_new_hyperparameters_do_not_change_a_fitted_model(arch_returns):
    fit = PenalizedARCHRegressor(3).fit(arch_returns)
    fit.set_params(lags=9, leverage=True, presample="mean", fit_mean=False)
    assert_allclose(fit.predict(arch_returns), fit.conditional_variance_, rtol=1e-13)


@pytest.mark.parametrize(
    "weights", [np.ones(3), -np.ones(1200), np.zeros(1200), np.full(1200, np.nan)]
)
def test_invalid_sample_weights(weights, arch_returns):
    fit = PenalizedARCHRegressor(3).fit(arch_returns)
    with pytest.raises(ValueError, match="sample_weight"):
        fit.score(arch_returns, sample_weight=weights)


def test_score_needs_the_returns(case, data):
    with pytest.raises(ValueError, match=r"\by\b"):
        case[0].score(data[0][CUT:])


@pytest.mark.parametrize(
    "kind", [PenalizedARCHRegressor, PenalizedARCHXRegressor, PenalizedARCHCV]
)
@pytest.mark.parametrize("method", ["predict", "score"])
def test_an_unfitted_model_says_so(kind, method, data):
    with pytest.raises(NotFittedError):
        getattr(kind(), method)(*data)

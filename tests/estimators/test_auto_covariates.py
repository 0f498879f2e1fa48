"""AutoARCH with covariates: their timing, their units, and what it keeps."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from sklearn_pqml import AutoARCH, PenalizedARCHXRegressor, backtest, log_returns


@pytest.fixture(scope="module")
def nasdaq():
    """The dated high-low range and returns, and the first row that is not fitted."""
    from arch.data import nasdaq

    prices = nasdaq.load()
    y = log_returns(prices["Adj Close"])
    X = 100 * np.log(prices["High"] / prices["Low"]).to_frame("range")
    return X.loc[y.index], y, 2 * len(y) // 3


@pytest.fixture(scope="module")
def model(nasdaq):
    X, y, cut = nasdaq
    return AutoARCH().fit(X[:cut], y[:cut])


def test_the_range_improves_later_forecasts(nasdaq, model):
    X, y, cut = nasdaq
    alone = AutoARCH().fit(y[:cut])
    assert model.score(X[cut:], y[cut:]) > alone.score(y[cut:]) + 0.005
    assert "range_ewma_5" in model.selected_terms_
    assert "kept 1 of 1 covariate(s): range" in " ".join(str(model.summary()).split())


def test_a_row_of_covariates_enters_only_later_rows(nasdaq, model):
    X, y, cut = nasdaq
    changed = X[cut:].copy()
    changed.iloc[5:] *= 2
    before, after = model.predict(X[cut:], y[cut:]), model.predict(changed, y[cut:])
    assert_array_equal(after[:6], before[:6])
    assert (after[6:] > before[6:]).all()
    with pytest.warns(UserWarning, match="look-ahead"):
        AutoARCH(x_lags=0).fit(X, y)


def test_its_parameters_mean_what_they_do_in_the_other_estimators(nasdaq, model):
    X, y, cut = nasdaq
    same = PenalizedARCHXRegressor.from_params(
        model.named_params_, X[:cut], y[:cut], power=1, presample="mean"
    )
    assert_allclose(same.conditional_variance_, model.conditional_variance_)
    assert_allclose(same.forecast(10, "project"), model.forecast(10), rtol=1e-3)


def test_parameters_in_a_square_root_say_how_to_pass_it(nasdaq):
    X, y, _ = nasdaq
    model, rebuild = AutoARCH().fit(X**2, y), PenalizedARCHXRegressor.from_params
    with pytest.raises(
        ValueError, match="pass that root as a column named 'range_sqrt'"
    ):
        rebuild(model.named_params_, X**2, y, power=1)
    same = rebuild(model.named_params_, X.add_suffix("_sqrt"), y, power=1)
    assert_allclose(same.forecast(), model.forecast())


def test_a_variance_gives_what_its_root_gives(nasdaq, model):
    X, y, cut = nasdaq
    squared = AutoARCH().fit(1e-4 * X[:cut] ** 2, y[:cut] / 100)
    assert "range_sqrt_ewma_5" in squared.selected_terms_
    assert "square root of range" in " ".join(str(squared.summary()).split())
    squared = pickle.loads(pickle.dumps(squared))
    squared.forecast(2)
    squared.update(1e-4 * X[cut:] ** 2, y[cut:] / 100)
    updated = pickle.loads(pickle.dumps(model)).update(X[cut:], y[cut:])
    rows = np.array([[1.0], [3.0]])
    for plain, square in ((None, None), ("last", "last"), (rows, 1e-4 * rows**2)):
        if isinstance(plain, np.ndarray):
            plain, square = (
                pd.DataFrame(v, columns=["range"]) for v in (plain, square)
            )
        assert_allclose(
            1e4 * squared.forecast(3, square), updated.forecast(3, plain), 1e-5
        )


@pytest.mark.parametrize("exponent", [1, 2])
def test_the_likelihood_finds_the_form_of_a_strong_covariate(exponent):
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 0.7, 4001)
    sigma = 0.2 + x[:-1]
    y = sigma * rng.standard_normal(4000)
    model = AutoARCH().fit(x[1:, None] ** exponent, y)
    errors = np.log(model.conditional_variance_ / sigma**2)[1:]
    assert np.abs(errors).mean() < 0.1


def test_nothing_needs_the_future(model):
    frame = model.forecast_frame(10)
    assert_array_equal(frame["variance"], model.forecast(10))
    assert (frame["lower"] < frame["upper"])[1:].all()
    risk = model.value_at_risk(0.01, 10, random_state=0, n_paths=5000)
    assert 2 < risk / frame["variance"].sum() ** 0.5 < 3.5
    far = model.forecast(20_000)
    assert far[-1] == pytest.approx(far[-1000])
    assert far[-1] < 4 * model.to_frame()["returns"].var()


def test_a_backtest_projects_from_each_origin(nasdaq, model):
    X, y, cut = nasdaq
    X, y = X[: cut + 12], y[: cut + 12]
    result = backtest(AutoARCH(), X, y, window=cut, refit_every=20, horizon=10)
    model = pickle.loads(pickle.dumps(model))
    for t in range(3):
        assert result.variance[t] == pytest.approx(model.forecast(10).sum())
        model.update(X[: cut + t + 1], y[: cut + t + 1])


def test_noise_is_left_out_and_changes_nothing(stocks):
    rng, n_kept = np.random.default_rng(0), 0
    for name in stocks:
        y = stocks[name].to_numpy()[-1500:]
        X = lfilter([1], [1, -0.8], rng.standard_normal((len(y), 10)), axis=0) ** 2
        model = AutoARCH().fit(X, y)
        if model.feature_importances_.any():
            n_kept += 1
        else:
            alone = AutoARCH().fit(y)
            assert model.named_params_ == alone.named_params_
            assert_array_equal(model.forecast(5), alone.forecast(5))
    assert n_kept <= 2


def test_a_dummy_and_a_late_column_get_no_averages(nasdaq):
    X, y, _ = nasdaq
    X = X.assign(monday=X.index.day_of_week == 0, late=X["range"] ** 0.9)
    y = y * (1 + X["monday"])
    model = AutoARCH(x_lags={"range": 1, "monday": 0, "late": [3]}).fit(X, y)
    assert [n for n in model.term_names_ if n.startswith(("monday", "late"))] == [
        "monday",
        "late_lag_3",
    ]
    assert "monday" in model.selected_terms_
    with pytest.raises(ValueError, match=r"'monday'.*cannot be projected"):
        model.forecast(2)
    future = dict.fromkeys(X, "project") | {"monday": [0, 1, 0]}
    tuesday, monday, _ = model.forecast(3, future)
    assert monday > 1.3 * tuesday


def test_useless_columns_are_named_and_few_rows_take_no_covariate(nasdaq):
    X, y, _ = nasdaq
    with pytest.warns(UserWarning, match="'one' is constant"):
        assert AutoARCH().fit(X.assign(one=1.0), y).feature_importances_[1] == 0
    with pytest.warns(UserWarning, match="Only 20 returns"):
        assert not AutoARCH().fit(X[:20], y[:20]).feature_importances_.any()
    with pytest.raises(ValueError, match="egative"):
        AutoARCH().fit(X - 1, y)

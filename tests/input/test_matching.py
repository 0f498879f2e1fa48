"""Slips in how rows and columns line up, which must not give a wrong number quietly."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

from sklearn_pqml import PenalizedARCHRegressor, PenalizedARCHXRegressor, log_returns
from sklearn_pqml.datasets import make_arch_x

pytestmark = pytest.mark.filterwarnings("error")

VALUES, RETURNS, _ = make_arch_x(1097, 3, 2, random_state=0)
DAYS = pd.bdate_range("2015-01-01", periods=1100)
X, Y = pd.DataFrame(VALUES, DAYS, ["a", "b"]), pd.Series(RETURNS, DAYS)


@pytest.fixture
def model():
    return PenalizedARCHXRegressor(1, lam=0).fit(X[:1000], Y[:1000])


def without_first(y, count=1):
    return y.mask(np.arange(len(y)) < count)


@pytest.mark.parametrize("step", [1, -1])
def test_missing_returns_after_the_sample_take_their_expectation(model, step):
    rows = X[1000:1004]
    y = without_first(Y[1000:1004], 2)
    alpha, *weights = model.coef_
    assert alpha > 0
    drive = model.omega_ + rows.to_numpy() @ weights
    h = [drive[0] + alpha * (RETURNS[999] - model.mu_) ** 2]
    h.append(drive[1] + alpha * h[0])
    h.append(drive[2] + alpha * h[1])
    h.append(drive[3] + alpha * (RETURNS[1002] - model.mu_) ** 2)
    assert_allclose(model.predict(rows[::step], y[::step])[::step], h)
    logliks = -(np.log(2 * np.pi * np.array(h)) + (y - model.mu_) ** 2 / h) / 2
    assert model.score(rows[::step], y[::step]) == pytest.approx(logliks[2:].mean())


def test_missing_covariates_beside_missing_returns_take_their_means(model):
    rows, y = X[1000:1004].copy(), without_first(Y[1000:1004])
    rows.iloc[0] = X[:1000].mean()
    expected = model.predict(rows, y)
    rows.iloc[0] = np.nan
    assert_allclose(model.predict(rows, y), expected)


@pytest.mark.parametrize("start", [500, 998, 999])
def test_missing_returns_inside_the_sample_are_the_stored_ones(model, start):
    rows = slice(start, start + 30)
    expected = model.predict(X, Y)[rows]
    assert_allclose(model.predict(X[rows], without_first(Y[rows])), expected)


def test_a_missing_return_without_a_date_warns():
    model = PenalizedARCHRegressor(3, lam=0).fit(RETURNS[:1000])
    with pytest.warns(UserWarning, match="begin with NaN and have no dates"):
        variance = model.predict(np.r_[np.nan, RETURNS[1000:]])
    assert_allclose(variance, model.predict(RETURNS)[999:])


def test_a_missing_last_return_points_to_forecast(model):
    with pytest.raises(ValueError, match=r"to its end.*call forecast"):
        model.predict(X[1000:], Y[1000:].mask(Y[1000:].index == DAYS[-1]))


@pytest.mark.parametrize("n", range(1000, 1022))
def test_a_monthly_covariate_goes_on_into_the_future(n):
    monthly = np.repeat(VALUES[:50, :1], 22, axis=0)
    model = PenalizedARCHXRegressor(3, lam=0).fit(monthly[:n], RETURNS[:n])
    future = monthly[n : n + 20]
    assert_allclose(model.predict(future), model.forecast(20, future))
    assert_allclose(model.predict(future)[:5], model.forecast(5, future))


@pytest.mark.parametrize("labels", [[("Close", "A"), ("Close", "B")], [0, 1], ["a", 0]])
def test_columns_are_matched_by_labels_of_any_type(model, labels):
    frame = X.set_axis(pd.Index(labels), axis=1)
    other = PenalizedARCHXRegressor(1, lam=0).fit(frame[:1000], Y[:1000])
    other = pickle.loads(pickle.dumps(other))
    swapped = frame[1000:].iloc[:, ::-1]
    assert_array_equal(other.forecast(5, swapped), model.forecast(5, X[1000:]))
    for method in (other.predict, other.score, other.update):
        with pytest.raises(ValueError, match="same order"):
            method(swapped, Y[1000:])
    with pytest.raises(ValueError, match="unseen at fit time:\n- 7"):
        other.predict(frame[1000:].set_axis([7, 8], axis=1))


def test_rows_long_after_the_sample_warn(model):
    for call in (
        model.predict,
        model.score,
        lambda rows, y: model.forecast(3, rows),
        model.update,
    ):
        with pytest.warns(UserWarning, match=f"begin at {DAYS[1005].date()}, at least"):
            call(X[1005:], Y[1005:])


def test_a_weekend_or_a_holiday_is_no_gap():
    friday = 1001
    assert DAYS[friday].day_name() == "Friday"
    for first in (friday + 1, friday + 2):
        model = PenalizedARCHRegressor(1, lam=0).fit(Y[: friday + 1])
        assert len(model.update(Y[first:]).std_resid_) == friday + 1 + len(Y[first:])


def test_intraday_rows_may_meet_their_first_weekend():
    def session(day):
        return pd.Series(RETURNS[:390], pd.date_range(day, periods=390, freq="min"))

    model = PenalizedARCHRegressor(1, lam=0).fit(session("2020-01-03 09:30"))
    variance = model.predict(session("2020-01-06 09:30"))
    assert variance[0] == pytest.approx(model.forecast()[0])
    with pytest.warns(UserWarning, match="lags are stale"):
        model.predict(session("2020-01-13 09:30"))


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(("label", "dtype"), [("date", float), ("caldt", int)])
def test_a_column_of_numbered_dates_orders_the_rows(library, label, dtype):
    days = DAYS.strftime("%Y%m%d").astype(dtype).to_numpy()
    frame = library.DataFrame({label: days[::-1], "a": VALUES[::-1, 0]})
    model = PenalizedARCHXRegressor(2, x_lags=1, lam=0)
    expected = model.fit(VALUES[:, :1], RETURNS).params_
    assert_array_equal(model.fit(frame, RETURNS[::-1]).params_, expected)
    row = library.DataFrame({label: [dtype(20190321)], "a": [2.0]})
    plain = PenalizedARCHXRegressor(2, x_lags=1, lam=0).fit(VALUES[:, :1], RETURNS)
    assert_allclose(
        model.update(row, [0.5]).forecast(), plain.update([[2.0]], [0.5]).forecast()
    )
    returns = log_returns(frame)
    assert_array_equal(returns[label], days[1:])
    assert_allclose(returns["a"], 100 * np.diff(np.log(VALUES[:, 0])))


def test_a_volume_that_looks_like_a_date_stays_a_covariate():
    volume = pd.DataFrame({"date_volume": (2e7 + 1e5 * VALUES[:, 0]).astype(int)})
    model = PenalizedARCHXRegressor(1, lam=0).fit(volume, RETURNS)
    row = pd.DataFrame({"date_volume": [20200420]})
    assert_array_equal(model.forecast(1, row), model.forecast(1, row.astype(float)))


@pytest.mark.parametrize(
    "index",
    [
        DAYS.as_unit("s").asi8,
        DAYS - DAYS[0],
        DAYS.to_julian_date(),
        DAYS.strftime("%Y%m%d%H%M"),
    ],
)
def test_a_falling_index_that_is_not_read_as_dates_warns(index):
    y = pd.Series(RETURNS, index)
    PenalizedARCHRegressor(1).fit(y)
    with pytest.warns(UserWarning, match="index of X falls"):
        PenalizedARCHRegressor(1).fit(y[::-1])
    with pytest.warns(UserWarning, match="index of prices falls"):
        log_returns(np.exp(y[::-1]))


def test_row_numbers_that_fall_after_sorting_are_no_slip():
    model = PenalizedARCHRegressor(1)
    expected = model.fit(RETURNS).params_
    assert_array_equal(model.fit(pd.Series(RETURNS[::-1])[::-1]).params_, expected)


def test_future_rows_that_a_pipeline_stripped_of_their_dates_warn():
    pipeline = make_pipeline(MaxAbsScaler(), PenalizedARCHXRegressor(1))
    pipeline.fit(X[999::-1], Y[999::-1])
    with pytest.warns(UserWarning, match="taken to be oldest first"):
        pipeline[-1].forecast(5, pipeline[:-1].transform(X[1004:999:-1]))


def test_returns_passed_to_a_model_whose_x_counts_rows_warn():
    model = PenalizedARCHRegressor(3).fit(np.ones((1000, 1)), RETURNS[:1000])
    with pytest.warns(UserWarning, match="ignores the values of X"):
        model.predict(RETURNS[1000:, None])

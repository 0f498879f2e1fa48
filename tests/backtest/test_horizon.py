"""Backtests of sums, of short positions and of other estimators, and their frames."""

import pickle
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

from sklearn_pqml import (
    AutoARCH,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    PenalizedMEMRegressor,
    backtest,
    metrics,
)
from sklearn_pqml._backtest import run
from sklearn_pqml.datasets import make_arch_x

X, Y, _ = make_arch_x(417, 3, 2, random_state=0)
PLAN = {"window": 400, "refit_every": 10, "levels": 0.1}
SUMS = PLAN | {"horizon": 4, "n_paths": 200}
FORECASTS = ("mean", "variance", "value_at_risk", "expected_shortfall")
ARCH = PenalizedARCHRegressor(3, lam=0)
ARCHX = PenalizedARCHXRegressor(2, x_lags=1, lam=0)
MODELS = {
    "options": (
        PenalizedARCHRegressor(
            halflives=[2], ar_lags=1, power=1, distribution="t", lam=0
        ),
        None,
    ),
    "lagged": (ARCHX, X),
    "unlagged": (PenalizedARCHXRegressor(2, lam=0), X),
    "pipeline": (make_pipeline(MaxAbsScaler(), PenalizedARCHCV(ARCHX, lams=3)), X),
    "auto": (AutoARCH(), None),
}


def assert_same(one, other, rows=slice(None)):
    for name in FORECASTS:
        assert_array_equal(getattr(one, name)[rows], getattr(other, name)[rows])


def test_the_sum_of_an_autoregression_is_as_by_hand():
    y = pd.Series(np.convolve(Y, [1, 0.6])[:420], pd.bdate_range("2020", periods=420))
    estimator = PenalizedARCHRegressor(0, ar_lags=1)
    plan = {"window": 400, "refit_every": 20, "horizon": 3, "n_paths": 50_000}
    result = backtest(
        estimator, y, levels=0.1, method="normal", position="short", **plan
    )
    mu, phi, omega = clone(estimator).fit(y[:400]).params_
    means = [y.to_numpy()[399:417]]
    for _ in range(3):
        means.append(mu + phi * means[-1])
    mean, sd = (
        sum(means[1:]),
        np.sqrt(omega * (1 + (1 + phi) ** 2 + (1 + phi + phi**2) ** 2)),
    )
    assert result.index.equals(y.index[400:418])
    assert_allclose(result.returns, y.rolling(3).sum()[402:])
    assert_allclose([result.mean, result.variance], [mean, np.full(18, sd**2)])
    z = stats.norm.ppf(0.9)
    # Four standard errors of the simulation.
    assert_allclose(result.value_at_risk[:, 0], mean + sd * z, atol=0.031 * sd)
    shortfall = mean + sd * stats.norm.pdf(z) / 0.1
    assert_allclose(result.expected_shortfall[:, 0], shortfall, atol=0.035 * sd)
    assert_array_equal(
        result.breaches[:, 0], result.returns > result.value_at_risk[:, 0]
    )
    assert "horizon 3, short" in repr(result)


def test_sums_equal_a_loop_of_update_with_projected_covariates():
    result = backtest(ARCHX, X[:407], Y[:407], **SUMS | {"n_paths": 50_000})
    model, options = clone(ARCHX).fit(X[:400], Y[:400]), {"X": "project"}
    for t in range(4):
        assert_allclose(result.variance[t], model.forecast(4, **options).sum())
        risk = model.value_at_risk(0.1, 4, random_state=1, **options)
        assert_allclose(result.value_at_risk[t], risk, rtol=0.04)
        model.update(X[400 + t : 401 + t], Y[400 + t : 401 + t])


def test_one_step_of_a_short_position_under_the_fitted_density():
    estimator = MODELS["options"][0]
    result = backtest(estimator, Y, method="model", position="short", **PLAN)
    model = clone(estimator).fit(Y[:400])
    z = stats.t(model.df_, scale=np.sqrt(1 - 2 / model.df_)).ppf(0.9)
    mean = model.mu_ + model.named_params_["ar_1"] * Y[399:409]
    expected = mean + np.sqrt(model.predict(Y[400:410])) * z
    assert_allclose(result.value_at_risk[:10, 0], expected)


@pytest.mark.parametrize("name", MODELS)
def test_nothing_leaks_into_a_sum_from_its_own_rows(name):
    estimator, covariates = MODELS[name]
    rows, changed = np.arange(420), None
    if covariates is not None:
        # An unlagged covariate is known on its own row.
        changed = (
            covariates * np.where(rows >= 405 + (name == "unlagged"), 3, 1)[:, None]
        )
    before = backtest(estimator, covariates, Y, **SUMS)
    after = backtest(estimator, changed, Y * np.where(rows >= 405, 3, 1), **SUMS)
    assert_same(before, after, slice(6))
    assert (after.variance[6:10] > before.variance[6:10]).all()


def test_the_seed_alone_decides_the_paths():
    serial = backtest(ARCHX, X, Y, **SUMS)
    with parallel_config("threading"):
        assert_same(backtest(ARCHX, X, Y, n_jobs=2, **SUMS), serial)
    other = backtest(ARCHX, X, Y, random_state=1, **SUMS)
    assert_array_equal(other.variance, serial.variance)
    assert (other.value_at_risk != serial.value_at_risk).all()


def test_workers_that_get_unaligned_arrays_give_the_same_bits(monkeypatch):
    def on_unaligned_buffers(function, tasks, n_jobs, done):
        buffers = []
        data = pickle.dumps(function, protocol=5, buffer_callback=buffers.append)
        shifted = [memoryview(bytearray(b"-" + bytes(b.raw())))[1:] for b in buffers]
        function = pickle.loads(data, buffers=shifted)
        return [function(*task) for task in tasks]

    # NumPy sums an unaligned array in pieces of 8,192.
    covariates, y, _ = make_arch_x(20_000, 3, 2, random_state=0)
    plan = {"window": 19_000, "refit_every": 200}
    expected = backtest(ARCHX, covariates, y, **plan)
    monkeypatch.setattr(run, "run_tasks", on_unaligned_buffers)
    assert_same(backtest(ARCHX, covariates, y, **plan), expected)


class OnTheLastRows(PenalizedARCHRegressor):
    def fit(self, X, y=None):
        return super().fit(np.asarray(X)[-100:])


@pytest.mark.parametrize("horizon", [1, 4])
def test_a_subclass_is_fitted_through_its_own_fit(horizon):
    plan = SUMS | {"horizon": horizon}
    result = backtest(OnTheLastRows(3, lam=0), Y, **plan)
    expected = backtest(ARCH, Y[300:], **plan | {"window": 100})
    assert_allclose(result.variance, expected.variance)


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline])
def test_a_positive_series_has_losses_and_no_risk(wrap):
    y, estimator = Y**2, PenalizedMEMRegressor(3, lam=0)
    result = backtest(wrap(estimator), y, **SUMS)
    forecast = clone(estimator).fit(y[:400]).forecast(4).sum()
    expected = [
        y[400:404].sum(),
        forecast,
        np.log(forecast) + y[400:404].sum() / forecast,
    ]
    frame = result.to_frame()
    assert frame.columns.tolist() == ["value", "mean", "qlike"]
    assert_allclose(frame.loc[400], expected)
    assert "\n" not in repr(result)
    assert "level" not in metrics.compare({"only": result})
    with pytest.raises(ValueError, match="no value at risk"):
        metrics.traffic_light(result)


def test_the_frame_is_oldest_first():
    y = pd.Series(Y, pd.bdate_range("2020", periods=420))
    result = backtest(ARCH, y[::-1], **SUMS | {"levels": [0.025, 0.1]})
    frame = result.to_frame()
    assert frame.index.equals(y.index[400:417])
    assert_allclose(frame["returns"], y.rolling(4).sum()[403:])
    assert_array_equal(
        frame["expected_shortfall_2.5%"], result.expected_shortfall[::-1, 0]
    )
    assert frame["breach_10%"].equals(frame["returns"] < -frame["value_at_risk_10%"])


def test_zoned_polars_dates_keep_their_day():
    days = [datetime(2020, 1, 1) + timedelta(k) for k in range(420)]
    day = pl.Series(days).dt.replace_time_zone("Asia/Tokyo")
    result = backtest(ARCH, pl.DataFrame({"day": day, "r": Y}), **PLAN)
    assert result.to_frame().index.tolist() == days[400:]
    assert result.refits["start"].tolist() == days[400::10]


def test_a_result_of_format_version_1_gives_frames_and_tests():
    path = Path(__file__).parents[1] / "stored" / "v1" / "results.pkl"
    result = pickle.loads(path.read_bytes())["backtest"]
    assert_array_equal(result.to_frame()["variance"], result.variance)
    table = metrics.compare({"old": result})
    assert table.loc["old", "kupiec_pvalue"] == result.coverage["kupiec_pvalue"][0]
    assert f"{metrics.shortfall_test(result).pvalue:.3f}" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must"),
        ({"horizon": 21}, "horizon=21 leaves none"),
        ({"horizon": 10, "n_paths": 10**9}, "at most 100,000,000"),
        ({"position": "flat"}, "position"),
        ({"random_state": "a"}, "random_state"),
        ({"levels": range(10**9)}, "at most 1,000"),
        ({"levels": [range(10**9)]}, "Each of levels"),
        ({"levels": np.ma.array([0.01, 0.05], mask=[0, 1])}, "Each of levels"),
        ({"X": np.ma.array(Y, mask=np.arange(420) == 7)}, "row 7"),
    ],
)
def test_bad_backtests(options, message):
    with pytest.raises(ValueError, match=message):
        backtest(**{"estimator": ARCH, "X": Y, **PLAN, **options})

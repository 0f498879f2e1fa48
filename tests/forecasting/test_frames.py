"""The sample and the forecasts as dated frames, and both tails of the risk."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal
from scipy import stats

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor

ARCH = PenalizedARCHRegressor


@pytest.fixture(scope="module")
def model(sp500):
    return PenalizedARCHCV(ARCH(5, leverage=True)).fit(sp500[::-1])


def test_the_sample_is_framed_oldest_first(model, sp500):
    frame = model.to_frame()
    assert list(frame) == ["returns", "mean", "variance", "volatility", "std_resid"]
    assert (frame.index == sp500.index).all() and model.sample_end_ == sp500.index[-1]
    assert_array_equal(frame["returns"], sp500)
    assert_array_equal(frame["variance"], model.conditional_variance_[::-1])
    assert_allclose(frame.eval("mean + volatility * std_resid"), sp500, atol=1e-12)


def test_forecasts_are_dated_annualized_and_reproducible(model):
    frame = model.forecast_frame(5)
    assert list(frame) == ["mean", "variance", "volatility", "lower", "upper"]
    assert (frame.index == pd.bdate_range("2022-09-28", periods=5)).all()
    assert_array_equal(frame["variance"], model.forecast(5))
    assert_frame_equal(frame, model.forecast_frame(5))
    yearly = model.forecast_frame(5, periods_per_year=252)
    assert_allclose(yearly, frame * np.r_[1, 1, [252**0.5] * 3])
    dates = pd.date_range("2022-10-03", periods=5)
    assert_index_equal(
        model.forecast_frame(5, dates=dates).index,
        pd.DatetimeIndex(dates, freq=None),  # the dates are kept, their freq is not
        exact=False,
        check_names=False,
    )


def test_the_band_holds_its_share_of_the_next_volatility(arch_returns):
    model = ARCH.from_params({"omega": 0.5, "df": 6.0, "lag_1": 0.4}, arch_returns)
    frame = model.forecast_frame(2, coverage=0.8)
    assert frame.index.tolist() == [1, 2] and model.sample_end_ is None
    assert frame.loc[1, "lower"] == frame.loc[1, "volatility"] == frame.loc[1, "upper"]
    # The second sigma^2 is 0.5 + 0.4 h z^2, and 1.5 z^2 follows F(1, 6).
    squares = (frame.loc[2, ["lower", "upper"]] ** 2 - 0.5) / (
        0.4 * frame.loc[1, "variance"]
    )
    assert_allclose(stats.f.cdf(1.5 * squares, 1, 6), [0.1, 0.9], atol=0.012)


@pytest.mark.parametrize(
    "options", [{"coverage": 90}, {"periods_per_year": 0}, {"horizon": 10**6}]
)
def test_bad_arguments_are_named(model, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        model.forecast_frame(**{"horizon": 2, **options})


def test_the_models_own_tail_is_that_of_its_density(arch_returns):
    model = ARCH.from_params({"mu": 0.3, "omega": 4.0, "df": 5.0}, arch_returns)
    law = stats.t(5, 0.3, 2 * np.sqrt(3 / 5))
    low, high = law.ppf([0.025, 0.975])
    for position, var, shortfall in (
        ("long", -low, -law.expect(ub=low, conditional=True)),
        ("short", high, law.expect(lb=high, conditional=True)),
    ):
        options = {"level": 0.025, "method": "model", "position": position}
        assert_allclose(model.value_at_risk(**options), var)
        assert_allclose(model.expected_shortfall(**options), shortfall)
    assert_allclose(model.value_at_risk(0.025, method="normal"), 2 * 1.959964 - 0.3)
    draws = model.simulate(1, n_paths=20_000, random_state=0)[:, 0]
    assert stats.kstest(draws, law.cdf).pvalue > 0.01


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_short_position_is_a_long_one_in_the_mirrored_series(horizon, sp500):
    params = {"omega": 0.03, "garch_1": 0.88}
    one = ARCH.from_params(params | {"mu": 0.1, "neg_lag_1": 0.18}, sp500)
    other = ARCH.from_params(params | {"mu": -0.1, "pos_lag_1": 0.18}, -sp500)
    options = {"horizon": horizon, "random_state": 0, "n_paths": 5000}
    short = one.expected_shortfall(position="short", **options)
    assert_allclose(short, other.expected_shortfall(**options))
    assert short < one.expected_shortfall(**options)

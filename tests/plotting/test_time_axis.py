"""Our dates land where pandas puts the same dates, whichever draws first."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from sklearn_pqml import AutoARCH, PenalizedARCHRegressor, backtest, plotting
from sklearn_pqml.datasets import make_arch_x

# pandas says so itself whenever it follows matplotlib's dates.
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:This axis already has a converter::pandas.*"
)

Y = make_arch_x(197, 3, 0, random_state=0)[1]
MODEL = PenalizedARCHRegressor(0)
INDEXES = {
    "business": pd.bdate_range("2012-01-02", periods=205),
    "holidays": pd.bdate_range("2012-01-02", periods=206).delete(7),
    "months": pd.date_range("2000-01-01", periods=205, freq="MS"),
    "periods": pd.period_range("1970Q3", periods=205, freq="Q"),
    "tokyo": pd.date_range("2024-03-01", periods=205, freq="60min", tz="Asia/Tokyo"),
}


def draw(name, returns, ax):
    """Our curve, and the rows of the index that it covers."""
    if name == "backtest":
        result = backtest(MODEL, returns, window=150, refit_every=50)
        plotting.plot_backtest(result, ax=ax)
        label, rows = "1% value at risk", slice(150, 200)
    elif name == "forecast":
        plotting.plot_forecast(MODEL.fit(returns), 5, ax=ax)
        label, rows = "forecast", slice(200, 205)
    else:
        plotting.plot_volatility(MODEL.fit(returns), ax=ax)
        label, rows = "conditional volatility", slice(200)
    return next(line for line in ax.lines if line.get_label() == label), rows


def x_of(line):
    return line.get_xydata()[:, 0]


@pytest.mark.parametrize("order", ["after", "before", "after, twin", "before, twin"])
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("forecast", kind) for kind in INDEXES),
        ("volatility", "business"),
        ("backtest", "tokyo"),
    ],
)
def test_dates_agree_with_pandas(name, kind, order):
    index, ax = INDEXES[kind], Figure().subplots()
    theirs = ax.twinx() if "twin" in order else ax
    if order.startswith("before"):
        ours, rows = draw(name, pd.Series(Y, index[:200]), ax)
    pd.Series(1.0, index).plot(ax=theirs)
    reference = theirs.lines[-1]
    if order.startswith("after"):
        ours, rows = draw(name, pd.Series(Y, index[:200]), ax)
    assert_allclose(x_of(ours), x_of(reference)[rows], rtol=1e-12)
    first, last = x_of(reference)[[0, -1]]
    margin = (last - first) / 10
    assert_allclose(ax.get_xlim(), [first, last], rtol=0, atol=margin)
    for collection in ax.collections:
        x = np.concatenate([path.vertices[:, 0] for path in collection.get_paths()])
        assert first <= x.min() < x.max() <= last + 1e-6


def test_days_fall_within_their_month_and_the_forecast_is_in_view():
    days, ax = pd.date_range("2021-01-16", periods=200), Figure().subplots()
    pd.Series(1.0, pd.date_range("2021", periods=7, freq="MS")).plot(ax=ax)
    model, january = MODEL.fit(pd.Series(Y, days)), x_of(ax.lines[0])[0]
    plotting.plot_volatility(model, ax=ax)
    expected = days.month - 1 + (days.day - 1) / days.days_in_month
    assert_allclose(x_of(ax.lines[-1]) - january, expected, atol=1e-9)
    plotting.plot_forecast(model, 60, ax=ax)
    assert 9 < ax.get_xlim()[1] - january < 10  # 2 October


def test_weekends_lie_between_friday_and_monday():
    days, ax = pd.date_range("2021-01-01", periods=200), Figure().subplots()
    pd.Series(1.0, pd.bdate_range("2021-01-01", periods=99)).plot(ax=ax)
    plotting.plot_volatility(MODEL.fit(pd.Series(Y, days)), ax=ax)
    x = x_of(ax.lines[-1])[:5] - x_of(ax.lines[0])[0]
    assert_allclose(x, [0, 1 / 3, 2 / 3, 1, 2], atol=1e-9)


def test_an_axis_of_another_kind_is_refused():
    returns = pd.Series(Y, INDEXES["holidays"][:200])
    with pytest.raises(ValueError, match="these rows have none"):
        plotting.plot_volatility(MODEL.fit(Y), ax=returns.plot(ax=Figure().subplots()))
    bars = returns[:9].plot.bar(ax=Figure().subplots())
    with pytest.raises(ValueError, match="counts bars"):
        plotting.plot_volatility(MODEL.fit(returns), ax=bars)


def test_forecasts_on_one_axes_get_a_label_each_and_share_a_scale(arch_returns):
    model = PenalizedARCHRegressor(3, lam=0).fit(arch_returns)
    ax = plotting.plot_forecast(model, 5, ax=Figure().subplots())
    plotting.plot_forecast(AutoARCH().fit(arch_returns), 5, ax=ax)
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"1. PenalizedARCHRegressor", "2. AutoARCH"} <= labels
    with pytest.raises(ValueError, match="same periods_per_year"):
        plotting.plot_forecast(model, 5, periods_per_year=252, ax=ax)


def test_a_forecast_across_a_closed_market_counts_rows(arch_returns):
    opens = pd.bdate_range("2024-03-11", periods=5) + pd.Timedelta("9h")
    index = [each + pd.Timedelta(minutes=k) for each in opens for k in range(240)]
    model = PenalizedARCHRegressor(3, lam=0).fit(pd.Series(arch_returns, index))
    ax = plotting.plot_forecast(model, 60, ax=Figure().subplots())
    assert ax.get_xlabel() == "Rows after 2024-03-15 12:59:00"
